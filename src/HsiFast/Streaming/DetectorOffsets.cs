namespace HsiFast;

/// <summary>
/// What each detector element adds to its samples. The evidence is the mean error of predicting the element from the
/// pixel's other bands, so whatever the model can explain, such as a road along the track, is no offset.
/// </summary>
internal sealed unsafe class DetectorOffsets(int columns, int bands, Workspace workspace)
{
    private const int Width = PixelBlock.Width;

    // Four and a half standard errors, squared.
    private const float Significant = 20;

    // The recent errors are a mean over about sixteen lines, so noise gives them a deviation of 0.18.
    private const float RecentGain = 1f / 16, Changed = 0.8f, Stirred = 0.4f;

    private const float LeastTrust = 1e-6f;

    private readonly float* _offsets = LineScreen.TakeLine(workspace, columns, bands);
    private readonly float* _means = LineScreen.TakeLine(workspace, columns, bands);
    private readonly float* _trusts = LineScreen.TakeLine(workspace, columns, bands);
    private readonly float* _recent = LineScreen.TakeLine(workspace, columns, bands);
    private readonly float* _stirred = workspace.Take<float>(PixelBlock.Pad(columns));
    private readonly float* _patterns = workspace.Take<float>(bands);
    private readonly float* _deviations = PixelBlock.Take(workspace, bands);
    private readonly float* _variances = PixelBlock.Take(workspace, bands);
    private readonly float* _dense = PixelBlock.Take(workspace, bands);
    private readonly float* _coefficients = PixelBlock.Take(workspace, SpectralModel.MostRank);

    /// <summary>In the lines' units.</summary>
    [MethodImpl(Inline)]
    public float* Offsets(int strip) => _offsets + LineScreen.BlockStart(strip, bands);

    public void Reset()
    {
        int length = PixelBlock.Pad(columns) * PixelBlock.Pad(bands);
        new Span<float>(_offsets, length).Clear();
        new Span<float>(_means, length).Clear();
        new Span<float>(_trusts, length).Clear();
        new Span<float>(_recent, length).Clear();
        new Span<float>(_stirred, columns).Clear();
        new Span<float>(_patterns, bands).Clear();
    }

    /// <summary>Adds a fitted strip's errors to its elements' means.</summary>
    [MethodImpl(Hot)]
    public void Add<V>(int strip, SpectralModel model, PixelFit fit, float decay)
        where V : unmanaged, ILane<V>
    {
        nint start = LineScreen.BlockStart(strip, bands), end = (nint)bands * Width;
        float* offsets = _offsets + start, means = _means + start, trusts = _trusts + start, recents = _recent + start;
        float* values = fit.Samples.Values, densities = fit.Samples.Densities, predictions = fit.Predictions;
        float* weights = fit.Weights, certainties = fit.Certainties, precisions = fit.Precisions;
        for (int lane = 0; lane < Width; lane += V.Count)
        {
            // When many of a column's bands stir at once, the scene has changed and not the detector.
            float* stirred = _stirred + strip * Width + lane;
            V one = V.Of(1), count = default, usable = V.Load(fit.Samples.Usable + lane);
            V changed = V.Select(V.Of(3) * V.Load(stirred) < usable, V.Of(Changed), V.Of(float.MaxValue));
            V narrowing = V.Min(one, V.Of(16) / V.Load(fit.Widening + lane));
            BandModel* band = model.Bands;
            for (nint at = lane; at < end; at += Width, band++)
            {
                if (!band->IsLive)
                {
                    continue;
                }

                V density = V.Load(densities + at), sharpness = V.Load(certainties + at) * V.Load(precisions + at);
                V error = V.Load(values + at) - V.Load(predictions + at), mean = V.Load(means + at);
                V step = error + (V.Load(offsets + at) - mean) * V.Of(band->Gain), sound = density > default(V);

                // A strong stripe is all outliers, so these keep a little weight, of bounded influence.
                V trust = V.Max(V.Load(weights + at) * narrowing, (V.Of(0.3f) / (one + V.Abs(error))) & sound) * sharpness;
                V recent = V.Load(recents + at), news = LaneMath.Clamp(step * sharpness, V.Of(-2), V.Of(2));
                recent = V.MultiplyAdd((news - recent) & sound, V.Of(RecentGain), recent);
                V kept = V.Select(V.Abs(recent) > changed, V.Of(0.6f), V.Of(decay));
                V total = V.MultiplyAdd(V.Load(trusts + at), kept, trust + V.Of(LeastTrust));
                V.MultiplyAdd(step * (trust / total), V.Of(band->Noise), mean).Store(means + at);
                total.Store(trusts + at);
                recent.Store(recents + at);
                count += one & (V.Abs(recent) > V.Of(Stirred));
            }

            count.Store(stirred);
        }
    }

