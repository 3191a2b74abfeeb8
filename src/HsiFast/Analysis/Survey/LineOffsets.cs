namespace HsiFast;

/// <summary>The stripes and dead lines along one axis of a grid. Each table has a row for each line.</summary>
internal sealed unsafe class LineOffsets(int mostLines, int bands, Workspace workspace)
{
    // A shorter line says too little to tell a defect from chance.
    private const int ShortestLine = 8;

    // With fewer bands than this, a stripe cannot be told from a line in the scene.
    private const int FewestBands = 4;

    // Bands of high leverage see each other's stripes, so a full step for each would overshoot.
    private const float DampingPerLeverage = 0.5f;

    // Above this leverage, a band's errors are largely the scene's, and line up without any stripe.
    private const float MostDenseLeverage = 0.3f;

    // Four standard errors, squared.
    private const float Significant = 16;

    private readonly float* _dense = workspace.Take<float>(Lanes.Pad(bands));
    private readonly float* _limits = workspace.Take<float>(Lanes.Pad(bands));
    private readonly float* _noise = workspace.Take<float>(Lanes.Pad(bands));
    private readonly float* _damping = workspace.Take<float>(Lanes.Pad(bands));
    private readonly float* _reaches = workspace.Take<float>(Lanes.Pad(bands));
    private readonly float* _stakes = workspace.Take<float>(Lanes.Pad(bands));
    private readonly float* _common = workspace.Take<float>(Lanes.Pad(bands));
    private readonly float* _coefficients = workspace.Take<float>(SpectralModel.MostRank);
    private int _length;
    private bool _movedFar;

    /// <summary>In the cube's units; NaN on a dead line.</summary>
    public Matrix Offsets { get; } = Matrix.Take(workspace, mostLines, bands);

    /// <summary>The totals of <see cref="Tally.LineTrust"/>: the reciprocal variance of a line's mean error.</summary>
    public Matrix Trust { get; } = Matrix.Take(workspace, mostLines, bands);

    /// <summary>The totals of <see cref="Tally.LineError"/>, which <see cref="Update"/> uses up.</summary>
    public Matrix Errors { get; } = Matrix.Take(workspace, mostLines, bands);

    public int Lines { get; private set; }

    /// <summary>
    /// In most bands every line has an offset of its own. The part of those in the signal's span remains.
    /// </summary>
    public bool MostlyDense { get; private set; }

    /// <summary>Forgets which bands are striped throughout. A band stays so until then, lest it flicker.</summary>
    public void Forget() => new Span<float>(_dense, Lanes.Pad(bands)).Clear();

    /// <summary>Forgets all stripes, and marks the lines of a band that hold one value throughout as dead.</summary>
    [MethodImpl(Hot)]
    public void Start(in PixelGrid grid, bool areRows, bool* still, SpectralModel model)
    {
        (Lines, _length) = areRows ? (grid.Rows, grid.Columns) : (grid.Columns, grid.Rows);
        MostlyDense = false;
        Offsets.SliceRows(0, Lines).Clear();
        Trust.SliceRows(0, Lines).Clear();
        float* first = _limits, seen = _common;
        for (int line = 0; line < Lines && _length >= ShortestLine; line++)
        {
            // A band's count turns negative once it has varied, which for nearly all is at the second pixel.
            int undecided = 0;
            for (int band = 0; band < bands; band++)
            {
                seen[band] = model.Bands[band].IsLive && !model.Bands[band].IsCoarse ? 0 : -1;
                undecided += seen[band] == 0 ? 1 : 0;
            }

            for (int step = 0; step < _length && undecided > 0; step++)
            {
                (int row, int column) = areRows ? (line, step) : (step, line);
                nint offset = grid.Offset(row, column);
                for (int band = still[(long)row * grid.Columns + column] ? bands : 0; band < bands; band++)
                {
                    if (seen[band] >= 0 && grid.IsObserved(offset + band))
                    {
                        bool varies = seen[band] > 0 && grid.Samples[offset + band] != first[band];
                        (first[band], seen[band]) = (grid.Samples[offset + band], varies ? -1 : seen[band] + 1);
                        undecided -= varies ? 1 : 0;
                    }
                }
            }

            for (int band = undecided > 0 && !IsDrawn(model, first, seen) ? 0 : bands; band < bands; band++)
            {
                Offsets[line, band] = seen[band] >= ShortestLine ? float.NaN : 0;
            }
        }
    }

