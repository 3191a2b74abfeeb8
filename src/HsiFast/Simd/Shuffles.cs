namespace HsiFast;

/// <summary>
/// Transposes by perfect shuffles. One shuffle of N floats moves index i to 2i mod (N - 1), so log2(R) of them turn
/// R rows of any length into columns, with no gather and no idle element.
/// </summary>
internal static unsafe class Shuffles<V>
    where V : unmanaged, ILane<V>
{
    /// <summary>Interleaves the two halves of <paramref name="length"/> floats, an even number of lanes.</summary>
    [MethodImpl(Inline)]
    public static void Zip(float* source, float* destination, nint length)
    {
        float* second = source + length / 2;
        for (nint at = 0; at < length / 2; at += V.Count)
        {
            (V low, V high) = V.Zip(V.Load(source + at), V.Load(second + at));
            low.Store(destination + 2 * at);
            high.Store(destination + 2 * at + V.Count);
        }
    }

    /// <summary>The inverse of <see cref="Zip"/>.</summary>
    [MethodImpl(Inline)]
    public static void Unzip(float* source, float* destination, nint length)
    {
        float* second = destination + length / 2;
        for (nint at = 0; at < length / 2; at += V.Count)
        {
            (V even, V odd) = V.Unzip(V.Load(source + 2 * at), V.Load(source + 2 * at + V.Count));
            even.Store(destination + at);
            odd.Store(second + at);
        }
    }
}
