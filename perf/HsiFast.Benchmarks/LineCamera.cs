namespace HsiFast.Benchmarks;

/// <summary>
/// An endless synthetic push-broom scene: fields of twelve materials, mixed with their neighbours and shaded. Its noise
/// is Gaussian at 0.025, or mixed: up to 0.2 and up to 20% impulses in each band, with stripes in 30% of the bands.
/// </summary>
internal sealed class LineCamera
{
    private const int Materials = 12, PoolLines = 8;

    private readonly Random _random = new(1);
    private readonly int _columns, _bands;
    private readonly float[] _spectra, _sigmas, _impulses, _stripes, _gaussians, _uniforms;
    private int _row;

    public LineCamera(int columns, int bands, bool mixed)
    {
        (_columns, _bands) = (columns, bands);
        _spectra = Draw(Materials * bands, at =>
            0.5 + 0.35 * Math.Sin(2 * (at / bands) + (2.0 + 2 * (at / bands)) * (at % bands) / bands));
        _sigmas = Draw(bands, _ => mixed ? 0.2 * _random.NextDouble() : 0.025);
        _impulses = Draw(bands, _ => mixed ? 0.2 * _random.NextDouble() : 0);
        _stripes = Draw(columns * bands, at =>
            mixed && at % bands % 10 < 3 && _random.Next(12) == 0 ? _random.NextDouble() / 2 - 0.25 : 0);
        _gaussians = Draw(PoolLines * columns * bands, _ =>
            Math.Sqrt(-2 * Math.Log(1 - _random.NextDouble())) * Math.Cos(Math.Tau * _random.NextDouble()));
        _uniforms = Draw(PoolLines * columns * bands, _ => _random.NextDouble());
    }

    public void Read(Span<float> line)
    {
        int y = _row++, starts = (PoolLines - 1) * line.Length;
        int noise = _random.Next(starts), chance = _random.Next(starts);
        for (int x = 0, at = 0; x < _columns; x++)
        {
            int field = ((9 * x + 4 * y) / 310 + 5 * ((9 * y + 4 * (_columns - x)) / 230)) % Materials;
            float share = 0.25f + 0.2f * MathF.Sin(x / 5f + y / 9f), light = 0.9f + 0.1f * MathF.Cos(x / 3f - y / 7f);
            ReadOnlySpan<float> own = _spectra.AsSpan(field * _bands);
            ReadOnlySpan<float> other = _spectra.AsSpan((field + 1) % Materials * _bands);
            for (int band = 0; band < _bands; band++, at++)
            {
                float sample = light * float.Lerp(own[band], other[band], share);
                sample += _sigmas[band] * _gaussians[noise + at];
                float draw = _uniforms[chance + at];
                line[at] = _stripes[at] + (draw >= _impulses[band] ? sample : 2 * draw < _impulses[band] ? 0 : 1);
            }
        }
    }

    private static float[] Draw(int count, Func<int, double> value) =>
        [.. Enumerable.Range(0, count).Select(at => (float)value(at))];
}