    /// <summary>
    /// Estimates the stripes anew. Returns the mean squared change of an offset, in units of the noise.
    /// </summary>
    public double Update(SpectralModel model)
    {
        double change = 0;
        _movedFar = false;
        if (_length >= ShortestLine && model.LiveBands >= FewestBands)
        {
            Lanes.Run(new Updating(this, model, &change));
        }

        // A strong stripe is underestimated while its samples count as outliers, so even one needs another look.
        return Math.Max(change / ((double)Lines * Math.Max(model.LiveBands, 1)), _movedFar ? 0.008 : 0);
    }

    /// <summary>
    /// Whether an offset stands so far out that chance would hardly give one like it in the whole cube.
    /// </summary>
    public bool IsCertain(int line, int band, SpectralModel model)
    {
        double shift = Offsets[line, band] * model.Bands[band].Gain;
        return shift * shift * Trust[line, band] > 2 * Math.Log((double)Lines * bands) + 6;
    }

    // In a cube with next to no noise, a line of one plausible spectrum belongs to the scene.
    private bool IsDrawn(SpectralModel model, float* values, float* seen)
    {
        int plausible = 0;
        for (int b = 0; b < bands; b++)
        {
            BandModel* band = model.Bands + b;
            bool within = values[b] > band->Low && values[b] < band->High;
            plausible += seen[b] >= ShortestLine && within && band->IsNearlyClean ? 1 : 0;
        }

        return 2 * plausible > model.LiveBands;
    }

    private void TabulateBands(SpectralModel model)
    {
        for (int b = 0; b < Lanes.Pad(bands); b++)
        {
            BandModel band = b < bands && model.Bands[b].IsLive ? model.Bands[b] : new BandModel { Noise = 1 };
            (_noise[b], _reaches[b]) = (band.Noise, (band.Ceiling - band.Floor) / band.Noise);
            (_stakes[b], _damping[b]) = (1 - band.Detail, 1 - DampingPerLeverage * band.Leverage);

            // A band that only its neighbours predict errs alike all along a straight edge, however long.
            _limits[b] = 4 * _length * MathF.Pow(band.Leverage, 16);
        }
    }

    // What all lines share belongs to the band's mean. Lines that are far off count for little.
    [MethodImpl(Inline)]
    private V CommonError<V>(int band)
        where V : unmanaged, ILane<V>
    {
        V total = V.Of(1e-12f), sum = default;
        for (int line = 0; line < Lines; line++)
        {
            V trust = V.Load(Trust.Row(line) + band), error = V.Load(Errors.Row(line) + band);
            V weight = V.Of(1) / (V.Of(1) + error * error / V.Max(trust * V.Of(Significant), V.Of(1e-12f)));
            (total, sum) = (total + weight * trust, sum + weight * error);
        }

        return sum / total;
    }

    // Leaves each line's whole shift in Errors, and finds the bands where nearly every line has one of its own.
    [MethodImpl(Hot)]
    private void MeasureShifts<V>(int band)
        where V : unmanaged, ILane<V>
    {
        V one = V.Of(1), gain = one / V.Load(_noise + band), lastShift = default, lastTrust = default;
        V lines = default, calm = default, smooth = default, roughness = default;
        V common = CommonError<V>(band), damping = V.Load(_damping + band);
        for (int line = 0; line < Lines; line++)
        {
            V trust = V.Load(Trust.Row(line) + band), known = trust > V.Of(1e-12f);
            V error = V.Load(Errors.Row(line) + band) / trust - common;

            // A line that is far off has no weight in the fit, so no other band sees it.
            V share = V.Select(V.Abs(error) > V.Of(4), one, damping);
            V shift = V.MultiplyAdd(error, share, V.Load(Offsets.Row(line) + band) * gain) & known;
            shift.Store(Errors.Row(line) + band);
            V step = shift - lastShift, jump = (step * step * trust * lastTrust / (trust + lastTrust)) & known;
            lines += one & known;
            calm += one & known & (shift * shift * trust < one);
            smooth += one & known & (jump < one);
            roughness += jump;
            (lastShift, lastTrust) = (shift, trust);
        }

        // Noise alone leaves 68% of the lines within one standard error. Scene structure varies slowly across lines.
        V dense = (V.Max(calm, smooth) < lines * V.Of(0.35f)) & (lines >= V.Of(2 * ShortestLine))
            & (damping > V.Of(1 - DampingPerLeverage * MostDenseLeverage));

        // Where lines scatter more than noise explains, a stripe must stand out further.
        V excess = V.Max(V.Of(0.68f) * lines / V.Max(calm, one), one);
        dense |= V.Load(_dense + band);
        dense.Store(_dense + band);
        V limit = V.Of(Significant) * V.Max((roughness / lines) & dense, excess * excess);
        (limit + V.Load(_limits + band)).Store(_limits + band);
    }

