namespace HsiFast;

/// <summary>The projection onto the ℓ2 ball or, as group soft-thresholding is, the remainder that it leaves.</summary>
internal readonly unsafe struct L2Ball<TRemainder> : IGroupOperator
    where TRemainder : struct, ISwitch
{
    // A sum of squares outside this range may have overflowed or lost its small terms.
    private const float Tiny = 1e-28f, Huge = 1e36f;

    // The length of a run that is summed in single precision.
    private static int Run => 32 * Lanes.Count;

    public static int LongestTransposed => 24;

    [MethodImpl(Hot)]
    public static void MapOne<V>(float* source, float* destination, nint length, float size, ref float hint)
        where V : unmanaged, ILane<V>
    {
        double squares = 0;
        for (nint at = 0; at < length; at += Run)
        {
            var sum = new Squares<V>(source + at);
            LaneLoop<V>.Run(ref sum, Math.Min(Run, length - at));
            squares += V.Sum(sum.Total);
        }

        double factor = Factor(squares, size);
        if (squares is >= Tiny and <= Huge && factor is 0 or >= Tiny)
        {
            var scale = new Scale<V>(source, destination, V.Of((float)factor));
            LaneLoop<V>.Run(ref scale, length);
        }
        else
        {
            MapInDoubles(source, destination, length, size);
        }
    }

    [MethodImpl(Hot)]
    public static bool TryMapTile<V>(float* tile, nint length, float size)
        where V : unmanaged, ILane<V>
    {
        for (float* half = tile; half <= tile + V.Count; half += V.Count)
        {
            V squares = default, sum = default;
            for (nint i = 0; i < 2 * V.Count * length; i += 2 * V.Count)
            {
                V value = V.Load(half + i);
                squares = V.MultiplyAdd(value, value, squares);
                sum += V.Abs(value);
            }

            V norm = V.Sqrt(squares), radius = V.Of(size);
            V factor = TRemainder.IsOn
                ? (norm > radius) & ((norm - radius) / norm)
                : V.Select(norm > radius, radius / norm, V.Of(1));
            V ordinary = V.Equal(sum, default) | ((squares >= V.Of(Tiny)) & (squares <= V.Of(Huge)));
            if (V.Bits(ordinary) != (1u << V.Count) - 1 || size is > 0 and < 1e-18f)
            {
                return false;
            }

            for (nint i = 0; i < 2 * V.Count * length; i += 2 * V.Count)
            {
                (V.Load(half + i) * factor).Store(half + i);
            }
        }

        return true;
    }

    [MethodImpl(Inline)]
    private static double Factor(double squares, float size)
    {
        double norm = Math.Sqrt(squares), kept = norm > size ? size / norm : 1;
        return TRemainder.IsOn ? 1 - kept : kept;
    }

    [MethodImpl(Hot)]
    private static void MapInDoubles(float* source, float* destination, nint length, float size)
    {
        double squares = 0;
        if (new Span<int>(source, (int)length).IndexOfAnyExcept(0) < 0)
        {
            new Span<float>(destination, (int)length).Clear();
            return;
        }

        for (nint i = 0; i < length; i++)
        {
            squares += (double)source[i] * source[i];
        }

        double factor = double.IsFinite(squares) ? Factor(squares, size) : double.NaN;
        for (nint i = 0; i < length; i++)
        {
            destination[i] = (float)(source[i] * factor);
        }
    }

    private struct Squares<V>(float* source) : ILoopBody<V>
        where V : unmanaged, ILane<V>
    {
        public V Total;

        [MethodImpl(Inline)]
        public void Step<E>(nint at, E extent)
            where E : struct, IExtent<V>
        {
            V value = extent.Load(source + at);
            Total += value * value;
        }
    }

    private readonly struct Scale<V>(float* source, float* destination, V factor) : ILoopBody<V>
        where V : unmanaged, ILane<V>
    {
        [MethodImpl(Inline)]
        public void Step<E>(nint at, E extent)
            where E : struct, IExtent<V> => extent.Store(extent.Load(source + at) * factor, destination + at);
    }
}
