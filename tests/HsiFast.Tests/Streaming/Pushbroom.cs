namespace HsiFast.Tests;

/// <summary>
/// An endless synthetic flight: fields of a few materials in drifting shares, and a sensor with noise.
/// </summary>
internal sealed class Pushbroom(int columns, int bands, int seed = 1)
{
    private readonly Random _random = new(seed);
    private readonly float[] _spectra = new float[4 * bands];
    private int _row, _tabulated = -1;

    /// <summary>Each value picks four other materials.</summary>
    public int Scene { get; set; }

    /// <summary>The noise of the middle band. That of the first is half, and that of the last one and a half.</summary>
    public float Sigma { get; set; } = 0.04f;

    /// <summary>Changes the clean line.</summary>
    public Action<float[]>? Paint { get; set; }

    /// <summary>Changes the noisy line.</summary>
    public Action<float[]>? Damage { get; set; }

    public float[] Clean { get; } = new float[columns * bands];

    public float[] Noisy { get; } = new float[columns * bands];

    public float[] Restored { get; } = new float[columns * bands];

    public LineDenoiser NewDenoiser(LineDenoiserOptions? options = null) => new(columns, bands, options);

    public float SigmaOf(int band) => Sigma * (0.5f + (band + 0.5f) / bands);

    public float Spectrum(int material, int band) =>
        0.5f + 0.35f * MathF.Sin(2 * material + (2 + material % 13) * (band + 0.5f) / bands);

    public float Gaussian() =>
        MathF.Sqrt(-2 * MathF.Log(1 - _random.NextSingle())) * MathF.Cos(MathF.Tau * _random.NextSingle());

    /// <summary>Makes the next line, and returns <see cref="Noisy"/>.</summary>
    public float[] Next()
    {
        for (int at = 0; at < _spectra.Length && _tabulated != Scene; at++)
        {
            _spectra[at] = Spectrum(4 * Scene + at / bands, at % bands);
        }

        (_tabulated, int y) = (Scene, _row++ % 10007);
        for (int x = 0; x < columns; x++)
        {
            int field = ((int)((0.9 * x + 0.4 * y) / 13) + 2 * (int)((0.9 * y - 0.4 * x + 4000) / 11)) % 3;
            float share = 0.25f + 0.2f * MathF.Sin(x / 5f + y / 9f) * MathF.Cos(y / 6f);
            for (int band = 0; band < bands; band++)
            {
                Clean[x * bands + band] = float.Lerp(_spectra[field * bands + band], _spectra[3 * bands + band], share);
            }
        }

        Paint?.Invoke(Clean);
        for (int at = 0; at < Clean.Length; at++)
        {
            Noisy[at] = Clean[at] + SigmaOf(at % bands) * Gaussian();
        }

        Damage?.Invoke(Noisy);
        return Noisy;
    }

    /// <summary>
    /// Pushes so many lines. Returns by how many dB the chosen samples' error lies below <see cref="Sigma"/>; NaN if
    /// any of them is NaN.
    /// </summary>
    public double Fly(LineDenoiser denoiser, int lines, Func<int, bool>? where = null)
    {
        (double squares, long count) = (0, 0);
        for (int line = 0; line < lines; line++)
        {
            denoiser.Push(Next(), Restored);
            for (int at = 0; at < Clean.Length; at++)
            {
                if (where?.Invoke(at) ?? true)
                {
                    double error = Restored[at] - Clean[at];
                    (squares, count) = (squares + error * error, count + 1);
                }
            }
        }

        return 10 * Math.Log10(Sigma * Sigma * count / squares);
    }
}
