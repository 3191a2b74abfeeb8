namespace HsiFast;

/// <summary>
/// Medians of three along bands, then columns, then rows. At an edge the window stays inside the cube.
/// </summary>
internal static unsafe class MedianFilter
{
    /// <summary>
    /// Filters the caller's cube, times a gain, into a padded cube. <paramref name="work"/> is another.
    /// </summary>
    public static void Run(PaddedLayout layout, float* cube, float gain, float* work, float* result, WorkerTeam team)
    {
        team.Run(new WithinRows(layout, cube, gain, result, work), layout.Rows);
        team.Run(new BetweenRows(layout, work, result), layout.Rows);
    }

    // Item `index` of `count`, which lie `stride` floats apart; with fewer than three, each is its own median.
    [MethodImpl(Inline)]
    private static void FilterItem<V>(float* items, int index, int count, nint stride, float* result)
        where V : unmanaged, ILane<V> => Filter<V>(
            items + (count < 3 ? index : Math.Clamp(index, 1, count - 2)) * stride,
            count < 3 ? 0 : stride,
            result + index * stride,
            stride);

    [MethodImpl(Inline)]
    private static void Filter<V>(float* centre, nint reach, float* result, nint length)
        where V : unmanaged, ILane<V>
    {
        for (nint i = 0; i < length; i += V.Count)
        {
            V before = V.Load(centre + i - reach), after = V.Load(centre + i + reach);
            LaneMath.Clamp(V.Load(centre + i), V.Min(before, after), V.Max(before, after)).Store(result + i);
        }
    }

    private readonly struct WithinRows(PaddedLayout layout, float* cube, float gain, float* work, float* result)
        : IBlockJob
    {
        [MethodImpl(Hot)]
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V>
        {
            float* row = result + block * layout.Row, filtered = work + block * layout.Row;
            int bands = layout.Bands;
            layout.Import<V>(cube, block, row);
            PaddedRows.Scale<V>(gain, row, row, layout.Row);
            Filter<V>(row, bands < 3 ? 0 : 1, filtered, layout.Row);
            for (float* pixel = filtered; bands >= 3 && pixel < filtered + layout.Row; pixel += layout.Pixel)
            {
                // These three saw a neighbouring pixel or the padding.
                pixel[layout.Pixel - 1] = 0;
                (pixel[0], pixel[bands - 1]) = (pixel[1], pixel[bands - 2]);
            }

            for (int column = 0; column < layout.Columns; column++)
            {
                FilterItem<V>(filtered, column, layout.Columns, layout.Pixel, row);
            }
        }
    }

    private readonly struct BetweenRows(PaddedLayout layout, float* source, float* result) : IBlockJob
    {
        [MethodImpl(Hot)]
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V> => FilterItem<V>(source, block, layout.Rows, layout.Row, result);
    }
}
