namespace HsiFast;

internal sealed unsafe class AutoEngine : Engine
{
    // Components just under the noise's edge are still worth having, since the spatial filter sees further.
    private const int ExtraPlanes = 2;

    private readonly AutoOptions _options;
    private readonly PixelGrid _grid;
    private readonly RobustFit _fit;
    private readonly PlaneDestriper _destriper;
    private readonly PatchFilter _filter;
    private readonly Reconstruction _reconstruction;
    private readonly CoefficientImage _denoised;
    private bool _hasModel;

    public AutoEngine(CubeShape shape, AutoOptions options, Workspace workspace, int workers)
    {
        (_options, _grid) = (options, new PixelGrid(shape));
        int planes = PatchFilter.ResultPlanes(shape.Bands);
        _fit = new RobustFit(_grid, CoefficientImage.Length(_grid, planes), workspace, workers);
        _destriper = new PlaneDestriper(_grid, workspace);
        _filter = new PatchFilter(_grid, workspace, workers);
        _reconstruction = new Reconstruction(_fit, workspace);
        _denoised = new CoefficientImage(_fit.Sweep.Spare, _grid.Rows, _grid.Columns, planes);
    }

    public override (int Iterations, double Tolerance) Defaults => (8, 0.05);

    /// <summary>Null until a solve has run an iteration.</summary>
    public RobustFit? Fit { get; private set; }

    public override SolverOptions UsedOptions() => _options;

    public override void Dispose() => Fit = null;

    public override void Solve(SolveRun run)
    {
        PixelGrid grid = _grid with { Samples = run.Noisy, Observed = run.Observed };
        bool learn = !(run.KeepEstimates && _hasModel), filtered = false;
        (Fit, _hasModel) = (null, !learn);
        _fit.Start(grid, forget: learn, run.Team);
        int planes = 0;
        while (run.ShouldContinue())
        {
            if (learn && run.Iteration == 1)
            {
                WarmUp(grid, run.Team);
            }

            double change = _fit.Round(learn, 6, run.Team);
            planes = Math.Min(Math.Min(_fit.Model.Rank + ExtraPlanes, _fit.Model.Vectors), PatchFilter.MostPlanes);
            if (planes > 0 && (change < run.Tolerance || run.Iteration == run.MaxIterations))
            {
                Filter(planes, learn, run.Team);
                filtered = true;
            }

            run.Report(change);
        }

        _reconstruction.Run(filtered ? _denoised : _fit.Coefficients, planes, run.Restored, run.Team);
        _fit.Model.Tabulate();
        (Fit, _hasModel) = (run.Iteration > 0 ? _fit : null, _hasModel || planes > 0);
    }

    // The model is learned on a sample, unless that would save little or holds too few usable pixels.
    private void WarmUp(PixelGrid grid, WorkerTeam team)
    {
        PixelGrid sample = grid.Sample();
        bool serves = 2 * sample.Pixels <= grid.Pixels && 4 * _fit.UsablePixels >= grid.Pixels;
        _fit.Start(serves ? sample : grid, forget: false, team);
        _fit.WarmUp(team);
        _fit.Start(grid, forget: false, team);
    }

    private void Filter(int planes, bool learn, WorkerTeam team)
    {
        _destriper.Run(_fit, planes, areRows: true);
        _destriper.Run(_fit, planes, areRows: false);
        _filter.Run(_fit, planes, _denoised, team);
        if (learn)
        {
            _fit.Subspace.Refit(_fit.Filled, _denoised, planes, _filter.Energies, _fit.Sweep.Pixels, team);
        }
    }
}
