namespace HsiFast.IO;

/// <summary>
/// A cube that lies uncompressed in a store, in any axis order. Every format comes down to one. Blocks go in and out
/// band-interleaved by pixel, in pieces that fit the cache.
/// </summary>
internal sealed unsafe class DenseArray(ByteStore store, long offset, CubeShape shape, SampleType type, AxisOrder order)
{
    private const int PieceSamples = 1 << 18;
    private const int PieceBands = 32;

    private readonly int _size = type.Size();
    private byte[] _stored = [];
    private byte[] _converted = [];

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
        PerAxis strides = AxisOrder.Bip.Strides(box.Size);
        foreach (Box piece in box.Size.Pieces(PieceSize(box.Size)))
        {
            byte* place = destination + piece.Start.Dot(strides) * size;
            int count = (int)piece.Size.Product;
            bool inOrder = order == AxisOrder.Bip;
            Span<byte> result = inOrder ? new(place, count * size) : Buffer(ref _converted, count * size);
            Span<byte> stored = converter is null ? result : Buffer(ref _stored, count * _size);
            ReadAsStored(piece with { Start = box.Start + piece.Start }, stored);
            converter?.Convert(stored, result);
            if (!inOrder)
            {
                fixed (byte* packed = result)
                {
                    Permute(piece.Size, size, packed, order.Strides(piece.Size), place, strides, toPixels: true);
                }
            }
        }
    }

    public void Write(Box box, byte* source, SampleConverter? converter = null)
    {
        int size = converter?.From.Type.Size() ?? _size;
        PerAxis strides = AxisOrder.Bip.Strides(box.Size);
        foreach (Box piece in box.Size.Pieces(PieceSize(box.Size)))
        {
            byte* place = source + piece.Start.Dot(strides) * size;
            int count = (int)piece.Size.Product;
            var samples = new Span<byte>(place, count * size);
            if (order != AxisOrder.Bip)
            {
                samples = Buffer(ref _converted, count * size);
                fixed (byte* packed = samples)
                {
                    Permute(piece.Size, size, place, strides, packed, order.Strides(piece.Size), toPixels: false);
                }
            }

            if (converter is not null || ByteOrder.BigEndian)
            {
                Span<byte> stored = Buffer(ref _stored, count * _size);
                SampleConverter.Convert(converter, samples, stored);
                ByteOrder.Swap(stored, _size);
                samples = stored;
            }

            WriteAsStored(piece with { Start = box.Start + piece.Start }, samples);
        }
    }

    /// <summary>Writes a block that already has the store's axis order and byte order.</summary>
    public void WriteAsStored(Box box, ReadOnlySpan<byte> samples)
    {
        int run = (int)RunLength(box.Size) * _size;
        for (int at = 0; at < samples.Length; at += run)
        {
            store.Write(Position(box, at / _size), samples.Slice(at, run));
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

    private static Span<byte> Buffer(ref byte[] buffer, int length)
    {
        if (buffer.Length < length)
        {
            buffer = GC.AllocateUninitializedArray<byte>(length);
        }

        return buffer.AsSpan(0, length);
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

    /// <summary>Runs as long as they can be, over enough bands to fill cache lines on the caller's side.</summary>
    private PerAxis PieceSize(PerAxis size)
    {
        long budget = PieceSamples / (order.Slow == Axis.Band ? Math.Min(size.Band, PieceBands) : 1);
        long fast = Math.Min(size[order.Fast], budget);
        long middle = Math.Min(size[order.Middle], budget / fast);
        return order.Assign(Math.Min(size[order.Slow], PieceSamples / (fast * middle)), middle, fast);
    }

    private void Permute(PerAxis piece, int size, byte* from, PerAxis source, byte* to, PerAxis target, bool toPixels)
    {
        if (order.Fast == Axis.Band)
        {
            int length = (int)piece.Band * size;
            for (long row = 0; row < piece.Row; row++)
            {
                for (long column = 0; column < piece.Column; column++)
                {
                    var pixel = new PerAxis(row, column, 0);
                    new Span<byte>(from + pixel.Dot(source) * size, length).CopyTo(new(to + pixel.Dot(target) * size, length));
                }
            }

            return;
        }

        Axis outer = order.Fast == Axis.Row ? Axis.Column : Axis.Row;
        (Axis down, Axis across) = toPixels ? (Axis.Band, order.Fast) : (order.Fast, Axis.Band);
        for (long i = 0; i < piece[outer]; i++)
        {
            Transposition.Copy(
                size, from + i * source[outer] * size, source[down], to + i * target[outer] * size, target[across],
                (int)piece[down], (int)piece[across]);
        }
    }
}
