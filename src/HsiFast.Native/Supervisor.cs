using System.Diagnostics;

namespace HsiFast.Native;

/// <summary>A denoiser's progress callback and its cancellation.</summary>
internal sealed unsafe class Supervisor : IProgress<SolveProgress>, IDisposable
{
    private volatile CancellationTokenSource _source = new();
    private delegate* unmanaged<Progress*, int> _callback;
    private void* _context;
    private double _interval;
    private long _lastCall;

    public void Watch(delegate* unmanaged<Progress*, int> callback, void* context, double interval)
    {
        _interval = interval >= 0
            ? interval
            : throw new ArgumentException($"interval must be 0 or more seconds, but is {interval}.");
        _callback = callback;
        _context = context;
    }

    /// <summary>Starts a solve, forgetting any earlier request to cancel.</summary>
    public CancellationToken Begin()
    {
        if (_source.IsCancellationRequested)
        {
            _source = new CancellationTokenSource();
        }

        _lastCall = Stopwatch.GetTimestamp();
        return _source.Token;
    }

    public void Cancel()
    {
        try
        {
            _source.Cancel();
        }
        catch (ObjectDisposedException)
        {
            // Another thread destroyed the denoiser meanwhile, so there is nothing to cancel.
        }
    }

    public void Report(SolveProgress value)
    {
        if (_callback == null || Stopwatch.GetElapsedTime(_lastCall).TotalSeconds < _interval)
        {
            return;
        }

        var progress = new Progress
        {
            Context = _context,
            Fraction = value.Fraction,
            Residual = value.Residual,
            Iteration = value.Iteration,
        };
        if (_callback(&progress) != 0)
        {
            Cancel();
        }

        _lastCall = Stopwatch.GetTimestamp();
    }

    public void Dispose() => _source.Dispose();

    /// <summary><c>hsifast_progress</c>.</summary>
    public struct Progress
    {
        public void* Context;
        public double Fraction;
        public double Residual;
        public int Iteration;
    }
}
