using CsCheck;

namespace HsiFast.IO.Tests;

public class StreamingTests : FileTest
{
    private static readonly AxisOrder[] Orders =
        [AxisOrder.Bip, AxisOrder.Bil, AxisOrder.Bsq, AxisOrder.Bip.Reversed, AxisOrder.Bil.Reversed,
            AxisOrder.Bsq.Reversed];

    private static readonly (string Name, WriteOptions Options)[] Forms =
    [
        ("bsq.hdr", new() { Interleave = Interleave.Bsq }), ("bil.hdr", new() { Interleave = Interleave.Bil }),
        ("bip.hdr", new() { Interleave = Interleave.Bip }), ("a.npy", new()), ("v5.mat", new()),
        ("v73.mat", new() { MatVersion = MatVersion.V73 }), ("chunky.tif", new() { Interleave = Interleave.Bip }),
        ("planar.tif", new() { Interleave = Interleave.Bsq }), ("pages.tif", new() { Pages = true }),
        ("big.tif", new() { BigTiffBytes = 0 }), ("bigpages.tif", new() { BigTiffBytes = 0, Pages = true }),
    ];

    [Theory]
    [InlineData(SampleType.UInt8)]
    [InlineData(SampleType.UInt16)]
    [InlineData(SampleType.Int16)]
    [InlineData(SampleType.UInt32)]
    [InlineData(SampleType.Int32)]
    [InlineData(SampleType.UInt64)]
    [InlineData(SampleType.Int64)]
    [InlineData(SampleType.Float32)]
    [InlineData(SampleType.Float64)]
    public void Conversion_through_every_form_changes_no_bit(SampleType type)
    {
        var shape = new CubeShape(11, 13, 9);
        var bytes = new byte[shape.Length * type.Size()];
        new Random(1).NextBytes(bytes);
        string path = At("first.hdr");
        using (CubeWriter writer = CubeFile.Create(
            path, shape, type, CubeMetadata.Empty.With("data ignore value", "7")))
        {
            writer.WriteStoredRows(bytes);
            writer.Commit();
        }

        foreach ((string name, WriteOptions options) in Forms)
        {
            path = Convert(path, name, options);
            using CubeReader reader = CubeFile.Open(path);
            Assert.Equal((shape, type), (reader.Shape, reader.Type));
            Assert.Equal(bytes, Stored(reader));
        }
    }

    [Theory]
    [InlineData(SampleType.UInt16)]
    [InlineData(SampleType.Float64)]
    public void Floats_pass_through_every_form(SampleType type)
    {
        var shape = new CubeShape(19, 71, 37);
        Assert.All(Forms, form =>
        {
            string path = Write(form.Name, shape, type, Ramp(shape), options: form.Options);
            Assert.Equal(Ramp(shape), Floats(path));
            Assert.Equal(Ramp(shape).Select(value => (double)value), SampleConverter.ToDoubles(Stored(path), type));
        });
    }

    [Fact]
    public void Rows_in_any_steps_land_where_the_axis_order_says() =>
        Gen.Select(Gen.Int[1, 40], Gen.Int[1, 40], Gen.Int[1, 40], Gen.Int[0, 5], Gen.Int[0, 3], Gen.Int[1, 45]).Sample(
            (rows, columns, bands, order, size, step) =>
                CheckOrder(new(rows, columns, bands), Orders[order], 1 << size, step),
            seed: "0000000000001", iter: 150, threads: 1);

    [Theory]
    [InlineData(70, 130, 67, 70)]
    [InlineData(1100, 9, 70, 300)]
    [InlineData(1100, 9, 70, 7)]
    [InlineData(1, 33000, 33, 1)]
    [InlineData(50, 45, 520, 50)]
    public void Cubes_of_several_pieces_keep_their_order(int rows, int columns, int bands, int step) =>
        Assert.All(Orders, order => CheckOrder(new(rows, columns, bands), order, 2, step));

    [Fact]
    public void A_column_major_cube_read_row_by_row_takes_few_reads()
    {
        var shape = new CubeShape(2000, 30, 20);
        using var store = new CountingStore();
        using var rows = new RowAccess(new DenseArray(store, 0, shape, SampleType.UInt8, AxisOrder.Bip.Reversed));
        for (int row = 0; row < shape.Rows; row++)
        {
            rows.Read(row, 1, new byte[600], null);
        }

        Assert.InRange(store.Reads, 1, shape.Length / 100);
    }

    [Fact]
    public void Rows_beyond_4_GiB_are_found()
    {
        using (FileStream data = File.Create(At("x.img")))
        {
            data.Position = 5_000_000_000 - 2;
            data.Write(Bytes<ushort>(4321));
        }

        using CubeReader reader = CubeFile.Open(
            Put("x.hdr", "ENVI\nsamples=1000\nlines=25000\nbands=100\ndata type=12\ninterleave=bsq"));
        var row = new float[100_000];
        reader.ReadRows(24_999, row);

        Assert.Equal((4321, 4321), (row[^1], row.Sum()));
    }

    [Fact]
    public void Misuse_is_refused_before_anything_is_touched()
    {
        CubeReader reader = CubeFile.Open(Envi());
        using CubeWriter writer = CubeFile.Create(At("y.npy"), reader);

        Assert.Throws<ArgumentException>(() => reader.ReadRows(0, new float[14]));
        Assert.Throws<ArgumentException>(() => reader.ReadRows(3, new float[30]));
        Assert.Throws<ArgumentException>(() => reader.ReadRows(-1, new float[15]));
        Assert.Throws<ArgumentException>(() => writer.WriteRows(new float[75]));
        Assert.Throws<InvalidOperationException>(writer.Commit);
        reader.Dispose();
        Assert.Throws<ObjectDisposedException>(() => reader.ReadRows(0, new float[15]));
    }

    private static void CheckOrder(CubeShape shape, AxisOrder order, int size, int step)
    {
        byte[] pixels = new byte[shape.Length * size], expected = new byte[pixels.Length];
        new Random(2).NextBytes(pixels);
        PerAxis strides = order.Strides(shape, size);
        for (int i = 0; i < shape.Length; i++)
        {
            var place = new PerAxis(i / shape.Bands / shape.Columns, i / shape.Bands % shape.Columns, i % shape.Bands);
            Array.Copy(pixels, i * size, expected, place.Dot(strides), size);
        }

        byte[] file = new byte[pixels.Length], read = new byte[pixels.Length];
        var array = new DenseArray(new MemoryStore(file), 0, shape, SampleTypes.Find('u', size)!.Value, order);
        using RowAccess writer = new(array), reader = new(array);
        int rowBytes = pixels.Length / shape.Rows;
        (int Row, int Count)[] blocks = [.. RowRange.Blocks(shape.Rows, 1, step)];
        foreach ((int row, int count) in blocks)
        {
            writer.Write(row, count, pixels.AsSpan(row * rowBytes, count * rowBytes), null);
        }

        writer.Flush();
        foreach ((int row, int count) in blocks.Reverse())
        {
            reader.Read(row, count, read.AsSpan(row * rowBytes, count * rowBytes), null);
        }

        Assert.True(expected.AsSpan().SequenceEqual(file));
        Assert.True(pixels.AsSpan().SequenceEqual(read));
    }

    private sealed class CountingStore : ByteStore
    {
        public long Reads { get; private set; }

        public override long Length => long.MaxValue;

        public override void Read(long offset, Span<byte> destination) => Reads++;

        public override void Write(long offset, ReadOnlySpan<byte> source) => throw new NotSupportedException();
    }
}
