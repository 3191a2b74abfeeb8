namespace HsiFast;

/// <summary>
/// A weighted norm of the spatial gradient, summed over cells. A cell is one padded group of bands of one pixel, and
/// cells are numbered through the whole cube.
/// </summary>
internal unsafe interface ISpatialNorm
{
    /// <summary>Projects each cell's dual variables, in place, onto the ball of the dual norm.</summary>
    void Project<V>(float* vertical, float* horizontal, CellRun cells)
        where V : unmanaged, ILane<V>;

    /// <summary>The weighted norm of the cells' differences.</summary>
    float Value<V>(float* vertical, float* horizontal, CellRun cells)
        where V : unmanaged, ILane<V>;
}

/// <summary>Consecutive cells, each of <paramref name="Length"/> floats.</summary>
internal readonly record struct CellRun(nint First, int Count, int Length)
{
    public int Floats => Count * Length;
}
