namespace HsiFast.Testing;

/// <summary>A synthetic scene with oblique edges, gradients and texture, and helpers for scoring parts of it.</summary>
internal static class Landscape
{
    /// <summary>Mixtures of four spectra, within [0.1, 0.9].</summary>
    public static float[] Clean(CubeShape shape)
    {
        float[] cube = new float[shape.Length];
        for (int pixel = 0; pixel < shape.Pixels; pixel++)
        {
            (int y, int x) = Math.DivRem(pixel, shape.Columns);
            int field = ((int)((0.9 * x + 0.4 * y) / 13) + 2 * (int)((0.9 * y - 0.4 * x + 4000) / 11)) % 3;
            float share = 0.25f + 0.2f * MathF.Sin(x / 5f + y / 9f) * MathF.Cos(y / 6f);
            for (int band = 0; band < shape.Bands; band++)
            {
                cube[pixel * shape.Bands + band] = float.Lerp(Spectrum(field, band), Spectrum(3, band), share);
            }
        }

        return cube;

        float Spectrum(int material, int band) =>
            0.5f + 0.4f * MathF.Sin(2 * material + (2f + material) * band / shape.Bands);
    }

    public static float[] Noisy(CubeShape shape, float sigma = 0.05f, int seed = 1)
    {
        float[] cube = Clean(shape);
        NoiseSimulation.Add(cube, shape, "light", seed, sigma);
        return cube;
    }

    /// <summary>Whether a sample lies in the corners that a flight line leaves when turned by 30 degrees.</summary>
    public static bool IsInCorner(CubeShape shape, int sample, double margin = 0)
    {
        (int y, int x) = Math.DivRem(sample / shape.Bands, shape.Columns);
        return Math.Abs(0.866 * (x - shape.Columns / 2.0) + 0.5 * (y - shape.Rows / 2.0))
            > 0.3 * shape.Columns - margin;
    }

    public static float[] With(this float[] cube, Func<int, bool> where, float value) =>
        [.. cube.Select((sample, i) => where(i) ? value : sample)];

    /// <summary>PSNR for a peak of 1 over the chosen samples. NaN if any of them is, or none is chosen.</summary>
    public static double Psnr(float[] clean, float[] estimate, Func<int, bool>? where = null)
    {
        (double sum, long count) = (0, 0);
        for (int i = 0; i < clean.Length; i++)
        {
            if (where?.Invoke(i) ?? true)
            {
                (sum, count) = (sum + Math.Pow(clean[i] - estimate[i], 2), count + 1);
            }
        }

        return -10 * Math.Log10(sum / count);
    }

    public static int[] Bits(this float[] cube, Func<int, bool>? where = null) =>
        [.. cube.Where((_, i) => where?.Invoke(i) ?? true).Select(BitConverter.SingleToInt32Bits)];
}
