namespace HsiFast;

/// <summary>
/// Keeps a <see cref="SpectralModel"/> current. A few strips of each line get the full <see cref="PixelFit"/>, and
/// go into sums that forget. The basis then moves by one step of subspace iteration, in which a few made-up spectra
/// stand for all earlier lines.
/// </summary>
internal sealed unsafe class OnlineModel
{
    /// <summary>The most strips of a line that are learned from.</summary>
    public const int MostStrips = 8;

    private const int Width = PixelBlock.Width;
    private const int MostPastBlocks = 2 * SpectralModel.MostVectors / Width;

    // Once so many pixels are remembered, fewer strips of each line are enough.
    private const int ManyPixels = 8192, FewStrips = 2;

    // No pixel counts for more than this many times the mean squared distance from the mean spectrum.
    private const float MostEnergy = 16;

    private readonly int _bands, _strips;
    private readonly LineParts _parts;
    private readonly PixelFit _fit;
    private readonly NoiseTally _tally;
    private readonly FilledCube _filled;
    private readonly SubspaceTracker _tracker;
    private readonly BandReservoir _reservoir;
    private readonly double* _sums, _factors, _oldBasis, _shift;
    private readonly float* _levels, _unused, _noRowOffsets;
    private readonly long* _births;
    private int _blocks, _pixels, _rarePixels, _lines, _updates;

    public OnlineModel(int columns, int horizon, LineParts parts, Workspace workspace)
    {
        int bands = parts.Tables.Bands;
        (_bands, _strips, _parts) = (bands, PixelBlock.Pad(columns) / Width, parts);
        Model = new SpectralModel(bands, workspace);
        Forgetting = new Forgetting(horizon, Math.Min(columns, MostStrips * Width));
        _fit = new PixelFit(bands, workspace);
        _tally = new NoiseTally(bands, workspace);
        _filled = new FilledCube(Blocks(MostStrips + MostPastBlocks), workspace, 1);
        _tracker = new SubspaceTracker(Model, workspace);
        _reservoir = new BandReservoir(columns, bands, workspace);
        _sums = workspace.Take<double>((long)bands * NoiseTally.Count);
        _factors = workspace.Take<double>(bands);
        _shift = workspace.Take<double>(bands);
        _oldBasis = workspace.Take<double>((long)Model.Capacity * bands);
        _levels = workspace.Take<float>(Width);
        _unused = workspace.Take<float>(2L * bands);
        _noRowOffsets = workspace.Take<float>(bands);
        _births = workspace.Take<long>(bands);
    }

    public SpectralModel Model { get; }

    public Forgetting Forgetting { get; }

    /// <summary>The bands have been profiled, so pixels can be fitted.</summary>
    public bool HasStarted { get; private set; }

    public bool IsLearning => Forgetting.Now < Forgetting.StartLength;

    /// <summary>The strips of the next line to learn from.</summary>
    public int StripsWanted => Forgetting.IsSettled && Forgetting.Memory >= ManyPixels ? FewStrips : MostStrips;

    /// <summary>The band varies, and has done so for long enough to be restored.</summary>
    [MethodImpl(Inline)]
    public bool Knows(int band) => Model.Bands[band].IsLive && Forgetting.Now >= _births[band] + Forgetting.StartLength;

    public void Reset()
    {
        (HasStarted, Model.Rank, Model.Vectors, _updates) = (false, 0, 0, 0);
        Forgetting.Reset();
        _reservoir.Reset();
        ClearEvidence();
        new Span<double>(_sums, _bands * NoiseTally.Count).Clear();
        new Span<long>(_births, _bands).Clear();
        _parts.Tables.Fill(this);
    }

    /// <summary>Keeps some of a strip's pixels for profiling the bands.</summary>
    [MethodImpl(Inline)]
    public void Gather(int strip, Matrix samples) => _reservoir.Add(
        samples, _parts.Pixels.Marks + strip * Width, Forgetting.Decay < 0.9 ? 4 : 2, _parts.Observer);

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

    /// <summary>Fits a strip under the prior that the quick fit had, and adds it to the evidence. One thread at a time.</summary>
    [MethodImpl(Hot)]
    public void Add<V>(int strip, Matrix samples, QuickFit quick)
        where V : unmanaged, ILane<V>
    {
        Gather(strip, samples);
        Load<V>(strip, samples);
        int length = Model.Rank * Width;
        new Span<float>(quick.PriorMeans, length).CopyTo(new Span<float>(_fit.PriorMean, length));
        new Span<float>(quick.PriorPrecisions, length).CopyTo(new Span<float>(_fit.PriorPrecision, length));
        _fit.GuessWeights<V>(Model);
        _fit.Run<V>(Model);
        for (int lane = 0; lane < Width; lane++)
        {
            _pixels += _fit.Samples.Usable[lane] > 0 ? 1 : 0;
            _rarePixels += _fit.Widening[lane] > 1 ? 1 : 0;
        }

        BoundInfluence<V>(_fit);
        _tally.Add<V>(Model, _fit, _filled.Block(_blocks++, 0), _levels, _unused, _unused + _bands);
    }

    /// <summary>Learns from the evidence. In a long line that costs little beside the rest, and waits for more of it.</summary>
    [MethodImpl(Hot)]
    public void EndLine<V>(WorkerTeam team)
        where V : unmanaged, ILane<V>
    {
        _lines++;
        if (_strips >= 4 * MostStrips && _blocks < MostStrips)
        {
            return;
        }

        if (_pixels > 0)
        {
            int oldRank = Model.Rank;
            Forgetting.Advance(_lines, _pixels, FitsLines<V>());
            LearnBands<V>();
            if (_reservoir.Refresh(Model.Bands, _births, Forgetting.Now, team))
            {
                Forgetting.StartOver();
            }

            MoveBasis(team);
            _parts.Prior.Rotate(Model, _oldBasis, oldRank, _shift);
            _parts.Tables.Fill(this);
        }

        ClearEvidence();
    }

