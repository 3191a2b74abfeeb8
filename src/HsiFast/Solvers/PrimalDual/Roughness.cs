namespace HsiFast;

/// <summary>
/// The typical size of the signal's differences, in units of the noise's. Total variation should smooth less where the
/// scene itself is rough. It is found from the mean square root of the differences, which rare edges hardly move.
/// </summary>
internal readonly record struct Roughness(double Spatial, double Spectral)
{
    private const int SampledValues = 1 << 15;

    // The mean of the square root of |z| for a standard normal z.
    private const double NormalMoment = 0.8222;

    public static unsafe Roughness Measure(CubeShape shape, float* cube, bool* observed, ReadOnlySpan<float> noise)
    {
        Moments spatial = default, spectral = default;
        long pixels = Math.Min(shape.Pixels, Math.Max(64, SampledValues / shape.Bands));
        nint bands = shape.Bands, row = shape.Columns * bands;
        for (long sample = 0; sample < pixels; sample++)
        {
            // Steps of the golden ratio spread the pixels evenly, with no pattern in rows or columns.
            long pixel = pixels == shape.Pixels ? sample : (long)(sample * 0.6180339887498949 % 1 * shape.Pixels);
            float* here = cube + pixel * bands;
            bool* seen = observed == null ? null : observed + pixel * bands;
            if (pixel / shape.Columns + 1 < shape.Rows)
            {
                spatial.Add(here, seen, row, noise, noise);
            }

            if (pixel % shape.Columns + 1 < shape.Columns)
            {
                spatial.Add(here, seen, bands, noise, noise);
            }

            spectral.Add(here, seen, 1, noise[..^1], noise[1..]);
        }

        return new(spatial.SignalOverNoise, spectral.SignalOverNoise);
    }

    private struct Moments
    {
        private double _measured, _ofNoise;

        public readonly double SignalOverNoise =>
            _ofNoise > 0 ? Math.Sqrt(Math.Max(Math.Pow(_measured / (NormalMoment * _ofNoise), 4) - 1, 0)) : 0;

        [MethodImpl(Hot)]
        public unsafe void Add(float* here, bool* seen, nint step, ReadOnlySpan<float> noise, ReadOnlySpan<float> nextNoise)
        {
            float measured = 0, ofNoise = 0;
            for (int band = 0; band < noise.Length; band++)
            {
                if (seen == null || (seen[band] && seen[band + step]))
                {
                    measured += MathF.Sqrt(MathF.Abs(here[band + step] - here[band]));
                    ofNoise += MathF.Sqrt(MathF.Sqrt(noise[band] * noise[band] + nextNoise[band] * nextNoise[band]));
                }
            }

            (_measured, _ofNoise) = (_measured + measured, _ofNoise + ofNoise);
        }
    }
}
