namespace HsiFast;

internal sealed unsafe class CsswhtvEngine : Engine
{
    private readonly CsswhtvOptions _options;
    private readonly TvState _state;
    private readonly AdaptiveWeights _weights;
    private float? _spatial;
    private float? _spectral;

    public CsswhtvEngine(CubeShape shape, CsswhtvOptions options, Workspace workspace, int workers)
    {
        (_options, _spatial, _spectral) = (options, options.Spatial, options.Spectral);
        _state = new TvState(new PaddedLayout(shape), workspace, workers, spectral: true);
        _weights = new AdaptiveWeights(_state, options.Weights, workspace);
    }

    public override (int Iterations, double Tolerance) Defaults =>
        (TvIteration.DefaultIterations, TvIteration.DefaultTolerance);

    public override void Prepare()
    {
        new Span<float>(_state.HasNextBand, _state.Layout.Bands - 1).Fill(1);
        _weights.Prepare();
    }

    public override SolverOptions UsedOptions() => _options with { Spatial = _spatial, Spectral = _spectral };

    public override void Solve(SolveRun run)
    {
        float spatial = _spatial ??= 1f / 18, spectral = _spectral ??= 5;
        _state.Load(run);
        _weights.Measure(run);
        for (int band = 0; band < _state.Layout.Bands; band++)
        {
            _state.BandRadius[band] = spectral * _weights.OfBands[band];
            _state.BandScale[band] = 1;
        }

        var norm = new EuclideanNorm<On>(spatial, _weights.OfPixels);
        if (spectral > 0)
        {
            TvIteration.Solve<EuclideanNorm<On>, On>(run, _state, norm);
        }
        else
        {
            TvIteration.Solve<EuclideanNorm<On>, Off>(run, _state, norm);
        }
    }
}
