namespace HsiFast;

/// <summary>
/// Estimates a cube's noise, rank, outliers and stripes from about 2,300 of its pixels, in any units. It allocates
/// nothing, and gives the same bits for any number of workers.
/// </summary>
internal sealed unsafe class CubeSurvey
{
    private readonly PixelGrid _sample;
    private readonly RobustFit _fit;
    private readonly float* _noise;

    public CubeSurvey(CubeShape shape, Workspace workspace, int workers)
    {
        _sample = new PixelGrid(shape).Sample();
        _fit = new RobustFit(_sample, 0, workspace, workers);
        _noise = workspace.Take<float>(shape.Bands);
    }

    /// <summary>The standard deviation of each band's Gaussian noise; zero for a constant or missing band.</summary>
    public ReadOnlySpan<float> Noise => new(_noise, _sample.Bands);

    /// <summary>The root mean square of <see cref="Noise"/> over all bands.</summary>
    public float RmsNoise { get; private set; }

    /// <summary>The components that stand above the noise once the mean spectrum is taken out: from 1 to 24.</summary>
    public int Rank => Math.Max(_fit.Model.Rank, 1);

    /// <summary>The variance along each of them, strongest first, where the noise has 1 in every direction.</summary>
    public ReadOnlySpan<double> Variances => new(_fit.Model.Variances, _fit.Model.Rank);

    /// <summary>The fitted model, for what the other members do not tell.</summary>
    public SpectralModel Model => _fit.Model;

    /// <summary>The share of samples that are impulses.</summary>
    public float OutlierShare => (float)_fit.OutlierShare;

    /// <summary>The mean distance of an impulse from the true value; zero if there are none.</summary>
    public float OutlierSize => (float)_fit.OutlierSize;

    /// <summary>The share of samples on striped or dead lines.</summary>
    public float LineShare { get; private set; }

    /// <summary>The mean distance of such a sample from the true value. For a dead line it is a rough figure.</summary>
    public float LineSize { get; private set; }

    /// <summary>
    /// How unevenly lines are dead: the standard deviation, beyond chance, of the share of its bands that a line lacks.
    /// </summary>
    public float DeadLineSpread => MathF.Max(SpreadOfDead(_fit.RowLines), SpreadOfDead(_fit.ColumnLines));

    /// <summary>Surveys a cube. <paramref name="observed"/> is null, or false at each missing sample.</summary>
    public void Run(float* cube, bool* observed, WorkerTeam team)
    {
        _fit.StartModel(_sample with { Samples = cube, Observed = observed }, team);
        _fit.WarmUp(team);
        double squares = 0, share = 0, size = 0;
        for (int band = 0; band < _sample.Bands; band++)
        {
            _noise[band] = _fit.Model.Bands[band].Noise;
            squares += (double)_noise[band] * _noise[band];
            AddLines(_fit.RowLines, band, ref share, ref size);
            AddLines(_fit.ColumnLines, band, ref share, ref size);
        }

        RmsNoise = (float)Math.Sqrt(squares / _sample.Bands);
        (LineShare, LineSize) = ((float)Math.Min(share / _sample.Bands, 1), share > 0 ? (float)(size / share) : 0);
    }

    private float SpreadOfDead(LineOffsets lines)
    {
        double mean = 0, meanSquare = 0;
        for (int line = 0; line < lines.Lines; line++)
        {
            double share = 0;
            for (int band = 0; band < _sample.Bands; band++)
            {
                share += float.IsNaN(lines.Offsets[line, band]) ? 1.0 / _sample.Bands : 0;
            }

            (mean, meanSquare) = (mean + share / lines.Lines, meanSquare + share * share / lines.Lines);
        }

        return (float)Math.Sqrt(Math.Max(meanSquare - mean * mean - mean * (1 - mean) / _sample.Bands, 0));
    }

    private void AddLines(LineOffsets lines, int band, ref double share, ref double size)
    {
        BandModel model = _fit.Model.Bands[band];
        float toDark = Math.Min(model.Mean - model.Low, 3 * model.Spread);
        for (int line = 0; line < lines.Lines; line++)
        {
            float offset = lines.Offsets[line, band];
            if (float.IsNaN(offset) || (offset != 0 && lines.IsCertain(line, band, _fit.Model)))
            {
                share += 1.0 / lines.Lines;
                size += (float.IsNaN(offset) ? toDark : Math.Abs(offset)) / lines.Lines;
            }
        }
    }
}
