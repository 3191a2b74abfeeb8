namespace HsiFast;

internal sealed unsafe class AutoEngine : Engine
{
    // Components just under the noise's edge are still worth having, since the spatial filter sees further.
    // A tile has too few pixels to find a second one: that would be the tile's own noise.
    private const int ExtraPlanes = 2, ExtraPlanesOfTile = 1;

    private const int MostBasisSteps = 6;

    private readonly AutoOptions _options;
    private readonly PixelGrid _grid;
    private readonly RobustFit _fit;
    private readonly KeptModel _kept;
    private readonly PooledLoadings _pool;
    private readonly PlaneDestriper _destriper;
    private readonly PatchFilter _filter;
    private readonly Reconstruction _reconstruction;
    private readonly CoefficientImage _denoised;
    private int _extraPlanes;

    public AutoEngine(CubeShape shape, AutoOptions options, Workspace workspace, int workers)
    {
        (_options, _grid) = (options, new PixelGrid(shape));
        int planes = PatchFilter.ResultPlanes(shape.Bands);
        _fit = new RobustFit(_grid, CoefficientImage.Length(_grid, planes), workspace, workers);
        _kept = new KeptModel(_fit.Model, workspace);
        _pool = new PooledLoadings(_fit.Model, workspace);
        _destriper = new PlaneDestriper(_grid, workspace);
        _filter = new PatchFilter(_grid, workspace, workers);
        _reconstruction = new Reconstruction(_fit, workspace);
        _denoised = new CoefficientImage(_fit.Sweep.Spare, _grid.Rows, _grid.Columns, planes);
    }

    public override (int Iterations, double Tolerance) Defaults => (8, 0.05);

    /// <summary>The fit of the last solve, if that has ended and ran an iteration.</summary>
    public RobustFit? Fit { get; private set; }

    /// <summary>Tiles come in a fixed order, so each may draw on those before it.</summary>
    public bool PoolsTiles { get; set; }

    private int Planes => Math.Min(_fit.Model.Rank + _extraPlanes, _fit.Model.Vectors);

    public override SolverOptions UsedOptions() => _options;

    public override void Dispose()
    {
        Fit = null;
        base.Dispose();
    }

    public override void Solve(SolveRun run)
    {
        PixelGrid grid = _grid with { Samples = run.Noisy, Observed = run.Observed };
        bool isTile = run.KeepEstimates && _kept.Exists;
        Start(grid, isTile, run.Team);
        CoefficientImage coefficients = _fit.Coefficients;
        while (run.ShouldContinue())
        {
            if (run.Iteration == 1 && !isTile)
            {
                WarmUp(grid, run.Team);
            }

            double change = _fit.Round(MostBasisSteps, run.Team);
            if (Planes > 0 && (change < run.Tolerance || run.Iteration == run.MaxIterations))
            {
                FilterSpatially(run.Team);
                coefficients = _denoised;
            }

            run.Report(change);
        }

        _reconstruction.Run(coefficients, run.Iteration > 0 ? Planes : 0, run.Restored, run.Team);
        Fit = run.Iteration > 0 ? _fit : null;
        if (!isTile && run.Iteration > 0 && Planes > 0)
        {
            _kept.Save();
        }
    }

    private void Start(in PixelGrid grid, bool isTile, WorkerTeam team)
    {
        (Fit, _extraPlanes) = (null, isTile ? ExtraPlanesOfTile : ExtraPlanes);
        if (isTile)
        {
            _kept.Restore();
            _fit.StartTile(grid);
        }
        else
        {
            _kept.Forget();
            _pool.Forget();
            _fit.StartModel(grid, team);
        }
    }

    // The model is learned on a sample, unless that would save little or hold too few usable pixels.
    private void WarmUp(in PixelGrid grid, WorkerTeam team)
    {
        PixelGrid sample = grid.Sample();
        bool serves = 2 * sample.Pixels <= grid.Pixels && 4 * _fit.UsablePixels >= grid.Pixels;
        _fit.TurnTo(serves ? sample : grid);
        _fit.WarmUp(team);
        _fit.TurnTo(grid);
    }

    private void FilterSpatially(WorkerTeam team)
    {
        _destriper.Run(_fit, Planes, areRows: true);
        _destriper.Run(_fit, Planes, areRows: false);
        _filter.Run(_fit, Planes, _denoised, team);
        if (_fit.HasMoved)
        {
            _fit.Subspace.Refit(_fit.Filled, _denoised, Planes, _filter.Energies, _fit.Sweep.Pixels, team);
            if (PoolsTiles)
            {
                _pool.Pool(Planes, _filter.Energies, _fit.Sweep.Pixels);
            }
        }
    }
}
