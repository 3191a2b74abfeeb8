namespace HsiFast;

/// <summary>
/// Fits a <see cref="SpectralModel"/> to a grid in rounds. Each weighs the samples, finds stripes, estimates the noise,
/// moves the basis and leaves every pixel's coefficients. The model outlives a grid, so a sample can start it.
/// </summary>
internal sealed unsafe class RobustFit
{
    private const int Width = PixelBlock.Width;

    // The rank grows slowly, so that stripes and outliers are known before a component could take them in.
    private const int RankPerRound = 3;

    private const int MostWarmUpRounds = 14;

    private readonly BandProfiler _profiler;
    private readonly GapFiller _gaps;
    private readonly float* _coefficients, _levels;
    private readonly double* _factors;
    private int _rounds, _gridRounds;

    /// <summary>Takes memory for any grid up to <paramref name="largest"/>; see <see cref="FitSweep.Spare"/>.</summary>
    public RobustFit(PixelGrid largest, long leastSpare, Workspace workspace, int workers)
    {
        Model = new SpectralModel(largest.Bands, workspace);
        Still = new StillPixels(largest, workspace);
        RowLines = new LineOffsets(largest.Rows, largest.Bands, workspace);
        ColumnLines = new LineOffsets(largest.Columns, largest.Bands, workspace);
        Sweep = new FitSweep(this, largest, leastSpare, workspace, workers);
        Filled = new FilledCube(largest, workspace, workers);
        Subspace = new SubspaceTracker(Model, workspace);
        Prior = new NeighbourPrior(largest, workspace);
        _profiler = new BandProfiler(largest, workspace, workers);
        _gaps = new GapFiller(largest, workspace);
        _coefficients = workspace.Take<float>(CoefficientImage.Length(largest, Model.Capacity));
        _levels = workspace.Take<float>(CoefficientImage.Length(largest, 1));
        _factors = workspace.Take<double>(largest.Bands);
    }

    public SpectralModel Model { get; }

    public PixelGrid Grid { get; private set; }

    public StillPixels Still { get; }

    public LineOffsets RowLines { get; }

    public LineOffsets ColumnLines { get; }

    public FitSweep Sweep { get; }

    public FilledCube Filled { get; }

    public SubspaceTracker Subspace { get; }

    public NeighbourPrior Prior { get; }

    /// <summary>A plane for each vector of the basis.</summary>
    public CoefficientImage Coefficients { get; private set; }

    /// <summary>One plane: each pixel's variance of noise, about 1, and zero if it has no usable sample.</summary>
    public CoefficientImage Levels { get; private set; }

    /// <summary>The pixels that were neither missing nor still, in the grid that started the model.</summary>
    public long UsablePixels => _profiler.UsablePixels;

    /// <summary>The share of the usable samples that the last round took for outliers.</summary>
    public double OutlierShare { get; private set; }

    /// <summary>Their mean distance from the estimate, in the cube's units.</summary>
    public double OutlierSize { get; private set; }

    /// <summary>Turns to a grid, and starts a new model from it if <paramref name="forget"/> is set.</summary>
    public void Start(in PixelGrid grid, bool forget, WorkerTeam team)
    {
        (Grid, _gridRounds, OutlierShare, OutlierSize) = (grid, 0, 0, 0);
        Coefficients = new CoefficientImage(_coefficients, grid.Rows, grid.Columns, Model.Capacity);
        Levels = new CoefficientImage(_levels, grid.Rows, grid.Columns, 1);
        Filled.Start(grid);
        Still.Find(grid);
        if (forget)
        {
            _profiler.Run(grid, Still.Flags, Model.Bands, team);
            (Model.Rank, Model.Vectors, _rounds) = (0, 0, 0);
            Model.Tabulate();
        }

        RowLines.Start(grid, areRows: true, Still.Flags, Model);
        ColumnLines.Start(grid, areRows: false, Still.Flags, Model);
    }

    /// <summary>Runs rounds until the rank has stopped growing and the noise has settled.</summary>
    public void WarmUp(WorkerTeam team)
    {
        double change = 1;
        while (_rounds < MostWarmUpRounds && (change > 0.04 || Model.Rank >= RankPerRound * _rounds - 1))
        {
            change = Round(learn: true, steps: 1, team);
        }
    }

