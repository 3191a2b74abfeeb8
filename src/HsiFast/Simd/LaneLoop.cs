namespace HsiFast;

/// <summary>How much of a lane one step of a loop touches: all of it, or the part at the end of a run.</summary>
internal unsafe interface IExtent<V>
    where V : unmanaged, ILane<V>
{
    V Load(float* source);

    void Store(V value, float* destination);
}

internal readonly unsafe struct Whole<V> : IExtent<V>
    where V : unmanaged, ILane<V>
{
    [MethodImpl(Inline)]
    public V Load(float* source) => V.Load(source);

    [MethodImpl(Inline)]
    public void Store(V value, float* destination) => value.Store(destination);
}

/// <summary>The first few elements of a lane. The others load as zero.</summary>
internal readonly unsafe struct Part<V>(int count) : IExtent<V>
    where V : unmanaged, ILane<V>
{
    [MethodImpl(Inline)]
    public V Load(float* source) => V.LoadPart(source, count);

    [MethodImpl(Inline)]
    public void Store(V value, float* destination) => value.StorePart(destination, count);
}

/// <summary>The one body of a loop, for whole lanes and the tail alike. Its fields live in registers.</summary>
internal interface ILoopBody<V>
    where V : unmanaged, ILane<V>
{
    void Step<TExtent>(nint at, TExtent extent)
        where TExtent : struct, IExtent<V>;
}

/// <summary>Runs a loop body over memory that is not padded to whole lanes.</summary>
internal static class LaneLoop<V>
    where V : unmanaged, ILane<V>
{
    [MethodImpl(Inline)]
    public static void Run<TBody>(ref TBody body, nint length)
        where TBody : struct, ILoopBody<V>
    {
        nint at = 0;
        for (; at <= length - V.Count; at += V.Count)
        {
            body.Step(at, default(Whole<V>));
        }

        if (at < length)
        {
            body.Step(at, new Part<V>((int)(length - at)));
        }
    }
}
