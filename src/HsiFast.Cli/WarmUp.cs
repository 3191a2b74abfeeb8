namespace HsiFast.Cli;

/// <summary>
/// Has a method's kernels compiled on another core while the tool opens its files, by restoring a tiny cube. They are
/// compiled for this processor on their first call, which takes longer than solving a small cube.
/// </summary>
internal sealed class WarmUp : IDisposable
{
    private static readonly CubeShape Shape = new(20, 20, 33);

    private readonly Thread _thread;

    public WarmUp(DenoiserOptions options)
    {
        _thread = new Thread(() => Solve(options)) { Name = "HsiFast warm-up" };
        _thread.Start();
    }

    public void Wait() => _thread.Join();

    public void Dispose() => Wait();

    private static void Solve(DenoiserOptions options)
    {
        // A ramp with a little noise: without a signal, some steps would be skipped.
        var random = new SeededRandom(1, 0);
        float[] cube = new float[Shape.Length];
        for (int i = 0; i < cube.Length; i++)
        {
            cube[i] = 0.9f * i / cube.Length + 0.1f * random.Uniform();
        }

        try
        {
            SolverOptions method = options.Method with { Threads = 1, MaxIterations = 4 };
            using var denoiser = new Denoiser(Shape, new() { Method = method, Scale = options.Scale });
            denoiser.Denoise(cube, new float[cube.Length]);
        }
        catch (Exception)
        {
            // The options need not suit this cube, and the real solve reports any fault that matters.
        }
    }
}
