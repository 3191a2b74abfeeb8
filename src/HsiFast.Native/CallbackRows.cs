namespace HsiFast.Native;

/// <summary><c>hsifast_rows</c>.</summary>
internal unsafe struct Rows
{
    public void* Context;
    public void* Samples;
    public nuint First;
    public nuint Count;
}

/// <summary>Rows that come from, or go to, a function of the caller's.</summary>
internal sealed unsafe class CallbackRows(
    CubeShape shape,
    void* context,
    delegate* unmanaged<Rows*, int> transfer,
    string name,
    delegate* unmanaged<Rows*, int> readObserved = null) : IRowSource, IRowSink
{
    private readonly int _rowLength = checked(shape.Columns * shape.Bands);

    public void ReadRows(int firstRow, Span<float> rows)
    {
        Call(transfer, name, firstRow, rows);
        if (readObserved != null)
        {
            using var observed = new NativeBuffer<bool>(_rowLength);
            for (int row = 0; row < rows.Length / _rowLength; row++)
            {
                Call<bool>(readObserved, "read_observed", firstRow + row, observed.Span);
                MissingSamples.MarkUnobserved(rows.Slice(row * _rowLength, _rowLength), observed.Span);
            }
        }
    }

    public void WriteRows(int firstRow, ReadOnlySpan<float> rows) => Call(transfer, name, firstRow, rows);

    private void Call<T>(
        delegate* unmanaged<Rows*, int> callback, string callbackName, int first, ReadOnlySpan<T> samples)
        where T : unmanaged
    {
        fixed (T* start = samples)
        {
            int count = samples.Length / _rowLength;
            var rows = new Rows { Context = context, Samples = start, First = (nuint)first, Count = (nuint)count };
            if (count > 0 && callback(&rows) is not 0 and int code)
            {
                throw new StatusException(Status.Callback, $"{callbackName} returned {code} at row {first}.");
            }
        }
    }
}
