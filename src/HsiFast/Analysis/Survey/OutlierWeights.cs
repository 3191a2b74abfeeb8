namespace HsiFast;

/// <summary>
/// The chance that a sample is signal plus Gaussian noise. A score is a squared residual over its variance.
/// </summary>
internal static unsafe class OutlierWeights
{
    /// <summary>Weights are multiples of the reciprocal of this, so that most are exactly 0 or 1.</summary>
    public const float Steps = 32;

    /// <summary>Three standard deviations, and the share of samples in which noise alone passes them.</summary>
    public const float HighScore = 9, ChanceOfHighScore = 0.0027f;

    /// <summary>The noise's variance at a signal level, relative to that at the band's mean.</summary>
    [MethodImpl(Inline)]
    public static V Variance<V>(BandModel* band, V signal)
        where V : unmanaged, ILane<V> =>
        V.Max(V.MultiplyAdd(signal, V.Of(band->Slope), V.Of(1)), V.Of(BandModel.LeastVariance));

    /// <summary>How far a large error may be put down to the scene: less, the more common impulses are.</summary>
    [MethodImpl(Inline)]
    public static float Leniency(SpectralModel model) => MathF.Max(1 - 10 * model.OutlierShare, 0);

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

    /// <summary>
    /// Scores a block. An impulse strikes one pixel. Where the pixels to the left, to the right and above are all
    /// off the same way, the model is at fault, so the least of their errors takes the place of the noise.
    /// A sample on a spike has no such excuse.
    /// </summary>
    [MethodImpl(Hot)]
    public static void Score<V>(ErrorRows errors, float* densities, float* scores, SpectralModel model)
        where V : unmanaged, ILane<V>
    {
        V excuse = V.Of(Leniency(model));
        int bands = model.BandCount;
        float* here = errors.Here, above = errors.Above;
        for (int lane = 0; lane < PixelBlock.Width; lane += V.Count)
        {
            V isFirst = V.Equal(V.Indices, V.Of(-lane)), isLast = V.Equal(V.Indices, V.Of(PixelBlock.Width - 1 - lane));
            for (nint at = lane; at < (nint)bands * PixelBlock.Width; at += PixelBlock.Width)
            {
                V left = V.Select(isFirst, V.Load(here + at + 2), V.Load(here + at - 1));
                V right = V.Select(isLast, V.Load(here + at - 2), V.Load(here + at + 1));
                V own = V.Load(here + at), up = V.Load(above + at);
                V least = V.Min(V.Min(left, right), V.Min(own, up)), most = V.Max(V.Max(left, right), V.Max(own, up));
                V shared = V.Max((V.Max(least, -most) * excuse) & (V.Load(densities + at) > default(V)), V.Of(1));
                (own * own / (shared * shared)).Store(scores + at);
            }
        }
    }

    /// <summary>
    /// The weight of a sample whose residual has the given score and reciprocal variance. <paramref name="tail"/> is
    /// the height of a heavy tail, for a residual that is partly the scene's own texture.
    /// </summary>
    [MethodImpl(Inline)]
    public static V Weigh<V>(V score, V precision, V density, V tail)
        where V : unmanaged, ILane<V>
    {
        V fall = V.Min(V.MultiplyAdd(score, V.Of(0.25f), V.Of(1)), V.Of(1e8f));
        V inlier = LaneMath.Exp(V.Min(score, V.Of(80)) * V.Of(-0.5f)) + (tail & (density > default(V))) / (fall * fall);
        inlier *= V.Sqrt(precision) * V.Of(0.39894228f);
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
        V plausible = V.Min(expected + V.Of(4) * V.Sqrt(expected) + V.Of(2), usable * V.Of(0.5f + outlierShare));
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
