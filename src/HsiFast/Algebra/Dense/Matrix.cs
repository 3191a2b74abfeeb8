namespace HsiFast;

/// <summary>A view of row-major floats, whose rows start <paramref name="stride"/> floats apart.</summary>
internal readonly unsafe struct Matrix(float* data, int rows, int columns, nint stride)
{
    public Matrix(float* data, int rows, int columns)
        : this(data, rows, columns, columns)
    {
    }

    public float* Data { get; } = data;

    public int Rows { get; } = rows;

    public int Columns { get; } = columns;

    public nint Stride { get; } = stride;

    public ref float this[int row, int column] => ref Row(row)[column];

    /// <summary>A matrix whose rows are aligned and padded to whole lanes.</summary>
    public static Matrix Take(Workspace workspace, int rows, int columns) =>
        new(workspace.Take<float>((long)rows * Lanes.Pad(columns)), rows, columns, Lanes.Pad(columns));

    [MethodImpl(Inline)]
    public float* Row(int row) => Data + row * Stride;

    [MethodImpl(Inline)]
    public Matrix SliceRows(int start, int count) => new(Row(start), count, Columns, Stride);

    [MethodImpl(Inline)]
    public Matrix SliceColumns(int start, int count) => new(Data + start, Rows, count, Stride);

    public void Clear()
    {
        for (int row = 0; row < Rows; row++)
        {
            new Span<float>(Row(row), Columns).Clear();
        }
    }
}
