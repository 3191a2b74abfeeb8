namespace HsiFast;

/// <summary>
/// Keeps a <see cref="SpectralModel"/> current. The <see cref="Evidence"/> of a few strips of each line goes into sums
/// that forget. The basis then moves by one step of subspace iteration, in which a few made-up spectra stand for all
/// earlier lines.
/// </summary>
internal sealed unsafe class OnlineModel
{
    /// <summary>The most strips of a line that are learned from.</summary>
    public const int MostStrips = 8;

    private const int Width = PixelBlock.Width;
    private const int MostPastBlocks = 2 * SpectralModel.MostVectors / Width;

    // Once so many pixels are remembered, fewer strips of each line are enough.
    private const int ManyPixels = 8192, FewStrips = 2;

    // A component weaker than this, with the noise as 1, gains less than it costs.
    private const double WeakestVariance = 1.2;

    private readonly int _bands, _strips;
    private readonly LineParts _parts;
    private readonly Evidence _evidence;
    private readonly FilledCube _filled;
    private readonly SubspaceTracker _tracker;
    private readonly RecentAxes _axes;
    private readonly BandReservoir _reservoir;
    private readonly double* _sums, _factors, _oldBasis, _shift;
    private readonly long* _births;
    private int _lines, _updates;

    public OnlineModel(int columns, int horizon, LineParts parts, Workspace workspace)
    {
        int bands = parts.Tables.Bands;
        (_bands, _strips, _parts) = (bands, PixelBlock.Pad(columns) / Width, parts);
        Model = new SpectralModel(bands, workspace);
        Forgetting = new Forgetting(horizon, Math.Min(columns, MostStrips * Width));
        _filled = new FilledCube(Blocks(MostStrips + MostPastBlocks), workspace, 1);
        _evidence = new Evidence(Model, parts, _filled, workspace);
        _tracker = new SubspaceTracker(Model, workspace);
        _axes = new RecentAxes(Model, workspace);
        _reservoir = new BandReservoir(columns, bands, workspace);
        _sums = workspace.Take<double>((long)bands * NoiseTally.Count);
        _factors = workspace.Take<double>(bands);
        _shift = workspace.Take<double>(bands);
        _oldBasis = workspace.Take<double>((long)Model.Capacity * bands);
        _births = workspace.Take<long>(bands);
    }

    public SpectralModel Model { get; }

    public Forgetting Forgetting { get; }

    /// <summary>The bands have been profiled, so pixels can be fitted.</summary>
    public bool HasStarted { get; private set; }

    public bool IsLearning => !Forgetting.HasSettled;

    /// <summary>The strips of the next line to learn from.</summary>
    public int StripsWanted => Forgetting.IsSettled && Forgetting.Memory >= ManyPixels ? FewStrips : MostStrips;

    /// <summary>The band varies, and has done so for long enough to be restored.</summary>
    [MethodImpl(Inline)]
    public bool Knows(int band) =>
        Model.Bands[band].IsLive && Forgetting.HasSettled && Forgetting.Now >= _births[band] + Forgetting.StartLength;

    public void Reset()
    {
        (HasStarted, Model.Rank, Model.Vectors, _lines, _updates) = (false, 0, 0, 0, 0);
        Forgetting.Reset();
        _reservoir.Reset();
        _axes.Reset();
        _evidence.Clear();
        new Span<double>(_sums, _bands * NoiseTally.Count).Clear();
        new Span<long>(_births, _bands).Clear();
        _parts.Tables.Fill(this);
    }

    /// <summary>Keeps some of a strip's pixels for profiling the bands.</summary>
    [MethodImpl(Inline)]
    public void Gather(int strip, Matrix samples) =>
        _reservoir.Add(samples, _parts.Pixels, strip, eagerly: !Forgetting.IsSettled, _parts.Observer);

    /// <summary>Profiles the bands, if enough pixels have been gathered.</summary>
    [MethodImpl(Hot)]
    public void TryStart(WorkerTeam team)
    {
        if (_reservoir.CanStart && _reservoir.Start(Model.Bands, team))
        {
            HasStarted = true;
            Model.Tabulate();
            _parts.Tables.Fill(this);
        }
    }

