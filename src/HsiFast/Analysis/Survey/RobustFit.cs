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

    private readonly BandProfiler _profiler;
    private readonly GapFiller _gaps;
    private readonly float* _coefficients, _levels;
    private readonly double* _factors;
    private int _rounds, _gridRounds, _stripeRounds;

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
        (Grid, _gridRounds, OutlierShare, OutlierSize, _stripeRounds) = (grid, 0, 0, 0, 0);
        Coefficients = new CoefficientImage(_coefficients, grid.Rows, grid.Columns, Model.Capacity);
        Levels = new CoefficientImage(_levels, grid.Rows, grid.Columns, 1);
        Filled.Start(grid);
        Still.Find(grid);
        if (forget)
        {
            _profiler.Run(grid, Still.Flags, Model.Bands, team);
            (Model.Rank, Model.Vectors, _rounds) = (0, 0, 0);
            Model.Tabulate();
            RowLines.Forget();
            ColumnLines.Forget();
        }

        RowLines.Start(grid, areRows: true, Still.Flags, Model);
        ColumnLines.Start(grid, areRows: false, Still.Flags, Model);
    }

    /// <summary>Runs rounds until the rank has stopped growing and the noise has settled.</summary>
    public void WarmUp(WorkerTeam team)
    {
        for (int round = 0; round < MostWarmUpRounds; round++)
        {
            // With few bands to spare, the noise comes down in small steps and has far to go.
            double change = Round(learn: true, steps: 1, team);
            if (change < 0.06 * (1 - 0.8 * Model.Rank / Math.Max(Model.LiveBands, 1)))
            {
                return;
            }
        }
    }

    /// <summary>
    /// One round, with at most so many steps of the basis. Returns how much it changed, as a root mean square in units of the
    /// noise. Unless it is to <paramref name="learn"/>, the model stays as it is.
    /// </summary>
    public double Round(bool learn, int steps, WorkerTeam team)
    {
        bool first = _gridRounds++ == 0;
        Sweep.Run(first, team);
        double missing = Summarise(), change = first ? missing * Math.Pow((double)Model.Rank / Math.Max(Model.LiveBands, 1), 2) : 0;

        // Until the strongest components are known, scene structure would pass for stripes.
        _stripeRounds += _rounds >= 2 || !learn ? 1 : 0;
        double stripes = _stripeRounds > 0 ? RowLines.Update(Model) + ColumnLines.Update(Model) : 1;

        // Stripes that this round has only just found are still in its samples, and would enter the basis.
        learn &= !(_stripeRounds == 1 && stripes > 0.02);

        // Lines on the verge of significance come and go for ever, so their changes count for less in each round.
        stripes /= Math.Pow(Math.Max(_stripeRounds, 1), 2);
        if (learn)
        {
            int rank = Model.Rank;
            change += LearnBands();
            _rounds++;
            Subspace.Rescale(_factors);
            int mostRank = Math.Min(RankPerRound * _rounds, SpectralModel.MostRank);
            Subspace.Iterate(Filled, Sweep.Pixels, mostRank, steps, team);

            // A new component that stands well above the noise was not known to this round's weights.
            change += Model.Rank > rank && Model.Variances[rank] > 1.5 * Model.NoiseEdge ? 0.1 : 0;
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
        double change = 0, echo = 0;
        for (int b = 0; b < Model.BandCount; b++)
        {
            echo += 1 * NoiseTally.Echo(Sweep.Totals(b)) / Math.Max(Model.LiveBands, 1);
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
                NoiseTally.Learn(band, totals, Sweep.Pixels, Model.Rank, learnSlope: _rounds >= 3, Math.Max(echo, 0));
                (Filled.Scales[b], Filled.Shifts[b]) = (noise / band->Scale, (band->Mean - mean) / noise);
                _factors[b] = scale / band->Scale;
                change += Math.Pow((1 - band->Detail) * Math.Log(band->Noise / noise), 2);
            }
        }

        return change / Math.Max(Model.LiveBands, 1);
    }
}
