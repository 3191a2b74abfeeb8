namespace HsiFast;

/// <summary>
/// The Euclidean norm over a cell's bands: of each direction apart (<c>l211-band</c>), or of both together
/// (<c>l221</c>). <paramref name="weights"/> is null, or holds a factor for each cell.
/// </summary>
internal readonly unsafe struct EuclideanNorm<TJoint>(float alpha, float* weights) : ISpatialNorm
    where TJoint : struct, ISwitch
{
    [MethodImpl(Inline)]
    public (V Down, V Across) ProjectSamples<V>(V down, V across)
        where V : unmanaged, ILane<V> => (down, across);

    [MethodImpl(Hot)]
    public void Project<V>(float* vertical, float* horizontal, CellRun cells)
        where V : unmanaged, ILane<V>
    {
        nint length = cells.Length;
        for (int cell = 0; cell < cells.Count; cell++, vertical += length, horizontal += length)
        {
            (float down, float across) = Lengths<V>(vertical, horizontal, length);
            float radius = Radius(cells.First + cell), least = float.MaxNative(radius, 1e-37f);
            V downScale = V.Of(radius / float.MaxNative(down, least));
            V acrossScale = TJoint.IsOn ? downScale : V.Of(radius / float.MaxNative(across, least));
            for (nint i = 0; i < length; i += V.Count)
            {
                (V.Load(vertical + i) * downScale).Store(vertical + i);
                (V.Load(horizontal + i) * acrossScale).Store(horizontal + i);
            }
        }
    }

    [MethodImpl(Hot)]
    public float Value<V>(float* vertical, float* horizontal, CellRun cells)
        where V : unmanaged, ILane<V>
    {
        float sum = 0;
        for (int cell = 0; cell < cells.Count; cell++, vertical += cells.Length, horizontal += cells.Length)
        {
            (float down, float across) = Lengths<V>(vertical, horizontal, cells.Length);
            sum += Radius(cells.First + cell) * (down + across);
        }

        return sum;
    }

    [MethodImpl(Inline)]
    private static (float Down, float Across) Lengths<V>(float* vertical, float* horizontal, nint length)
        where V : unmanaged, ILane<V>
    {
        V down = default, across = default;
        for (nint i = 0; i < length; i += V.Count)
        {
            V v = V.Load(vertical + i), h = V.Load(horizontal + i);
            down = V.MultiplyAdd(v, v, down);
            across = V.MultiplyAdd(h, h, across);
        }

        return TJoint.IsOn
            ? (MathF.Sqrt(V.Sum(down + across)), 0)
            : (MathF.Sqrt(V.Sum(down)), MathF.Sqrt(V.Sum(across)));
    }

    [MethodImpl(Inline)]
    private float Radius(nint cell) => weights == null ? alpha : alpha * weights[cell];
}
