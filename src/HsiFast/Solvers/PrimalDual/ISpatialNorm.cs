namespace HsiFast;

/// <summary>
/// A weighted norm of the spatial gradient, summed over cells. A cell is one padded group of bands of one pixel, and
/// cells are numbered through the whole cube.
/// </summary>
internal unsafe interface ISpatialNorm
{
    /// <summary>
    /// For a norm that does not couple bands: projects dual variables onto the dual ball while they are in registers.
    /// </summary>
    (V Down, V Across) ProjectSamples<V>(V down, V across)
        where V : unmanaged, ILane<V>;

    /// <summary>For a norm that couples bands: projects each cell's dual variables, in place.</summary>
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