    /// <summary>Decides anew which of a strip's means are offsets. One thread at a time.</summary>
    [MethodImpl(Hot)]
    public void Decide<V>(int strip, SpectralModel model)
        where V : unmanaged, ILane<V>
    {
        nint start = LineScreen.BlockStart(strip, bands);
        float* offsets = _offsets + start, means = _means + start, trusts = _trusts + start;
        float* deviations = _deviations, variances = _variances, dense = _dense;
        int patterned = 0;
        for (int band = 0; band < bands; band++)
        {
            patterned += Compare<V>(band, model.Bands + band, means, trusts) ? 1 : 0;
        }

        for (int lane = 0; lane < Width; lane += V.Count)
        {
            V misfit = Misfit<V>(lane, model);
            BandModel* band = model.Bands;
            for (nint b = 0, at = lane; b < bands; b++, band++, at += Width)
            {
                float gain = band->IsLive ? band->Gain : 0;
                V deviation = V.Load(deviations + at), variance = V.Load(variances + at), mean = V.Load(means + at);
                V total = V.MultiplyAdd(misfit, V.Of(2 * Contrast(band)), variance), shift = mean * V.Of(gain);
                V stands = V.Min(deviation * deviation, shift * shift) > V.Of(Significant) * total;
                (mean & stands).Store(offsets + at);

                // Where every element has an offset of its own, each gets its Wiener estimate.
                V pattern = V.Of(_patterns[b]), share = V.Max(V.Of(3) * pattern - V.Of(2) * variance, default) / total;
                share = V.Select(stands, default, V.Min(share, V.Of(1)));
                (share * deviation).Store(dense + at);
                share.Store(variances + at);
            }
        }

        AddDense<V>(offsets, model, (float)patterned / model.LiveBands);
    }

    // The variance of a band's samples, in units of its noise.
    [MethodImpl(Inline)]
    private static float Contrast(BandModel* band) =>
        band->IsLive ? MathF.Max(band->Spread * band->Gain * (band->Spread * band->Gain), 1) : 1;

    // Measures one band's means from those of the whole strip, since what they share is scene. Follows the variance of
    // the band's fixed pattern, and returns whether it has one.
    [MethodImpl(Inline)]
    private bool Compare<V>(int index, BandModel* band, float* means, float* trusts)
        where V : unmanaged, ILane<V>
    {
        float pattern = _patterns[index];
        nint first = (nint)index * Width, end = first + Width;
        V one = V.Of(1), gain = V.Of(band->IsLive ? band->Gain : 0), weights = V.Of(1e-20f), sum = default;
        for (nint at = first; at < end; at += V.Count)
        {
            V shift = V.Load(means + at) * gain, variance = one / (V.Load(trusts + at) + V.Of(LeastTrust)) + V.Of(pattern);
            V weight = one / V.MultiplyAdd(shift * shift, V.Of(0.25f), variance);
            (weights, sum) = (weights + weight, V.MultiplyAdd(weight, shift, sum));
            variance.Store(_variances + at);
        }

        // Half of the squared deviations lie above 0.455 of the variance, when that is right.
        float total = V.Sum(weights);
        V centre = V.Of(V.Sum(sum) / total), excess = default;
        for (nint at = first; at < end; at += V.Count)
        {
            V known = V.Load(trusts + at) > V.Of(0.1f), deviation = (V.Load(means + at) * gain - centre) & known;
            deviation.Store(_deviations + at);
            excess += V.Select(deviation * deviation > V.Of(0.455f) * V.Load(_variances + at), one, -one) & known;
        }

        float usual = MathF.Min(Math.Min(columns, Width) / total, pattern + 1);
        _patterns[index] = MathF.Max(pattern + V.Sum(excess) * (0.2f / Width) * usual, 0);
        return pattern > 0.6f * usual;
    }

    // A column that is off in most bands shows something that the model lacks. This is the share of each band's
    // variance that must be allowed for, until half of the bands are within one standard error.
    [MethodImpl(Hot)]
    private V Misfit<V>(int lane, SpectralModel model)
        where V : unmanaged, ILane<V>
    {
        float* deviations = _deviations, variances = _variances;
        V one = V.Of(1), misfit = default;
        while (true)
        {
            V off = default;
            BandModel* band = model.Bands;
            for (nint at = lane, end = (nint)bands * Width; at < end; at += Width, band++)
            {
                V deviation = V.Load(deviations + at);
                off += one & (deviation * deviation > V.MultiplyAdd(misfit, V.Of(Contrast(band)), V.Load(variances + at)));
            }

            V again = (off + off > V.Of(model.LiveBands)) & (misfit < V.Of(1e6f));
            if (V.Bits(again) == 0)
            {
                return misfit;
            }

            misfit = V.Select(again, V.Max(misfit * V.Of(3), V.Of(1e-5f)), misfit);
        }
    }

    // With a pattern in most bands, the part of it that looks like a spectrum of the scene may be just that.
    [MethodImpl(Hot)]
    private void AddDense<V>(float* offsets, SpectralModel model, float patterned)
        where V : unmanaged, ILane<V>
    {
        Matrix loadings = model.Loadings(model.Rank), coefficients = PixelBlock.View(_coefficients, model.Rank);
        Gemm.MultiplyTransposed(loadings, PixelBlock.View(_dense, bands), coefficients);
        Gemm.Multiply(loadings, coefficients, PixelBlock.View(_deviations, bands));
        BandModel* band = model.Bands;
        for (nint at = 0, end = (nint)bands * Width; at < end; band++)
        {
            V signalShare = V.Of(-patterned * band->Kept), noise = V.Of(band->IsLive ? band->Noise : 0);
            for (int lane = 0; lane < Width; lane += V.Count, at += V.Count)
            {
                V dense = V.MultiplyAdd(V.Load(_variances + at) * signalShare, V.Load(_deviations + at), V.Load(_dense + at));
                V.MultiplyAdd(dense, noise, V.Load(offsets + at)).Store(offsets + at);
            }
        }
    }
}
