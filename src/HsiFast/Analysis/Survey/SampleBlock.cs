namespace HsiFast;

/// <summary>
/// A block of pixels as the model sees them: each band less its mean and offsets, in units of its noise.
/// </summary>
internal sealed unsafe class SampleBlock(int bands, Workspace workspace)
{
    private const int Width = PixelBlock.Width;

    /// <summary>Values are held within this, which keeps every square and sum far from overflow.</summary>
    public const float Largest = 1e7f;

    /// <summary>The samples as they came, NaN where missing. The caller fills this.</summary>
    public float* Raw { get; } = PixelBlock.Take(workspace, bands);

    /// <summary>What to subtract from each sample, NaN on a dead column. The caller fills this.</summary>
    public float* ColumnOffsets { get; } = PixelBlock.Take(workspace, bands);

    /// <summary>Zero where unusable.</summary>
    public float* Values { get; } = PixelBlock.Take(workspace, bands);

    /// <summary>The density of outliers at each sample: negated on a spike, and zero where it is unusable.</summary>
    public float* Densities { get; } = PixelBlock.Take(workspace, bands);

    /// <summary>The number of usable samples in each pixel.</summary>
    public float* Usable { get; } = PixelBlock.Take(workspace, 1);

    [MethodImpl(Inline)]
    public static V IsUsable<V>(V density)
        where V : unmanaged, ILane<V> => V.Abs(density) > default(V);

    /// <summary>
    /// Fills the rest from <see cref="Raw"/>. The row's offsets, one a band, are NaN where it is dead.
    /// </summary>
    [MethodImpl(Hot)]
    public void Whiten<V>(SpectralModel model, float* rowOffsets)
        where V : unmanaged, ILane<V>
    {
        float* raw = Raw, columns = ColumnOffsets, values = Values, densities = Densities;
        for (int lane = 0; lane < Width; lane += V.Count)
        {
            V count = default;
            BandModel* band = model.Bands;
            for (nint b = 0, at = lane, end = bands; b < end; b++, band++, at += Width)
            {
                V sample = V.Load(raw + at), offset = V.Load(columns + at) + V.Of(rowOffsets[b]);
                V value = (sample - V.Of(band->Mean) - offset) * V.Of(band->Gain), usable = V.Equal(value, value);
                (LaneMath.Clamp(value, V.Of(-Largest), V.Of(Largest)) & usable).Store(values + at);
                (OutlierWeights.Density(band, sample) & usable).Store(densities + at);
                count += V.Of(1) & usable;
            }

            count.Store(Usable + lane);
        }
    }
}