    [MethodImpl(Inline)]
    private void ClearEvidence()
    {
        _tally.Clear();
        (_blocks, _pixels, _rarePixels, _lines) = (0, 0, 0, 0);
    }

    [MethodImpl(Hot)]
    private void Load<V>(int strip, Matrix samples)
        where V : unmanaged, ILane<V>
    {
        float* raw = _fit.Samples.Raw;
        float** rows = stackalloc float*[Width];
        Matrix offsets = _parts.Elements.Offsets.SliceRows(strip * Width, samples.Rows);
        PixelBlock.Gather<V>(LineView.ListRows(offsets, rows), _bands, 0, _fit.Samples.ColumnOffsets);
        for (int lane = 0; lane < Width; lane++)
        {
            rows[lane] = _parts.Pixels.Has(strip * Width + lane, PixelMarks.Present) ? samples.Row(lane) : null;
        }

        PixelBlock.Gather<V>(rows, _bands, float.NaN, raw);
        var rule = new Observer.Rule<V>(_parts.Observer);
        for (nint at = 0, end = (nint)_bands * Width; at < end; at += V.Count)
        {
            V.Select(rule.IsObserved(V.Load(raw + at)), V.Load(raw + at), V.Of(float.NaN)).Store(raw + at);
        }

        _fit.Samples.Whiten<V>(Model, _noRowOffsets);
    }

    [MethodImpl(Inline)]
    private PixelGrid Blocks(int count) => new(new CubeShape(count, Width, _bands));

    [MethodImpl(Inline)]
    private double Total<V>(int band, Tally tally)
        where V : unmanaged, ILane<V>
    {
        V sum = default;
        for (int lane = 0; lane < Width; lane += V.Count)
        {
            sum += V.Load(_tally.Of(band, tally) + lane);
        }

        return V.Sum(sum);
    }

    // The fit bounds a pixel's residual but not its signal, so one wild line could outweigh a thousand others.
    [MethodImpl(Hot)]
    private void BoundInfluence<V>(PixelFit fit)
        where V : unmanaged, ILane<V>
    {
        double variance = _bands;
        for (int j = 0; j < Model.Rank; j++)
        {
            variance += Model.Variances[j];
        }

        float* values = fit.Samples.Values, predictions = fit.Predictions;
        for (nint lane = 0, end = (nint)_bands * Width; lane < Width; lane += V.Count)
        {
            V energy = default, limit = V.Of((float)(MostEnergy * variance));
            for (nint at = lane; at < end; at += Width)
            {
                energy = V.MultiplyAdd(V.Load(predictions + at), V.Load(predictions + at), energy);
            }

            V shrink = V.Sqrt(limit / V.Max(energy, limit));
            for (nint at = V.Bits(energy > limit) != 0 ? lane : end; at < end; at += Width)
            {
                V predicted = V.Load(predictions + at), error = V.Load(values + at) - predicted;
                (predicted * shrink).Store(predictions + at);
                V.MultiplyAdd(predicted, shrink, error).Store(values + at);
            }
        }
    }

    // False if most pixels were rare, or if the noise is far below the model's.
    [MethodImpl(Hot)]
    private bool FitsLines<V>()
        where V : unmanaged, ILane<V>
    {
        double trust = 0, squares = 0;
        for (int band = 0; band < _bands; band++)
        {
            trust += Total<V>(band, Tally.Trust);
            squares += Total<V>(band, Tally.TrustE);
        }

        return 2 * _rarePixels <= _pixels && squares >= 0.6 * trust;
    }

    [MethodImpl(Hot)]
    private void LearnBands<V>()
        where V : unmanaged, ILane<V>
    {
        (double decay, double memory) = (Forgetting.Decay, Forgetting.Memory);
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
                // The small term keeps a sum that nothing feeds from decaying into slow subnormal numbers.
                sums[kind] = decay * sums[kind] + Total<V>(b, (Tally)kind) + 1e-30;
            }

            (double mean, double noise, double scale) = (band->Mean, band->Noise, band->Scale);
            band->Mean += (float)(noise * Total<V>(b, Tally.Filled) / memory);
            Recentre(sums, (band->Mean - mean) / noise);
            if (sums[(int)Tally.Trust] > 1e-6)
            {
                NoiseTally.Learn(band, sums, memory, Model.Rank, learnSlope: Forgetting.IsSettled);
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
        sums[(int)Tally.TrustEP] *= factor * factor * factor;
    }

    [MethodImpl(Hot)]
    private void MoveBasis(WorkerTeam team)
    {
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
        double past = Math.Max(Forgetting.Memory - _pixels, 0);
        int spectra = _blocks * Width;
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

        // The rank grows slowly, so that stripes and outliers are known before a component could take them in.
        _updates = Math.Min(_updates + 1, SpectralModel.MostRank * 2);
        _filled.Start(Blocks(spectra / Width));
        int most = Math.Min(1 + _updates / 2, SpectralModel.MostRank);
        _tracker.Step(_filled, memory, most, team);
        if (Tune.A > 0)
        {
            double reach = 1 + Math.Sqrt(Model.LiveBands / (Tune.A * memory));
            Model.Rank = 1;
            while (Model.Rank < Math.Min(Model.Vectors, most) && Model.Variances[Model.Rank] > 1.03 * reach * reach) Model.Rank++;
        }

        Model.Tabulate();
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
