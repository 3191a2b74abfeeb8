namespace HsiFast;

internal enum BandKind
{
    /// <summary>No sample of it was seen.</summary>
    Missing,

    Constant,

    Live,
}

/// <summary>
/// One exact value that a band holds far more often than the values beside it: saturation, salt and pepper, the zero
/// of a dead element.
/// </summary>
internal struct Spike
{
    /// <summary>NaN if there is none.</summary>
    public float Value;

    /// <summary>
    /// The span of true values that could honestly read as this one; infinite where the sensor clips.
    /// </summary>
    public float Quantum;

    /// <summary>The odds against such a sample, as a density in units of the noise.</summary>
    public float Density;
}

/// <summary>
/// What is known of a band. A sample is signal plus Gaussian noise, whose variance is linear in the signal, or else an
/// outlier that lands on a spike or anywhere in the band's range.
/// </summary>
internal struct BandModel
{
    /// <summary>The variance of the noise never falls below this share of its value at the band's mean.</summary>
    public const float LeastVariance = 0.1f;

    // Any real scene holds detail that no model predicts. Noise below this share of a band's contrast passes for it.
    private const float FineDetail = 0.008f;

    public BandKind Kind;

    public float Mean;

    /// <summary>The standard deviation of the noise at the mean, within its floor and ceiling.</summary>
    public float Noise;

    public float NoiseFloor, NoiseCeiling;

    /// <summary>How the variance grows, as a share of itself, for each <see cref="Noise"/> of signal.</summary>
    public float Slope;

    /// <summary>A robust standard deviation of the samples.</summary>
    public float Spread;

    /// <summary>The least and the greatest sample seen, spikes aside.</summary>
    public float Low, High;

    /// <summary>The range of the samples seen, widened by half on each side. No mere guess lies outside it.</summary>
    public float Floor, Ceiling;

    /// <summary>
    /// It holds only a few evenly spaced values, as faint counts do. Repeats and jumps are then no sign of a defect.
    /// </summary>
    public bool IsCoarse;

    public Spike FirstSpike, SecondSpike;

    /// <summary>The shares of samples that are outliers on a spike, and elsewhere.</summary>
    public float SpikeShare, OutlierShare;

    /// <summary>The share of the information in the band that outliers and missing samples leave.</summary>
    public float Kept;

    /// <summary>
    /// The reciprocal of <see cref="Noise"/>; NaN unless the band is live, which marks its samples unusable.
    /// </summary>
    public float Gain;

    /// <summary>The odds of an outlier, as a density in units of the noise.</summary>
    public float OutlierDensity;

    /// <summary>The share of a sample in its own estimate, when no other is missing.</summary>
    public float Leverage;

    /// <summary>The variance of the signal over that of the noise.</summary>
    public float Signal;

    /// <summary>The share of the residual that is taken for fine detail of the scene, rather than for noise.</summary>
    public readonly float Detail => 1 - 1 / (1 + FineDetail * FineDetail * Signal);

    public readonly bool IsLive => Kind == BandKind.Live;

    /// <summary>There is so little noise that a value which repeats exactly may well be the scene's.</summary>
    public readonly bool IsNearlyClean => Noise < 0.05f * Spread;

    /// <summary>The noise, once missing samples are made up for by weighting the others more.</summary>
    public readonly float Scale => Noise / MathF.Sqrt(Kept);

    /// <summary>
    /// Holds an estimate within the band's range, or near a sound sample that lies beyond it. All are in units of the
    /// noise. Where most samples are missing, guesses would otherwise feed on themselves.
    /// </summary>
    [MethodImpl(Inline)]
    public readonly V Confine<V>(V estimate, V value, V weight)
        where V : unmanaged, ILane<V>
    {
        V sound = value & (weight > default(V)), slack = V.Of(2), gain = V.Of(IsLive ? Gain : 0);
        V low = V.Min(V.Of(Floor - Mean) * gain, sound - slack);
        return LaneMath.Clamp(estimate, low, V.Max(V.Of(Ceiling - Mean) * gain, sound + slack));
    }

    /// <summary>Sets the noise, and what follows from it and from the shares of outliers.</summary>
    [MethodImpl(Hot)]
    public void SetNoise(double noise)
    {
        Noise = (float)Math.Max(Math.Min(noise, NoiseCeiling), NoiseFloor);
        Gain = IsLive ? 1 / Noise : float.NaN;
        float inliers = MathF.Max(1 - OutlierShare - SpikeShare, 0.2f);
        OutlierDensity = MathF.Max(OutlierShare / inliers * (Noise / MathF.Max(High - Low, 4 * Noise)), 1e-12f);

        // This marks every sample as on a spike that is no outlier: it has full weight, and makes no pixel rare.
        OutlierDensity = IsCoarse ? -1e-30f : OutlierDensity;
        FirstSpike.Density = SpikeDensity(FirstSpike.Quantum, inliers);
        SecondSpike.Density = SpikeDensity(SecondSpike.Quantum, inliers);
    }

    private readonly float SpikeDensity(float quantum, float inliers) =>
        OutlierDensity + SpikeShare / (2 * inliers) * Math.Clamp(Noise / quantum, 0.8f, 1e6f);
}