    /// <summary>
    /// One round, with so many steps of the basis. Returns how much it changed, as a root mean square in units of the
    /// noise. Unless it is to <paramref name="learn"/>, the model stays as it is.
    /// </summary>
    public double Round(bool learn, int steps, WorkerTeam team)
    {
        bool first = _gridRounds++ == 0;
        Sweep.Run(first, team);
        double missing = Summarise(), change = first ? missing : 0;
        double stripes = _rounds < 2 ? 1 : RowLines.Update(Model) + ColumnLines.Update(Model);

        // Stripes that were not yet known have been counted as noise.
        learn &= !(first && _rounds > 0 && stripes > 1e-3);
        if (learn)
        {
            change += LearnBands();
            _rounds++;
            Subspace.Rescale(_factors);
            for (int step = 0; step < steps; step++)
            {
                Subspace.Step(Filled, Sweep.Pixels, Math.Min(RankPerRound * _rounds, SpectralModel.MostRank), team);
            }

            Model.Tabulate();
        }
        else
        {
            for (int band = 0; band < Model.BandCount; band++)
            {
                (Filled.Scales[band], Filled.Shifts[band]) = (Math.Sqrt(Model.Bands[band].Kept), 0);
            }
        }

        Filled.Project(Model, Coefficients, team);
        if (Sweep.Pixels < Grid.Pixels)
        {
            _gaps.Fill(Coefficients, Model.Vectors, Levels);
        }

        Coefficients.MirrorEdges(Model.Vectors);
        Prior.Learn(Coefficients, Levels, Model.Rank, Sweep.Pixels, team);
        return Math.Sqrt(change + stripes);
    }

    /// <summary>Fills a block's column offsets, which serve for every row of a strip.</summary>
    public void LoadColumnOffsets<V>(int strip, SampleBlock block)
        where V : unmanaged, ILane<V>
    {
        float** lines = stackalloc float*[Width];
        for (int lane = 0, column = strip * Width; lane < Width; lane++, column++)
        {
            lines[lane] = column < Grid.Columns ? ColumnLines.Offsets.Row(column) : null;
        }

        PixelBlock.Gather<V>(lines, Model.BandCount, 0, block.ColumnOffsets);
    }

    // Returns the share of samples that were missing or rejected.
    private double Summarise()
    {
        double usable = 0, weight = 0, size = 0;
        for (int band = 0; band < Model.BandCount; band++)
        {
            double* totals = Sweep.Totals(band);
            usable += totals[(int)Tally.Usable];
            weight += totals[(int)Tally.Weight];
            size += totals[(int)Tally.OutlierSize] * Model.Bands[band].Noise;
        }

        (OutlierShare, OutlierSize) = usable > weight ? (1 - weight / usable, size / (usable - weight)) : (0, 0);
        return usable > 0 ? Math.Max(1 - weight / ((double)Sweep.Pixels * Model.LiveBands), 0) : 0;
    }

    // Returns the mean squared change in the logarithm of the noise.
    private double LearnBands()
    {
        double change = 0;
        for (int b = 0; b < Model.BandCount; b++)
        {
            BandModel* band = Model.Bands + b;
            (Filled.Scales[b], Filled.Shifts[b], _factors[b]) = (0, 0, 0);
            if (band->IsLive)
            {
                (double mean, double noise, double scale) = (band->Mean, band->Noise, band->Scale);
                double* totals = Sweep.Totals(b);
                band->Mean += (float)(noise * totals[(int)Tally.Filled] / Math.Max(Sweep.Pixels, 1));
                NoiseTally.Learn(band, totals, Sweep.Pixels, Model.Rank, learnSlope: _rounds >= 3);
                (Filled.Scales[b], Filled.Shifts[b]) = (noise / band->Scale, (band->Mean - mean) / noise);
                _factors[b] = scale / band->Scale;
                change += Math.Pow(Math.Log(band->Noise / noise), 2);
            }
        }

        return change / Math.Max(Model.LiveBands, 1);
    }
}
