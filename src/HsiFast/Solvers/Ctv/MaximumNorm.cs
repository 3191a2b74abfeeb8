using System.Numerics;

namespace HsiFast;

/// <summary>
/// The largest difference over a cell's bands: of each direction apart (<c>linf11-band</c>), or of both together
/// (<c>linfinf1</c>). The dual ball is an ℓ1 ball, and <paramref name="thresholds"/> keeps the soft threshold that
/// last reached it, two for each cell, as the start of Newton's iteration.
/// </summary>
internal readonly unsafe struct MaximumNorm<TJoint>(float alpha, float* thresholds) : ISpatialNorm
    where TJoint : struct, ISwitch
{
    private const int MostCells = 64;

    [MethodImpl(Inline)]
    public (V Down, V Across) ProjectSamples<V>(V down, V across)
        where V : unmanaged, ILane<V> => (down, across);

    [MethodImpl(Hot)]
    public void Project<V>(float* vertical, float* horizontal, CellRun cells)
        where V : unmanaged, ILane<V>
    {
        for (int cell = 0; cell < cells.Count; cell += MostCells)
        {
            int at = cell * cells.Length, count = Math.Min(MostCells, cells.Count - cell);
            float* starts = thresholds + 2 * (cells.First + cell);
            ProjectBalls<V>(vertical + at, horizontal + at, starts, count, cells.Length);
            if (!TJoint.IsOn)
            {
                ProjectBalls<V>(horizontal + at, null, starts + 1, count, cells.Length);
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
            V down = default, across = default;
            for (nint i = 0; i < cells.Length; i += V.Count)
            {
                down = V.Max(down, V.Abs(V.Load(vertical + i)));
                across = V.Max(across, V.Abs(V.Load(horizontal + i)));
            }

            sum += TJoint.IsOn ? V.Largest(V.Max(down, across)) : V.Largest(down) + V.Largest(across);
        }

        return alpha * sum;
    }

    // A Newton step from any start lands at or below the true threshold, so every later step may shrink in place.
    // The cells take each step together, which hides the latency of the sums.
    [MethodImpl(Hot)]
    [SkipLocalsInit]
    private void ProjectBalls<V>(float* first, float* second, float* starts, int count, nint length)
        where V : unmanaged, ILane<V>
    {
        Pending* pending = stackalloc Pending[MostCells];
        for (int cell = 0; cell < count; cell++)
        {
            float start = starts[2 * cell];
            (float sum, int active) = Excess<V, Off>(first + cell * length, second + cell * length, length, start);
            float step = active > 0 ? float.MaxNative(start + (sum - alpha) / active, 0) : 0;
            pending[cell] = new(cell, int.MaxValue, step);
            starts[2 * cell] = 0;
        }

        float enough = alpha * (1 + 2e-6f);
        while (count > 0)
        {
            int left = 0;
            for (int i = 0; i < count; i++)
            {
                (int cell, int before, float step) = pending[i];
                (float sum, int active) = Excess<V, On>(first + cell * length, second + cell * length, length, step);
                starts[2 * cell] += step;
                pending[left] = new(cell, active, (sum - alpha) / active);
                left += (sum > enough & active < before) ? 1 : 0;
            }

            count = left;
        }
    }

    /// <summary>The ℓ1 norm and the number of non-zeros after soft-thresholding, which is optionally stored.</summary>
    [MethodImpl(Inline)]
    private static (float Sum, int Active) Excess<V, TStore>(float* first, float* second, nint length, float threshold)
        where V : unmanaged, ILane<V>
        where TStore : struct, ISwitch
    {
        V sum = default, level = V.Of(threshold);
        int active = 0;
        for (nint i = 0; i < length; i += V.Count)
        {
            V kept = Keep<V, TStore>(first + i, level, ref active);
            sum += TJoint.IsOn ? kept + Keep<V, TStore>(second + i, level, ref active) : kept;
        }

        return (V.Sum(sum), active);
    }

    [MethodImpl(Inline)]
    private static V Keep<V, TStore>(float* at, V level, ref int active)
        where V : unmanaged, ILane<V>
        where TStore : struct, ISwitch
    {
        V value = V.Load(at), kept = V.Max(V.Abs(value) - level, default);
        active += BitOperations.PopCount(V.Bits(kept > default(V)));
        if (TStore.IsOn)
        {
            LaneMath.WithSign(kept, value).Store(at);
        }

        return kept;
    }

    private readonly record struct Pending(int Cell, int Active, float Step);
}
