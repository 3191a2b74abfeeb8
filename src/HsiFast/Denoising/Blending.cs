namespace HsiFast;

/// <summary>Weighted means of two runs of samples.</summary>
internal static unsafe class Blending
{
    /// <summary>
    /// Moves each sample a share of the way to the other. Where they are equal or the first is NaN, as for missing
    /// samples, it keeps its bits.
    /// </summary>
    [MethodImpl(Hot)]
    public static void Towards<V>(float* samples, float* others, float share, nint length)
        where V : unmanaged, ILane<V>
    {
        var body = new Body<V>(samples, others, V.Of(share));
        LaneLoop<V>.Run(ref body, length);
    }

    private readonly struct Body<V>(float* samples, float* others, V share) : ILoopBody<V>
        where V : unmanaged, ILane<V>
    {
        [MethodImpl(Inline)]
        public void Step<E>(nint at, E extent)
            where E : struct, IExtent<V>
        {
            V value = extent.Load(samples + at), gap = extent.Load(others + at) - value;
            extent.Store(V.Select(V.Abs(gap) > default(V), V.MultiplyAdd(gap, share, value), value), samples + at);
        }
    }
}
