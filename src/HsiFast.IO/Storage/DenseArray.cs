namespace HsiFast.IO;

/// <summary>
/// A cube that lies uncompressed in a store, in any axis order. Every format comes down to one. Blocks go in and out
/// band-interleaved by pixel, in pieces that fit the cache.
/// </summary>
internal sealed unsafe class DenseArray(ByteStore store, long offset, CubeShape shape, SampleType type, AxisOrder order)
{
    private const int PieceSamples = 1 << 18;

    // Each band of a piece costs a system call, so these pieces are larger.
    private const int PlanarPieceSamples = 1 << 21;
    private const int PieceBands = 512;

    private readonly int _size = type.Size();
    private readonly Reordering _reordering = new(order, type.Size());
    private readonly ByteBuffer _stored = new();

    public CubeShape Shape => shape;

    public SampleType Type => type;

    public AxisOrder Order => order;

    public ByteOrder ByteOrder { get; init; }

    /// <summary>Bytes between one slice along the slowest axis and the next.</summary>
    public long Gap { get; init; }

    private PerAxis Strides
    {
        get
        {
            PerAxis dense = order.Strides(shape, _size);
            return dense.With(order.Slow, dense[order.Slow] + Gap);
        }
    }

    /// <summary>How many samples of a block of this size lie side by side in the store.</summary>
    public long RunLength(PerAxis size)
    {
        PerAxis whole = shape;
        return size[order.Fast] < whole[order.Fast] ? size[order.Fast]
            : size[order.Middle] < whole[order.Middle] || Gap != 0 ? size[order.Fast] * size[order.Middle]
            : size.Product;
    }

    public void Read(Box box, byte* destination, SampleConverter? converter = null)
    {
        int size = converter?.To.Type.Size() ?? _size;
        PerAxis strides = AxisOrder.Bip.Strides(box.Size, size);
        foreach (Box piece in box.Size.Pieces(PieceSize(box.Size)))
        {
            byte* pixels = destination + piece.Start.Dot(strides);
            int count = (int)piece.Size.Product;
            bool direct = order == AxisOrder.Bip && converter is null;
            Span<byte> stored = direct ? new(pixels, count * size) : _stored.Take(count * _size);
            ReadAsStored(piece with { Start = box.Start + piece.Start }, stored);
            if (order == AxisOrder.Bip)
            {
                converter?.Convert(stored, new(pixels, count * size));
            }
            else
            {
                _reordering.Move(piece.Size, stored, pixels, strides, converter, toPixels: true);
            }
        }
    }

    public void Write(Box box, byte* source, SampleConverter? converter = null)
    {
        int size = converter?.From.Type.Size() ?? _size;
        PerAxis strides = AxisOrder.Bip.Strides(box.Size, size);
        foreach (Box piece in box.Size.Pieces(PieceSize(box.Size)))
        {
            byte* pixels = source + piece.Start.Dot(strides);
            int count = (int)piece.Size.Product;
            bool direct = order == AxisOrder.Bip && converter is null && !ByteOrder.BigEndian;
            Span<byte> stored = direct ? new(pixels, count * size) : _stored.Take(count * _size);
            if (order != AxisOrder.Bip)
            {
                _reordering.Move(piece.Size, stored, pixels, strides, converter, toPixels: false);
            }
            else if (!direct)
            {
                SampleConverter.Convert(converter, new(pixels, count * size), stored);
            }

            ByteOrder.Swap(stored, _size);
            WriteAsStored(piece with { Start = box.Start + piece.Start }, stored);
        }
    }

    /// <summary>Copies rows to an array of another order, in blocks whose runs are long in both.</summary>
    public void CopyTo(DenseArray target, int firstRow)
    {
        const int Side = 1024;
        long bands = Math.Min(shape.Bands, Side), columns = Math.Min(shape.Columns, Side / bands + 1);
        PerAxis size = Box.Rows(shape, firstRow, shape.Rows - firstRow).Size;
        long rows = Math.Min(size.Row, Side);
        columns = Math.Min(shape.Columns, columns * (Side / rows));
        fixed (byte* block = GC.AllocateUninitializedArray<byte>((int)(rows * columns * bands) * _size))
        {
            foreach (Box piece in size.Pieces(new(rows, columns, bands)))
            {
                Box box = piece with { Start = piece.Start + new PerAxis(firstRow, 0, 0) };
                Read(box, block);
                target.Write(box, block);
            }
        }
    }

    private void WriteAsStored(Box box, ReadOnlySpan<byte> samples)
    {
        int run = (int)RunLength(box.Size) * _size;
        for (int at = 0; at < samples.Length; at += run)
        {
            store.Write(Position(box, at / _size), samples.Slice(at, run));
        }
    }

    private void ReadAsStored(Box box, Span<byte> samples)
    {
        int run = (int)RunLength(box.Size) * _size;
        for (int at = 0; at < samples.Length; at += run)
        {
            store.Read(Position(box, at / _size), samples.Slice(at, run));
        }

        ByteOrder.Swap(samples, _size);
    }

    /// <summary>Where in the store a block's run starts, from the index of its first sample in the block.</summary>
    private long Position(Box box, long sample)
    {
        (long slow, long middle) = Math.DivRem(sample / box.Size[order.Fast], box.Size[order.Middle]);
        return offset + (box.Start + order.Assign(slow, middle, 0)).Dot(Strides);
    }

    /// <summary>
    /// Runs as long as they can be, over whole pixels, so that the caller's memory is passed through once.
    /// </summary>
    private PerAxis PieceSize(PerAxis size)
    {
        long samples = order.Slow == Axis.Band ? PlanarPieceSamples : PieceSamples;
        long budget = samples / (order.Slow == Axis.Band ? Math.Min(size.Band, PieceBands) : 1);
        long fast = Math.Min(size[order.Fast], budget);
        long middle = Math.Min(size[order.Middle], budget / fast);
        return order.Assign(Math.Min(size[order.Slow], samples / (fast * middle)), middle, fast);
    }
}
