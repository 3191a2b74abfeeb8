namespace HsiFast;

/// <summary>A few planes over a grid, stored row by row with a spare column on each side.</summary>
internal readonly unsafe struct CoefficientImage(float* data, int rows, int columns, int planes)
{
    private const int Width = PixelBlock.Width;

    public int Rows { get; } = rows;

    public int Columns { get; } = columns;

    /// <summary>The distance from a row of one plane to the same row of the next.</summary>
    public nint Stride { get; } = PixelBlock.Pad(columns) + Width;

    public static long Length(in PixelGrid grid, int planes) =>
        (long)grid.Rows * planes * (PixelBlock.Pad(grid.Columns) + Width) + Width;

    [MethodImpl(Inline)]
    public float* Row(int row, int plane = 0) => data + Width + ((nint)row * planes + plane) * Stride;

    /// <summary>The row <paramref name="step"/> away, mirrored at the edge.</summary>
    [MethodImpl(Inline)]
    public float* RowBeside(int row, int step, int plane = 0) =>
        Row((uint)(row + step) < Rows ? row + step : Math.Clamp(row - step, 0, Rows - 1), plane);

    [MethodImpl(Inline)]
    public Matrix Block(int row, int strip, int count) => new(Row(row) + strip * Width, count, Width, Stride);

    [MethodImpl(Hot)]
    public void MirrorEdges(int count)
    {
        for (int row = 0; row < Rows; row++)
        {
            for (int plane = 0; plane < count; plane++)
            {
                float* values = Row(row, plane);
                new Span<float>(values + Columns, (int)Stride - Columns).Clear();
                (values[-1], values[Columns]) = (values[Math.Min(1, Columns - 1)], values[Math.Max(Columns - 2, 0)]);
            }
        }
    }
}
