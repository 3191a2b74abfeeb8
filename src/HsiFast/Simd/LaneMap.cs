namespace HsiFast;

/// <summary>An output lane as a function of its position.</summary>
internal interface ILaneMap<V>
    where V : unmanaged, ILane<V>
{
    V At<TExtent>(nint at, TExtent extent)
        where TExtent : struct, IExtent<V>;
}

internal enum StoreOrder
{
    Ascending,

    /// <summary>For a map that works in place and reads behind its position.</summary>
    Descending,

    /// <summary>Past the caches, which spares reading the destination first.</summary>
    Streaming,
}

/// <summary>Fills a destination of any length and alignment, with aligned stores in all but its two ends.</summary>
internal static unsafe class LaneMap<V>
    where V : unmanaged, ILane<V>
{
    [MethodImpl(Hot)]
    public static void Run<TMap>(TMap map, float* destination, nint length, StoreOrder order)
        where TMap : struct, ILaneMap<V>
    {
        // A local copy lives in registers, where the argument would be reloaded after each store.
        TMap local = map;
        nint head = length < 4 * V.Count ? 0 : (-(nint)destination / sizeof(float)) & (V.Count - 1);
        nint tail = head + ((length - head) & -V.Count);
        if (order == StoreOrder.Descending)
        {
            Part(local, destination, tail, length);
            for (nint at = tail - V.Count; at >= head; at -= V.Count)
            {
                local.At(at, default(Whole<V>)).Store(destination + at);
            }

            Part(local, destination, 0, head);
            return;
        }

        Part(local, destination, 0, head);
        if (order == StoreOrder.Streaming && ((nint)(destination + head) & (V.Count * sizeof(float) - 1)) == 0)
        {
            nint gap = ((tail - head) / Cache.Streams) & -V.Count, end = head + Cache.Streams * gap;
            for (nint start = head; start < head + gap; start += V.Count)
            {
                for (nint at = start; at < end; at += gap)
                {
                    local.At(at, default(Whole<V>)).Stream(destination + at);
                }
            }

            for (nint at = end; at < tail; at += V.Count)
            {
                local.At(at, default(Whole<V>)).Stream(destination + at);
            }
        }
        else
        {
            for (nint at = head; at < tail; at += V.Count)
            {
                local.At(at, default(Whole<V>)).Store(destination + at);
            }
        }

        Part(local, destination, tail, length);
    }

    [MethodImpl(Inline)]
    private static void Part<TMap>(TMap map, float* destination, nint from, nint to)
        where TMap : struct, ILaneMap<V>
    {
        if (from < to)
        {
            map.At(from, new Part<V>((int)(to - from))).StorePart(destination + from, (int)(to - from));
        }
    }
}
