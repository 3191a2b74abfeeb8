using System.Numerics;

namespace HsiFast;

/// <summary>A map of one group of floats, with one parameter, in two layouts.</summary>
internal unsafe interface IGroupOperator
{
    /// <summary>Groups up to this long are faster transposed.</summary>
    static abstract int LongestTransposed { get; }

    /// <summary>
    /// Maps one contiguous group, whatever it holds. The hint starts at zero, and passes to the next.
    /// </summary>
    static abstract void MapOne<V>(float* source, float* destination, nint length, float size, ref float hint)
        where V : unmanaged, ILane<V>;

    /// <summary>
    /// Maps two lanes of groups in place, where row i of the tile holds element i of each group. False if one is too
    /// large, too small or not finite, and needs <see cref="MapOne"/>.
    /// </summary>
    static abstract bool TryMapTile<V>(float* tile, nint length, float size)
        where V : unmanaged, ILane<V>;
}

/// <summary>
/// Applies an operator to consecutive groups. Short groups are transposed, so that each gets an element.
/// </summary>
internal readonly unsafe struct Groups<TOperator>(
    float* source, float* destination, nint total, nint length, float size)
    : ILaneKernel
    where TOperator : struct, IGroupOperator
{
    [MethodImpl(Hot)]
    public void Run<V>()
        where V : unmanaged, ILane<V>
    {
        bool transpose = V.Count > 1 && length <= TOperator.LongestTransposed && total >= 2 * V.Count * length;
        MapEach<V>(transpose ? MapTiles<V>() : 0, total);
    }

    [MethodImpl(Inline)]
    private void MapEach<V>(nint from, nint to)
        where V : unmanaged, ILane<V>
    {
        float hint = 0;
        for (nint at = from; at < to; at += length)
        {
            TOperator.MapOne<V>(source + at, destination + at, length, size, ref hint);
        }
    }

    [MethodImpl(Hot)]
    [SkipLocalsInit]
    private nint MapTiles<V>()
        where V : unmanaged, ILane<V>
    {
        nint floats = 2 * V.Count * length, at = 0;
        float* scratch = stackalloc float[(int)(2 * floats) + V.Count];
        float* tile = (float*)((nint)(scratch + V.Count) & -(V.Count * sizeof(float))), spare = tile + floats;
        for (; at <= total - floats; at += floats)
        {
            // The next tile's source is fetched during these shuffles, and its destination during the later ones.
            nint share = floats / BitOperations.Log2((uint)V.Count);
            float* wanted = source + at + floats;
            Shuffles<V>.Zip(source + at, tile, floats);
            for (int rows = 2; rows <= V.Count; rows *= 2, wanted += share)
            {
                Cache.Fetch(wanted, share);
                Shuffles<V>.Zip(tile, spare, floats);
                Swap(ref tile, ref spare);
            }

            if (!TOperator.TryMapTile<V>(tile, length, size))
            {
                MapEach<V>(at, at + floats);
                continue;
            }

            wanted = destination + at + floats;
            for (int rows = 2; rows <= V.Count; rows *= 2, wanted += share)
            {
                Cache.Fetch(wanted, share);
                Shuffles<V>.Unzip(tile, spare, floats);
                Swap(ref tile, ref spare);
            }

            Shuffles<V>.Unzip(tile, destination + at, floats);
        }

        return at;
    }

    [MethodImpl(Inline)]
    private static void Swap(ref float* first, ref float* second)
    {
        float* held = first;
        first = second;
        second = held;
    }
}
