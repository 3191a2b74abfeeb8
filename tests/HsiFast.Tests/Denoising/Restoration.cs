namespace HsiFast.Tests;

/// <summary>One-call denoising for tests.</summary>
internal static class Restoration
{
    public static TheoryData<string> Methods => [.. MethodTable.All.Select(method => method.Name)];

    public static DenoiserOptions Options(string method, params string[] keysAndValues)
    {
        Method entry = MethodTable.Find(method);
        SolverOptions options = entry.Defaults with { Backend = Backend.Builtin, Threads = 1 };
        return new()
        {
            Method = keysAndValues.Chunk(2).Aggregate(options, (all, pair) => entry.With(all, pair[0], pair[1])),
        };
    }

    public static float[] Denoise(this DenoiserOptions options, float[] noisy, CubeShape shape)
    {
        using var denoiser = new Denoiser(shape, options);
        float[] restored = new float[noisy.Length];
        denoiser.Denoise(noisy, restored);
        return restored;
    }
}
