namespace HsiFast;

/// <summary>
/// <c>s1</c>: the sum of the two singular values of a cell's 2 × bands gradient, through its 2 × 2 Gram matrix.
/// </summary>
internal readonly unsafe struct NuclearNorm(float alpha) : ISpatialNorm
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
            (double down, double mixed, double across) = Gram<V>(vertical, horizontal, length);
            double mean = (down + across) / 2, half = (down - across) / 2;
            double spread = Math.Sqrt(half * half + mixed * mixed);

            // Capping both singular values at alpha is a product with mean scale · I + tilt · (G - mean · I).
            double larger = Cap(mean + spread), smaller = Cap(mean - spread);
            double scale = (larger + smaller) / 2, tilt = spread > 0 ? (larger - smaller) / (2 * spread) : 0;
            V keepDown = V.Of((float)(scale + tilt * half)), keepAcross = V.Of((float)(scale - tilt * half));
            V exchange = V.Of((float)(tilt * mixed));
            for (nint i = 0; i < length; i += V.Count)
            {
                V v = V.Load(vertical + i), h = V.Load(horizontal + i);
                V.MultiplyAdd(keepDown, v, exchange * h).Store(vertical + i);
                V.MultiplyAdd(keepAcross, h, exchange * v).Store(horizontal + i);
            }
        }
    }

    [MethodImpl(Hot)]
    public float Value<V>(float* vertical, float* horizontal, CellRun cells)
        where V : unmanaged, ILane<V>
    {
        double sum = 0;
        nint length = cells.Length;
        for (int cell = 0; cell < cells.Count; cell++, vertical += length, horizontal += length)
        {
            // The determinant comes from the orthogonal remainder: from the Gram matrix it would cancel at rank one.
            (double down, double mixed, double across) = Gram<V>(vertical, horizontal, length);
            V along = V.Of(down > 1e-30 ? (float)(-mixed / down) : 0), remainder = default;
            for (nint i = 0; i < length; i += V.Count)
            {
                V rest = V.MultiplyAdd(along, V.Load(vertical + i), V.Load(horizontal + i));
                remainder = V.MultiplyAdd(rest, rest, remainder);
            }

            sum += Math.Sqrt(down + across + 2 * Math.Sqrt(down * V.Sum(remainder)));
        }

        return (float)(alpha * sum);
    }

    [MethodImpl(Inline)]
    private static (double Down, double Mixed, double Across) Gram<V>(float* vertical, float* horizontal, nint length)
        where V : unmanaged, ILane<V>
    {
        V down = default, mixed = default, across = default;
        for (nint i = 0; i < length; i += V.Count)
        {
            V v = V.Load(vertical + i), h = V.Load(horizontal + i);
            down = V.MultiplyAdd(v, v, down);
            mixed = V.MultiplyAdd(v, h, mixed);
            across = V.MultiplyAdd(h, h, across);
        }

        return (V.Sum(down), V.Sum(mixed), V.Sum(across));
    }

    [MethodImpl(Inline)]
    private double Cap(double squaredValue) =>
        alpha / Math.Sqrt(double.MaxNative(squaredValue, double.MaxNative((double)alpha * alpha, 1e-300)));
}
