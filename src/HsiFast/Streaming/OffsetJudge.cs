namespace HsiFast;

/// <summary>
/// Decides which of the elements' mean errors are offsets, a strip at a time. One that stands far out is taken whole.
/// In a band where every element has an offset of its own, each gets its Wiener estimate.
/// </summary>
internal sealed unsafe class OffsetJudge(
    DetectorElements elements, PatternSignal signal, BandTables tables, Workspace workspace)
{
    private const int Width = PixelBlock.Width;

    // Four and a half standard errors, squared.
    private const float Significant = 20;

    // No model is exact, so however long the memory, an offset must exceed this share of the band's contrast.
    private const float LeastMisfit = 1e-6f;

    // The variance of each band's fixed pattern, in units of its noise.
    private readonly float* _patterns = workspace.Take<float>(tables.Stride);
    private readonly Matrix _deviations = Matrix.Take(workspace, Width, tables.Stride);
    private readonly Matrix _variances = Matrix.Take(workspace, Width, tables.Stride);

    public void Reset() => new Span<float>(_patterns, tables.Stride).Clear();

    [MethodImpl(Hot)]
    public void Decide<V>(int strip)
        where V : unmanaged, ILane<V>
    {
        int first = strip * Width, count = Math.Min(Width, elements.Offsets.Rows - first), patterned = 0;
        for (int band = 0; band < tables.Bands; band += V.Count)
        {
            patterned += (int)uint.PopCount(V.Bits(Compare<V>(band, first, count)));
        }

        for (int pixel = 0; pixel < count; pixel++)
        {
            Decide<V>(first + pixel, _deviations.Row(pixel), _variances.Row(pixel));
        }

        signal.IsWanted = 2 * patterned > tables.LiveBands;
        if (signal.IsWanted)
        {
            signal.Correct<V>(first, _deviations.SliceRows(0, count), _patterns, elements.Offsets);
        }
    }

    [MethodImpl(Inline)]
    private V Gain<V>(nint band)
        where V : unmanaged, ILane<V>
    {
        V gain = V.Load(tables.Gains + band);
        return gain & V.Equal(gain, gain);
    }

    // Measures the means from those of the whole strip, since what they share is scene. Follows the variance of the
    // fixed pattern, and returns a mask of the bands that have one.
    [MethodImpl(Hot)]
    private V Compare<V>(int band, int first, int count)
        where V : unmanaged, ILane<V>
    {
        Matrix means = elements.Means.SliceRows(first, count), trusts = elements.Trusts.SliceRows(first, count);
        V one = V.Of(1), gain = Gain<V>(band), pattern = V.Load(_patterns + band);
        V weights = V.Of(1e-20f), sum = default;
        for (int pixel = 0; pixel < count; pixel++)
        {
            V variance = one / (V.Load(trusts.Row(pixel) + band) + V.Of(DetectorElements.LeastTrust)) + pattern;
            V shift = V.Load(means.Row(pixel) + band) * gain;
            V weight = one / V.MultiplyAdd(shift * shift, V.Of(0.25f), variance);
            (weights, sum) = (weights + weight, V.MultiplyAdd(weight, shift, sum));
            variance.Store(_variances.Row(pixel) + band);
        }

        // Half of the squared deviations lie above 0.455 of the variance, when that is right.
        V centre = sum / weights, excess = default;
        for (int pixel = 0; pixel < count; pixel++)
        {
            V known = V.Load(trusts.Row(pixel) + band) > V.Of(0.01f);
            V deviation = (V.Load(means.Row(pixel) + band) * gain - centre) & known;
            deviation.Store(_deviations.Row(pixel) + band);
            V median = V.Of(0.455f) * V.Load(_variances.Row(pixel) + band);
            excess += V.Select(deviation * deviation > median, one, -one) & known;
        }

        V usual = V.Min(V.Of(count) / weights, pattern + one);
        V.Max(V.MultiplyAdd(excess * V.Of(0.3f / Width), usual, pattern), default).Store(_patterns + band);
        return pattern > V.Of(0.6f) * usual;
    }

    // Leaves the part of each offset that is fixed pattern in place of its deviation.
    [MethodImpl(Hot)]
    private void Decide<V>(int column, float* deviations, float* variances)
        where V : unmanaged, ILane<V>
    {
        float* offsets = elements.Offsets.Row(column), means = elements.Means.Row(column);
        V misfit = V.Of(2 * Misfit<V>(deviations, variances) + LeastMisfit);
        for (nint at = 0; at < tables.Bands; at += V.Count)
        {
            V deviation = V.Load(deviations + at), variance = V.Load(variances + at), mean = V.Load(means + at);
            V total = V.MultiplyAdd(misfit, V.Load(tables.Contrasts + at), variance), shift = mean * Gain<V>(at);
            V stands = V.Min(deviation * deviation, shift * shift) > V.Of(Significant) * total;

            // The Wiener gain fades out for a pattern that chance could give.
            V strength = V.Load(_patterns + at), chance = V.Max(variance - strength, V.Of(1e-4f) * variance);
            V share = LaneMath.Clamp(V.Of(2) * strength / chance - V.Of(1), default, V.Of(1)) * strength / total;
            V pattern = V.Select(stands, default, share * deviation), before = V.Load(offsets + at);
            pattern.Store(deviations + at);
            V offset = V.MultiplyAdd(pattern, V.Load(tables.Noises + at), mean & stands);
            V.Select(V.Equal(before, before), offset, before).Store(offsets + at);
        }
    }

    // A column that is off in most bands shows something that the model lacks. This is the share of each band's
    // contrast that must be allowed for, until half of the bands are within one standard error.
    [MethodImpl(Hot)]
    private float Misfit<V>(float* deviations, float* variances)
        where V : unmanaged, ILane<V>
    {
        float* contrasts = tables.Contrasts;
        for (float misfit = 0; ; misfit = MathF.Max(3 * misfit, 1e-5f))
        {
            uint off = 0;
            for (nint at = 0, bands = tables.Bands; at < bands; at += V.Count)
            {
                V deviation = V.Load(deviations + at);
                V variance = V.MultiplyAdd(V.Of(misfit), V.Load(contrasts + at), V.Load(variances + at));
                off += uint.PopCount(V.Bits(deviation * deviation > variance));
            }

            if (2 * off <= tables.LiveBands || misfit > 1e6f)
            {
                return misfit;
            }
        }
    }
}
