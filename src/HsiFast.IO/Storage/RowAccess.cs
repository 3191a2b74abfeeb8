namespace HsiFast.IO;

/// <summary>
/// Moves ranges of rows to or from an array in time linear in its size. In a column-major file a few rows are a few
/// bytes in each of very many places. Once such access has cost as much as reordering the cube would, the rows go
/// through a temporary copy in row order.
/// </summary>
internal sealed unsafe class RowAccess(DenseArray array, string? scratchFolder = null) : IDisposable
{
    private const int ShortRun = 256;

    private ByteStore? _scratch;
    private DenseArray? _reordered;
    private int _firstReorderedRow;
    private long _shortRuns;

    public SampleType Type => array.Type;

    public void Read(int firstRow, int rows, Span<byte> destination, SampleConverter? converter)
    {
        Box box = Box.Rows(array.Shape, firstRow, rows);
        if (_reordered is null && ReorderingPays(box))
        {
            DenseArray copy = CreateCopy();
            array.CopyTo(copy, 0);
            _reordered = copy;
        }

        fixed (byte* samples = destination)
        {
            (_reordered ?? array).Read(box, samples, converter);
        }
    }

    /// <summary>Rows come in order, and <see cref="Flush"/> follows the last.</summary>
    public void Write(int firstRow, int rows, ReadOnlySpan<byte> source, SampleConverter? converter)
    {
        Box box = Box.Rows(array.Shape, firstRow, rows);
        if (_reordered is null && ReorderingPays(box))
        {
            (_reordered, _firstReorderedRow) = (CreateCopy(), firstRow);
        }

        fixed (byte* samples = source)
        {
            (_reordered ?? array).Write(box, samples, converter);
        }
    }

    public void Flush() => _reordered?.CopyTo(array, _firstReorderedRow);

    public void Dispose() => _scratch?.Dispose();

    private bool ReorderingPays(Box box)
    {
        long run = array.RunLength(box.Size);
        if (array.Order.Slow != Axis.Row && run < Math.Min(ShortRun, array.Shape.Length))
        {
            _shortRuns += box.Size.Product / run;
        }

        return _shortRuns > array.Shape.Length / ShortRun;
    }

    private DenseArray CreateCopy()
    {
        _scratch?.Dispose();
        _scratch = ByteStore.Scratch(array.Shape.Length * array.Type.Size(), scratchFolder);
        return new DenseArray(_scratch, 0, array.Shape, array.Type, AxisOrder.Bip);
    }
}
