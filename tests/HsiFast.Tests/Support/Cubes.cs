namespace HsiFast.Tests;

/// <summary>Small seeded inputs.</summary>
internal static class Cubes
{
    public static float[] Gaussian(long length, int seed, double sigma = 1)
    {
        var random = new Random(seed);
        float[] values = new float[length];
        for (int i = 0; i < values.Length; i++)
        {
            double radius = Math.Sqrt(-2 * Math.Log(1 - random.NextDouble()));
            values[i] = (float)(sigma * radius * Math.Cos(Math.Tau * random.NextDouble()));
        }

        return values;
    }

    /// <summary>Blocks of three smooth spectra, within [0.1, 0.9].</summary>
    public static float[] Clean(CubeShape shape)
    {
        float[] cube = new float[shape.Length];
        for (int i = 0; i < cube.Length; i++)
        {
            (int pixel, int band) = Math.DivRem(i, shape.Bands);
            int material = (pixel / shape.Columns / 7 + pixel % shape.Columns / 9) % 3;
            cube[i] = 0.5f + 0.4f * MathF.Sin(2 * material + (2f + material) * band / shape.Bands);
        }

        return cube;
    }

    public static float[] Noisy(CubeShape shape, double sigma = 0.05, int seed = 1) =>
        [.. Clean(shape).Zip(Gaussian(shape.Length, seed, sigma), (signal, noise) => signal + noise)];

    public static double RootMeanSquareError(float[] first, float[] second) =>
        Math.Sqrt(first.Zip(second, (a, b) => (double)(a - b) * (a - b)).Average());
}
