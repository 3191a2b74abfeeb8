namespace HsiFast;

/// <summary>The chance that a sample is signal plus Gaussian noise. A score is a squared residual over its variance.</summary>
internal static unsafe class OutlierWeights
{
    /// <summary>Weights are multiples of the reciprocal of this, so that most are exactly 0 or 1.</summary>
    public const float Steps = 32;

    // Three standard deviations, which noise alone passes in this share of samples.
    private const float HighScore = 9, ChanceOfHighScore = 0.0027f;

    /// <summary>The noise's variance at a signal level, relative to that at the band's mean.</summary>
    [MethodImpl(Inline)]
    public static V Variance<V>(BandModel* band, V signal)
        where V : unmanaged, ILane<V> =>
        V.Max(V.MultiplyAdd(signal, V.Of(band->Slope), V.Of(1)), V.Of(BandModel.LeastVariance));

    /// <summary>The density of outliers at these samples, negated on a spike.</summary>
    [MethodImpl(Inline)]
    public static V Density<V>(BandModel* band, V raw)
        where V : unmanaged, ILane<V> =>
        V.Select(
            V.Equal(raw, V.Of(band->FirstSpike.Value)),
            V.Of(-band->FirstSpike.Density),
            V.Select(
                V.Equal(raw, V.Of(band->SecondSpike.Value)),
                V.Of(-band->SecondSpike.Density),
                V.Of(band->OutlierDensity)));

    /// <summary>The weight of a sample whose residual has the given score and reciprocal variance.</summary>
    [MethodImpl(Inline)]
    public static V Weigh<V>(V score, V precision, V density)
        where V : unmanaged, ILane<V>
    {
        V inlier = LaneMath.Exp(V.Min(score, V.Of(80)) * V.Of(-0.5f)) * V.Sqrt(precision) * V.Of(0.39894228f);
        return V.Floor(V.MultiplyAdd(inlier / (inlier + V.Abs(density)), V.Of(Steps), V.Of(0.5f))) * V.Of(1 / Steps);
    }

    /// <summary>
    /// A pixel that is off in more bands than outliers explain is rare, not corrupt. This is the power of two by which
    /// its variance must grow for the count to be plausible; 1 for an ordinary pixel. Only samples off a spike count.
    /// </summary>
    [MethodImpl(Inline)]
    public static V Widening<V>(float* scores, float* densities, int bands, V usable, float outlierShare)
        where V : unmanaged, ILane<V>
    {
        V expected = usable * V.Of(outlierShare + ChanceOfHighScore), one = V.Of(1), widening = one;
        V plausible = V.Min(expected + V.Of(3) * V.Sqrt(expected) + V.Of(2), usable * V.Of(0.5f));
        while (true)
        {
            V high = default, limit = widening * V.Of(HighScore);
            for (nint at = 0; at < (nint)bands * PixelBlock.Width; at += PixelBlock.Width)
            {
                high += one & (V.Load(scores + at) > limit) & (V.Load(densities + at) > default(V));
            }

            V rare = (high > plausible) & (widening < V.Of(1e15f));
            if (V.Bits(rare) == 0)
            {
                return widening;
            }

            widening += widening & rare;
        }
    }
}
