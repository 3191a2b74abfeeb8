namespace HsiFast.Cli;

/// <summary>A file's rows, with the samples outside a sampling mask marked.</summary>
internal sealed class FileRowSource(CubeReader reader, CubeReader? mask) : IRowSource
{
    private readonly float[] _maskRow = new float[mask is null ? 0 : mask.Shape.Columns * mask.Shape.Bands];

    public void ReadRows(int firstRow, Span<float> rows)
    {
        reader.ReadRows(firstRow, rows);
        for (int row = firstRow; mask is not null && !rows.IsEmpty; row++, rows = rows[_maskRow.Length..])
        {
            mask.ReadRows(row, _maskRow);
            for (int i = 0; i < _maskRow.Length; i++)
            {
                rows[i] = _maskRow[i] is 0 or float.NaN ? MissingSamples.Unobserved : rows[i];
            }
        }
    }
}

/// <summary>Writes rows to a file, with the original's stored sample in place of each NaN.</summary>
internal sealed class FileRowSink(CubeWriter writer, CubeReader? original) : IRowSink
{
    public void WriteRows(int firstRow, ReadOnlySpan<float> rows) => writer.WriteRows(rows, original);
}
