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

    private const int MostWarmUpRounds = 18;
    private const double WarmUpTolerance = 0.06;

    // A mean squared offset, in units of the noise.
    private const double StrongStripes = 0.02;

    // A tile with fewer usable pixels leaves the model as it is.
    private const int FewestTilePixels = 256;

    private readonly BandProfiler _profiler;
    private readonly GapFiller _gaps;
    private readonly float* _coefficients, _levels;
    private readonly double* _factors;
    private int _rounds, _gridRounds, _stripeRounds;
    private bool _isTile;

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

    /// <summary>The last round moved the basis, so that it holds the leading eigenvectors of this grid.</summary>
    public bool HasMoved { get; private set; }

    /// <summary>Starts a new model from a grid.</summary>
    public void StartModel(in PixelGrid grid, WorkerTeam team)
    {
        Lay(grid);
        _profiler.Run(grid, Still.Flags, Model.Bands, team);
        (Model.Rank, Model.Vectors, _rounds, _isTile) = (0, 0, 0, false);
        Model.Tabulate();
        FindDeadLines(forgetStripes: true);
    }

    /// <summary>Starts on a tile of the scene that the model was learned from, which the tile then refines.</summary>
    public void StartTile(in PixelGrid grid)
    {
        Lay(grid);
        (_rounds, _isTile) = (MostWarmUpRounds, true);
        FindDeadLines(forgetStripes: true);
    }

    /// <summary>Goes on learning from other pixels of the same cube.</summary>
    public void TurnTo(in PixelGrid grid)
    {
        Lay(grid);
        FindDeadLines(forgetStripes: false);
    }

    /// <summary>Runs rounds until the rank has stopped growing and the noise has settled.</summary>
    public void WarmUp(WorkerTeam team)
    {
        for (int round = 0; round < MostWarmUpRounds; round++)
        {
            // With few bands to spare, the noise comes down in small steps and has far to go.
            double change = Round(mostSteps: 1, team);
            if (change < WarmUpTolerance * (1 - 0.8 * Model.Rank / Math.Max(Model.LiveBands, 1)))
            {
                return;
            }
        }
    }

    /// <summary>One round. Returns how much it changed, as a root mean square in units of the noise.</summary>
    public double Round(int mostSteps, WorkerTeam team)
    {
        bool first = _gridRounds++ == 0;
        Sweep.Run(first, team);

        // The first round has no neighbours to fill gaps from, which matters when there are few bands to spare.
        double missing = Summarise(), crowding = (double)Model.Rank / Math.Max(Model.LiveBands, 1);
        double change = first ? missing * crowding * crowding : 0;

        // Until the strongest components are known, scene structure would pass for stripes.
        _stripeRounds += _rounds >= 2 || Model.LiveBands == 0 ? 1 : 0;
        double stripes = _stripeRounds > 0 ? RowLines.Update(Model) + ColumnLines.Update(Model) : 1;

        // Strong stripes that have only just been found are still in this round's samples, and would enter the basis.
        HasMoved = !(_stripeRounds == 1 && stripes > StrongStripes) && !(_isTile && Sweep.Pixels < FewestTilePixels);
        change += HasMoved ? Learn(mostSteps, team) : KeepModel();
        Project(team);

        // Lines on the verge of significance come and go for ever, so their changes count for less in each round.
        return Math.Sqrt(change + stripes / Math.Pow(Math.Max(_stripeRounds, 1), 2));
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

    private void Lay(in PixelGrid grid)
    {
        (Grid, _gridRounds, _stripeRounds, OutlierShare, OutlierSize) = (grid, 0, 0, 0, 0);
        Coefficients = new CoefficientImage(_coefficients, grid.Rows, grid.Columns, Model.Capacity);
        Levels = new CoefficientImage(_levels, grid.Rows, grid.Columns, 1);
        Filled.Start(grid);
        Still.Find(grid);
    }

    private void FindDeadLines(bool forgetStripes)
    {
        if (forgetStripes)
        {
            RowLines.Forget();
            ColumnLines.Forget();
        }

        RowLines.Start(Grid, areRows: true, Still.Flags, Model);
        ColumnLines.Start(Grid, areRows: false, Still.Flags, Model);
    }

    private double Learn(int mostSteps, WorkerTeam team)
    {
        (int rank, double change) = (Model.Rank, LearnBands());
        int mostRank = Math.Min(RankPerRound * ++_rounds, SpectralModel.MostRank);
        Subspace.Rescale(_factors);
        Subspace.Iterate(Filled, Sweep.Pixels, mostRank, mostSteps, team);
        Model.Tabulate();

        // A new component that stands well above the noise was not known to this round's weights.
        return change + (Model.Rank > rank && Model.Variances[rank] > 1.5 * Model.NoiseEdge ? 0.1 : 0);
    }

    private double KeepModel()
    {
        for (int band = 0; band < Model.BandCount; band++)
        {
            (Filled.Scales[band], Filled.Shifts[band]) = (Math.Sqrt(Model.Bands[band].Kept), 0);
        }

        return 0;
    }

    private void Project(WorkerTeam team)
    {
        Filled.Project(Model, Coefficients, team);
        if (Sweep.Pixels < Grid.Pixels)
        {
            _gaps.Fill(Coefficients, Model.Vectors, Levels);
        }

        Coefficients.MirrorEdges(Model.Vectors);
        Prior.Learn(Coefficients, Levels, Model.Rank, Sweep.Pixels, team);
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
        double change = 0, echo = 0;
        for (int b = 0; b < Model.BandCount; b++)
        {
            echo += NoiseTally.Echo(Sweep.Totals(b)) / Math.Max(Model.LiveBands, 1);
        }

        for (int b = 0; b < Model.BandCount; b++)
        {
            BandModel* band = Model.Bands + b;
            (Filled.Scales[b], Filled.Shifts[b], _factors[b]) = (0, 0, 0);
            if (band->IsLive)
            {
                (double mean, double noise, double scale) = (band->Mean, band->Noise, band->Scale);
                double* totals = Sweep.Totals(b);
                band->Mean += (float)(noise * totals[(int)Tally.Filled] / Math.Max(Sweep.Pixels, 1));
                band->Mean = _isTile ? band->Mean : Math.Clamp(band->Mean, band->Floor, band->Ceiling);
                NoiseTally.Learn(band, totals, Sweep.Pixels, Model.Rank, learnSlope: _rounds >= 3, Math.Max(echo, 0));
                (Filled.Scales[b], Filled.Shifts[b]) = (noise / band->Scale, (band->Mean - mean) / noise);
                _factors[b] = scale / band->Scale;
                change += Math.Pow((1 - band->Detail) * Math.Log(band->Noise / noise), 2);
            }
        }

        return change / Math.Max(Model.LiveBands, 1);
    }
}