    [MethodImpl(Hot)]
    private double UpdateLine<V>(int line, SpectralModel model)
        where V : unmanaged, ILane<V>
    {
        float* shifts = Errors.Row(line), trusts = Trust.Row(line), offsets = Offsets.Row(line), common = _common;
        V one = V.Of(1), known = default, off = default, change = default;
        for (int band = 0; band < bands; band += V.Count)
        {
            V shift = V.Load(shifts + band), trust = V.Load(trusts + band), limit = V.Load(_limits + band);
            known += one & (trust > default(V));
            off += one & (shift * shift * trust > limit * V.Of(0.25f));
            (shift & V.Load(_dense + band) & (shift * shift * trust <= limit)).Store(common + band);
        }

        if (MostlyDense)
        {
            RemoveSignal(model);
        }

        // A line that is off in most bands is a feature of the scene, such as a road.
        V isDefect = V.Of(2 * V.Sum(off)) <= V.Of(V.Sum(known));
        for (int band = 0; band < bands; band += V.Count)
        {
            V shift = V.Load(shifts + band), before = V.Load(offsets + band), noise = V.Load(_noise + band);
            V stands = shift * shift * V.Load(trusts + band) > V.Load(_limits + band), alive = V.Equal(before, before);
            shift = V.Select(stands, shift & isDefect, V.Load(common + band) & V.Load(_dense + band));
            shift = LaneMath.Clamp(shift, -V.Load(_reaches + band), V.Load(_reaches + band));
            V.Select(alive, shift * noise, before).Store(offsets + band);
            V step = ((shift - before / noise) & alive) * V.Load(_stakes + band);
            change += V.Min(step * step, one);
            _movedFar |= V.Bits(V.Abs(step) > V.Of(2)) != 0;
        }

        return V.Sum(change);
    }

    // With stripes in most bands, the part of them that looks like a spectrum of the scene may be just that.
    private void RemoveSignal(SpectralModel model)
    {
        Matrix loadings = model.Loadings(model.Rank);
        Gemm.Multiply(new Matrix(_common, 1, bands), loadings, new Matrix(_coefficients, 1, model.Rank));
        for (int j = 0; j < model.Rank; j++)
        {
            _coefficients[j] /= -model.PairSums[SpectralModel.PairCount(j) + j];
        }

        var column = new Matrix(_common, bands, 1);
        Gemm.Multiply(loadings, new Matrix(_coefficients, model.Rank, 1), column, accumulate: true);
    }

    private readonly struct Updating(LineOffsets owner, SpectralModel model, double* change) : ILaneKernel
    {
        [MethodImpl(Hot)]
        public void Run<V>()
            where V : unmanaged, ILane<V>
        {
            int bands = model.BandCount, dense = 0;
            owner.TabulateBands(model);
            for (int band = 0; band < bands; band += V.Count)
            {
                owner.MeasureShifts<V>(band);
                dense += (int)uint.PopCount(V.Bits(V.Load(owner._dense + band)));
            }

            owner.MostlyDense = 2 * dense > model.LiveBands;
            for (int line = 0; line < owner.Lines; line++)
            {
                *change += owner.UpdateLine<V>(line, model);
            }
        }
    }
}