    /// <summary>Learns from a strip that has had its quick fit. One thread at a time.</summary>
    [MethodImpl(Inline)]
    public void Add<V>(int strip, Matrix samples, QuickFit quick)
        where V : unmanaged, ILane<V>
    {
        Gather(strip, samples);
        Matrix rough = _parts.Prior.Rough(strip, Model.Rank);
        _axes.Add<V>(rough.Data, rough.Stride, _parts.Pixels.Fitted + strip * Width);
        _evidence.Add<V>(strip, samples, quick, boldly: !Forgetting.IsSettled);
    }

    /// <summary>Updates the model. Long lines wait for more evidence, since an update is small beside them.</summary>
    /// <returns>False if the lines have left the range that the model can follow, so that it must be reset.</returns>
    [MethodImpl(Hot)]
    public bool EndLine<V>(WorkerTeam team)
        where V : unmanaged, ILane<V>
    {
        _lines++;
        if (_strips >= 4 * MostStrips && _evidence.Blocks < MostStrips)
        {
            return true;
        }

        if (_evidence.Pixels > 0)
        {
            Forgetting.Advance(_lines, _evidence.Pixels, _evidence.RareShare, _evidence.IsTooQuiet<V>());
            if (_reservoir.Refresh(Model.Bands, _births, Forgetting.Now, eagerly: !Forgetting.IsSettled, team))
            {
                Forgetting.StartOver();
            }

            LearnBands<V>();
            if (!IsSound())
            {
                return false;
            }

            MoveBasis(team);
            _parts.Prior.Rotate(Model, _axes.Rotation, _shift);
            _parts.Tables.Fill(this);
        }

        _evidence.Clear();
        _lines = 0;
        return true;
    }

    // Within these bounds, the next step of the basis cannot overflow. NaN fails them.
    [MethodImpl(Hot)]
    private bool IsSound()
    {
        bool sound = true;
        for (int b = 0; b < _bands; b++)
        {
            BandModel* band = Model.Bands + b;
            sound &= !band->IsLive || (MathF.Abs(band->Mean) + band->Noise < 1e37f && _factors[b] is > 1e-4 and < 1e4);
        }

        for (int j = 0; j < Model.Vectors; j++)
        {
            sound &= Model.Variances[j] < 1e13;
        }

        return sound;
    }

    [MethodImpl(Inline)]
    private PixelGrid Blocks(int count) => new(new CubeShape(count, Width, _bands));

    [MethodImpl(Hot)]
    private void LearnBands<V>()
        where V : unmanaged, ILane<V>
    {
        (double decay, double memory) = (Forgetting.Decay, Forgetting.Memory);
        double echo = 0;
        for (int b = 0; b < _bands; b++)
        {
            echo += NoiseTally.Echo(_sums + (long)b * NoiseTally.Count) / Model.LiveBands;
        }

        for (int b = 0; b < _bands; b++)
        {
            BandModel* band = Model.Bands + b;
            double* sums = _sums + (long)b * NoiseTally.Count;
            (_filled.Scales[b], _factors[b], _shift[b]) = (0, 0, 0);
            if (!band->IsLive)
            {
                continue;
            }

            for (int kind = 0; kind < NoiseTally.Count; kind++)
            {
                // A sum that nothing feeds must not decay into slow subnormal numbers.
                double sum = decay * sums[kind] + _evidence.Total<V>(b, (Tally)kind);
                sums[kind] = Math.Abs(sum) > 1e-100 ? sum : 0;
            }

            (double mean, double noise, double scale) = (band->Mean, band->Noise, band->Scale);
            band->Mean += (float)(noise * _evidence.Total<V>(b, Tally.Filled) / memory);
            Recentre(sums, (band->Mean - mean) / noise);

            // A range that lags behind a rise in the noise would overstate the density of outliers.
            band->High = MathF.Max(band->High, band->Low + 6 * band->Noise * (Forgetting.IsNoiseFalling ? 0 : 1));
            if (sums[(int)Tally.Trust] > 1e-6)
            {
                NoiseTally.Learn(band, sums, memory, Model.Rank, learnSlope: Forgetting.IsSettled, Math.Max(echo, 0));
            }

            Rescale(sums, noise / band->Noise);
            (_filled.Scales[b], _factors[b]) = (noise / band->Scale, scale / band->Scale);
            _shift[b] = (band->Mean - mean) / band->Scale;
        }
    }

