namespace HsiFast;

/// <summary>Gives whole rows of a scene, band-interleaved by pixel. Each pass asks for them in order.</summary>
internal interface IRowSource
{
    void ReadRows(int firstRow, Span<float> rows);
}

/// <summary>Takes whole rows of a scene, in order and each once.</summary>
internal interface IRowSink
{
    void WriteRows(int firstRow, ReadOnlySpan<float> rows);
}

/// <summary>A cube of any size in pinned memory, with its sampling mask if it has one.</summary>
internal sealed unsafe class MemoryRows(float* cube, CubeShape shape, bool* observed = null) : IRowSource, IRowSink
{
    private readonly long _rowLength = (long)shape.Columns * shape.Bands;

    /// <summary>The samples written so far.</summary>
    public long Written { get; private set; }

    public void ReadRows(int firstRow, Span<float> rows)
    {
        new Span<float>(cube + firstRow * _rowLength, rows.Length).CopyTo(rows);
        if (observed is not null)
        {
            MissingSamples.MarkUnobserved(rows, new Span<bool>(observed + firstRow * _rowLength, rows.Length));
        }
    }

    public void WriteRows(int firstRow, ReadOnlySpan<float> rows)
    {
        rows.CopyTo(new Span<float>(cube + firstRow * _rowLength, rows.Length));
        Written = firstRow * _rowLength + rows.Length;
    }
}
