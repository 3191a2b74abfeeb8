namespace HsiFast;

/// <summary>
/// Writes the mask of a block of rows, and stand-ins for the pixels that lack some bands. Such a pixel borrows the
/// shape of the spectra to its left and above, which are complete by then, shifted to meet its own nearest bands.
/// </summary>
internal readonly unsafe struct PartialPixels(
    BandMap map, CubeShape shape, float* cube, PixelState* states, bool* observed) : IBlockJob
{
    // A block never looks into another, so the result does not depend on their order.
    public const int BlockRows = 32;

    [MethodImpl(Hot)]
    public void Run<V>(int block, int worker)
        where V : unmanaged, ILane<V>
    {
        (int columns, int bands) = (shape.Columns, shape.Bands);
        nint first = (nint)block * BlockRows * columns, latest = -1;
        nint end = (nint)Math.Min(first + (long)BlockRows * columns, shape.Pixels);
        fixed (float* low = map.Low, high = map.High)
        {
            for (nint pixel = first; pixel < end; pixel++)
            {
                new Span<bool>(observed + pixel * bands, bands).Fill(states[pixel] != PixelState.Empty);
                if (states[pixel] == PixelState.Partial)
                {
                    nint up =
                        pixel - columns >= first && states[pixel - columns] != PixelState.Empty ? pixel - columns : -1;
                    nint left = up < 0 || (latest == pixel - 1 && pixel % columns > 0) ? latest : up;

                    // The first pixel has only the middle of each band's range to go by.
                    Guide guide = left < 0
                        ? new(low, high)
                        : new(cube + left * bands, cube + (up < 0 ? left : up) * bands);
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

            int before = first > 0 ? first - 1 : end, after = end < bands ? end : before;
            float shift = spectrum[before] - guide[before];
            float slope = (spectrum[after] - guide[after] - shift) / (end - first + 1);
            for (int band = first; band < end; band++)
            {
                shift += slope;
                spectrum[band] = float.MinNative(float.MaxNative(guide[band] + shift, low[band]), high[band]);
                mask[band] = false;
            }
        }
    }

    private readonly struct Guide(float* first, float* second)
    {
        public float this[int band]
        {
            [MethodImpl(Inline)]
            get => 0.5f * (first[band] + second[band]);
        }
    }
}
