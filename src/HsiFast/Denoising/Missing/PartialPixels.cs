namespace HsiFast;

/// <summary>
/// Writes the mask of a block of rows, and stand-ins for the pixels that lack some bands. Such a pixel borrows the
/// shape of the spectra to its left and above, which are complete by then, shifted to meet its own nearest bands.
/// </summary>
internal readonly unsafe struct PartialPixels(
    BandMap map, CubeShape shape, float[] mean, float* cube, PixelState* states, bool* observed) : IBlockJob
{
    // A block never looks into another, so the result does not depend on their order.
    public const int BlockRows = 32;

    // How many bands further a shift may look for samples.
    private const int MostSteps = 6;

    /// <summary>The mean of each band over some of the pixels, or else the middle of its range.</summary>
    [MethodImpl(Hot)]
    public static void FindMean(BandMap map, CubeShape shape, float* cube, float[] mean)
    {
        const int Probes = 503;
        for (int band = 0; band < shape.Bands; band++)
        {
            (double sum, int count) = (0, 0);
            for (int probe = 0; probe < Probes; probe++)
            {
                float value = cube[probe * shape.Pixels / Probes * shape.Bands + band];
                (sum, count) = float.IsNaN(value) ? (sum, count) : (sum + value, count + 1);
            }

            mean[band] = count > 0 ? (float)(sum / count) : 0.5f * (map.Low[band] + map.High[band]);
        }
    }

    [MethodImpl(Hot)]
    public void Run<V>(int block, int worker)
        where V : unmanaged, ILane<V>
    {
        (int columns, int bands) = (shape.Columns, shape.Bands);
        nint first = (nint)block * BlockRows * columns, latest = -1;
        nint end = (nint)Math.Min(first + (long)BlockRows * columns, shape.Pixels);
        fixed (float* low = map.Low, high = map.High, usual = mean)
        {
            for (nint pixel = first; pixel < end; pixel++)
            {
                new Span<bool>(observed + pixel * bands, bands).Fill(states[pixel] != PixelState.Empty);
                if (states[pixel] == PixelState.Partial)
                {
                    nint up =
                        pixel - columns >= first && states[pixel - columns] != PixelState.Empty ? pixel - columns : -1;
                    nint left = up < 0 || (latest == pixel - 1 && pixel % columns > 0) ? latest : up;

                    Guide guide = left < 0
                        ? new(usual, usual, usual)
                        : new(cube + left * bands, cube + (up < 0 ? left : up) * bands, usual);
                    Complete<V>(cube + pixel * bands, observed + pixel * bands, guide, low, high);
                }

                latest = states[pixel] == PixelState.Empty ? latest : pixel;
            }
        }
    }

    [MethodImpl(Inline)]
    private static int NextMissing<V>(float* spectrum, int band, int bands)
        where V : unmanaged, ILane<V>
    {
        for (; band < bands; band += V.Count)
        {
            V value = band + V.Count <= bands ? V.Load(spectrum + band) : V.LoadPart(spectrum + band, bands - band);
            int present = System.Numerics.BitOperations.TrailingZeroCount(~V.Bits(V.Equal(value, value)));
            if (present < V.Count)
            {
                return band + present;
            }
        }

        return bands;
    }

    [MethodImpl(Hot)]
    private void Complete<V>(float* spectrum, bool* mask, Guide guide, float* low, float* high)
        where V : unmanaged, ILane<V>
    {
        int bands = shape.Bands;
        for (int first = 0, end; (first = NextMissing<V>(spectrum, first, bands)) < bands; first = end)
        {
            for (end = first + 1; end < bands && float.IsNaN(spectrum[end]);)
            {
                end++;
            }

            float shift = first > 0 ? Shift(spectrum, guide, first - 1, -1) : Shift(spectrum, guide, end, 1);
            float slope = end < bands ? (Shift(spectrum, guide, end, 1) - shift) / (end - first + 1) : 0;
            for (int band = first; band < end; band++)
            {
                shift += slope;
                spectrum[band] = float.MinNative(float.MaxNative(guide[band] + shift, low[band]), high[band]);
                mask[band] = false;
            }
        }
    }

    /// <summary>How far a spectrum lies above its guide near a band. The median of three ignores an impulse.</summary>
    [MethodImpl(Inline)]
    private float Shift(float* spectrum, Guide guide, int band, int step)
    {
        float first = spectrum[band] - guide[band], second = float.NaN;
        for (int next = band + step; (uint)next < shape.Bands && Math.Abs(next - band) <= MostSteps; next += step)
        {
            float third = spectrum[next] - guide[next];
            if (!float.IsNaN(second) && !float.IsNaN(third))
            {
                return float.MaxNative(
                    float.MinNative(first, second), float.MinNative(float.MaxNative(first, second), third));
            }

            second = float.IsNaN(third) ? second : third;
        }

        return first;
    }

    // The mean spectrum's share keeps one pixel's noise from being handed on across a large gap.
    private readonly struct Guide(float* first, float* second, float* mean)
    {
        public float this[int band]
        {
            [MethodImpl(Inline)]
            get => 0.375f * (first[band] + second[band]) + 0.25f * mean[band];
        }
    }
}