    [MethodImpl(Inline)]
    private static void Recentre(double* sums, double shift)
    {
        sums[(int)Tally.TrustPP] += shift * (shift * sums[(int)Tally.Trust] - 2 * sums[(int)Tally.TrustP]);
        sums[(int)Tally.TrustP] -= shift * sums[(int)Tally.Trust];
        sums[(int)Tally.TrustEP] -= shift * sums[(int)Tally.TrustE];
    }

    [MethodImpl(Inline)]
    private static void Rescale(double* sums, double factor)
    {
        sums[(int)Tally.TrustP] *= factor;
        sums[(int)Tally.TrustPP] *= factor * factor;
        sums[(int)Tally.TrustE] *= factor * factor;
        sums[(int)Tally.TrustEWeight] *= factor * factor;
        sums[(int)Tally.TrustEP] *= factor * factor * factor;
    }

    [MethodImpl(Hot)]
    private void MoveBasis(WorkerTeam team)
    {
        _axes.TurnBack(_factors);
        int before = Model.Vectors;
        for (int j = 0; j < before; j++)
        {
            for (long band = 0, at = (long)j * _bands; band < _bands; band++, at++)
            {
                _oldBasis[at] = Model.Basis[at] * _factors[band];
            }
        }

        _tracker.Rescale(_factors);

        // The past is its signal, carried into the new units, plus unit noise along the present basis.
        long memory = (long)Math.Ceiling(Forgetting.Memory);
        double past = Math.Max(Forgetting.Memory - _evidence.Pixels, 0);
        int spectra = _evidence.Blocks * Width;
        for (int j = 0; j < Model.Vectors; j++)
        {
            double variance = j < before ? Math.Max(Model.Variances[j], 0) : 1;
            AddSpectrum(spectra++, Model.Basis + (long)j * _bands, Math.Sqrt(past * Math.Min(variance, 1)));
            if (variance > 1)
            {
                AddSpectrum(spectra++, _oldBasis + (long)j * _bands, Math.Sqrt(past * (variance - 1)));
            }
        }

        while (spectra % Width != 0)
        {
            AddSpectrum(spectra++, Model.Basis, 0);
        }

        _filled.Start(Blocks(spectra / Width));
        _tracker.Step(_filled, memory, SpectralModel.MostRank, team);
        Model.Rank = ChooseRank();
        _axes.Turn();
        Model.Tabulate();
    }

    // Variances are measured on pixels that the basis has not yet seen, so noise lifts them far less than in a batch.
    // The rank grows slowly at first, so that stripes and outliers are known before a component could take them in.
    [MethodImpl(Inline)]
    private int ChooseRank()
    {
        _updates = Math.Min(_updates + 1, 2 * SpectralModel.MostRank - 2);
        double reach = 1 + Math.Sqrt(Model.LiveBands / (6 * Forgetting.Memory));
        double least = Math.Max(1.03 * reach * reach, WeakestVariance);
        int rank = 1;
        while (rank < Math.Min(Model.Vectors, 1 + _updates / 2) && Model.Variances[rank] > least)
        {
            rank++;
        }

        return rank;
    }

    // Stores a whitened spectrum in the units of the line's own.
    [MethodImpl(Hot)]
    private void AddSpectrum(int index, double* direction, double length)
    {
        float* sample = _filled.Block(index / Width, 0) + index % Width;
        double* scales = _filled.Scales;
        for (nint band = 0, end = _bands; band < end; band++, sample += Width)
        {
            *sample = scales[band] > 0 ? (float)(direction[band] * length / scales[band]) : 0;
        }
    }
}
