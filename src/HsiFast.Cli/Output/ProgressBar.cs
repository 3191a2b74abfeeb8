using System.Diagnostics;

namespace HsiFast.Cli;

/// <summary>One line on standard error that is redrawn, and erased at the end. It shows only on a terminal.</summary>
internal sealed class ProgressBar(Terminal terminal, string label) : IProgress<SolveProgress>, IDisposable
{
    private const int Width = 30;

    private readonly Stopwatch _clock = Stopwatch.StartNew();
    private long _drawnAt;
    private int _length;

    public void Report(SolveProgress value) => Report(value.Fraction);

    public void Report(double fraction)
    {
        if (!terminal.IsInteractive || _clock.ElapsedMilliseconds - _drawnAt < 100)
        {
            return;
        }

        _drawnAt = _clock.ElapsedMilliseconds;
        int done = (int)(Math.Clamp(fraction, 0, 1) * Width);
        string line = $"{label} [{new string('#', done),-Width}] {fraction * 100,3:0}%  {_drawnAt / 1000} s";
        terminal.Error.Write("\r" + line);
        _length = line.Length;
    }

    public void Dispose()
    {
        if (_length > 0)
        {
            terminal.Error.Write($"\r{new string(' ', _length)}\r");
            _length = 0;
        }
    }
}
