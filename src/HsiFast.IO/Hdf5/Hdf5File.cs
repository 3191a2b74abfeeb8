using PureHDF;
using PureHDF.Selections;
using PureHDF.VOL.Native;

namespace HsiFast.IO;

/// <summary>Lists and decodes the datasets of an HDF5 file, through PureHDF.</summary>
internal sealed class Hdf5File : IDisposable
{
    private const int BlockBytes = 4 << 20;

    private readonly string _path;
    private readonly ByteStore _store;
    private readonly ReadContext _context;
    private readonly Hdf5Stream _stream;

    public Hdf5File(string path, ByteStore store, ReadContext context)
    {
        (_path, _store, _context) = (path, store, context);
        Hdf5Superblock.CheckLength(path, store);
        _stream = new Hdf5Stream(store);
        Root = H5File.Open(_stream, leaveOpen: true);
    }

    public NativeFile Root { get; }

    /// <summary>PureHDF reports a bad file with exceptions of any type.</summary>
    public static T Guard<T>(string path, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is not CubeFileException)
        {
            string cause = error.GetBaseException().Message;
            throw new CubeFileException(
                cause.Split('\'') is ["Could not find filter ", string filter, ..]
                    ? $"{path} uses {filter.TrimEnd('\0')} compression, which is not supported; save it with gzip"
                    : $"{path} is damaged, or uses a part of HDF5 that is not supported: {cause}",
                error);
        }
    }

    /// <summary>
    /// Every object, nearest the root first, with its path. Links can form a loop, so the walk is bounded.
    /// </summary>
    public List<(string Path, IH5Object Item)> Walk(Func<IH5Group, bool> enter)
    {
        List<(string Path, IH5Object Item)> found = [];
        Queue<(string Prefix, IH5Group Group, int Depth)> groups = new([("", Root, 0)]);
        while (groups.TryDequeue(out var next))
        {
            foreach (IH5Object item in next.Group.Children().Where(item => item is IH5Group or IH5Dataset))
            {
                found.Add((next.Prefix + item.Name, item));
                if (found.Count > Limits.Hdf5Objects || next.Depth > Limits.Nesting)
                {
                    _context.Warn(
                        $"{_path} was searched only up to the limits of {FileText.Count(Limits.Hdf5Objects)} objects " +
                        $"and {Limits.Nesting} levels");
                    return found;
                }

                if (item is IH5Group group && enter(group))
                {
                    groups.Enqueue(($"{next.Prefix}{item.Name}/", group, next.Depth + 1));
                }
            }
        }

        return found;
    }

    public NamedArray Describe(string name, IH5Dataset dataset)
    {
        long[] dimensions = dataset.Space.Type == H5DataspaceType.Null ? [0] : Longs(dataset.Space.Dimensions);
        SampleType? type = Hdf5Types.Of(dataset.Type);
        var array = new NamedArray(name, dimensions, type?.Name() ?? dataset.Type.Class.ToString().ToLowerInvariant())
        {
            Type = type,
        };
        var samples = new Lazy<StoredSamples>(() => Guard(_path, () => Decode(array, dataset)));
        return array with { Load = () => samples.Value, Check = () => CheckSize(array, dataset) };
    }

    public void Dispose()
    {
        Root.Dispose();
        _stream.Dispose();
    }

    private static long[] Longs(ulong[] values) => Array.ConvertAll(values, value => (long)Math.Min(value, 1UL << 56));

    private static ulong[] Unsigned(long[] values) => Array.ConvertAll(values, value => (ulong)value);

    private static HyperslabSelection? Selection(long[] start, long[] size) =>
        size.Length == 0 ? null : new HyperslabSelection(size.Length, Unsigned(start), Unsigned(size));

    private static long Product(ReadOnlySpan<long> values)
    {
        long product = 1;
        foreach (long value in values)
        {
            product *= value;
        }

        return product;
    }

    /// <summary>The position of an element, from its index in a block of the given size.</summary>
    private static long[] Unravel(long index, long[] size)
    {
        var position = new long[size.Length];
        for (int axis = size.Length - 1; axis >= 0; axis--)
        {
            (index, position[axis]) = Math.DivRem(index, size[axis]);
        }

        return position;
    }

    private static long[] Chunk(IH5Dataset dataset) => dataset.Layout.Class == H5DataLayoutClass.Chunked
        ? Longs(dataset.Layout.Chunks)[..dataset.Space.Rank]
        : [.. Enumerable.Repeat(1L, dataset.Space.Rank)];

    private void CheckSize(NamedArray array, IH5Dataset dataset)
    {
        string name = $"{FileText.Quote(array.Name)} in {_path}";
        long bytes = array.Count * dataset.Type.Size;
        if (dataset.Layout.Class == H5DataLayoutClass.VirtualStorage)
        {
            throw new CubeFileException($"{name} is a virtual dataset; copy it into one file with h5repack");
        }

        if (dataset.Layout.Class != H5DataLayoutClass.Chunked && bytes > _store.Length)
        {
            throw new CubeFileException(
                $"{name} needs {FileText.Count(bytes)} bytes, but the file holds {FileText.Count(_store.Length)}");
        }

        double chunkBytes = Chunk(dataset).Aggregate((double)dataset.Type.Size, (product, size) => product * size);
        if (chunkBytes > Limits.ChunkBytes)
        {
            throw new CubeFileException($"{name} has chunks beyond the limit of 1 GiB; use h5repack to cut them");
        }

        bytes = Math.Max(bytes, (long)chunkBytes);
        if (bytes > Limits.SparseBytes)
        {
            Limits.CheckInflated(name, _store.Length, bytes);
        }
    }

    /// <summary>Copies the dataset to scratch space in blocks of whole chunks, so that each is inflated once.</summary>
    private StoredSamples Decode(NamedArray array, IH5Dataset dataset)
    {
        CheckSize(array, dataset);
        SampleType type = array.Type!.Value;
        ByteStore scratch = _context.Own(ByteStore.Scratch(array.Count * type.Size()));
        long[] whole = array.Dimensions, step = [.. Chunk(dataset).Zip(whole, Math.Min)];
        for (int axis = whole.Length - 1; axis >= 0; axis--)
        {
            step[axis] = Math.Min(whole[axis], step[axis] * Math.Max(1, BlockBytes / type.Size() / Product(step)));
        }

        long[] grid = [.. whole.Zip(step, (size, part) => (size + part - 1) / part)];
        var buffer = new byte[Product(step) * type.Size()];
        for (long index = 0; index < Product(grid); index++)
        {
            long[] start = [.. Unravel(index, grid).Zip(step, (cell, part) => cell * part)];
            long[] size = [.. start.Select((first, axis) => Math.Min(step[axis], whole[axis] - first))];
            Span<byte> block = buffer.AsSpan(0, (int)Product(size) * type.Size());
            _stream.Renew();
            var access = new H5DatasetAccess(ChunkCache: new BlockCache());
            ((NativeDataset)dataset).Read(access, block, Selection(start, size));

            int cut = Enumerable.Range(0, size.Length).LastOrDefault(axis => size[axis] < whole[axis]);
            int run = (int)Product(size.AsSpan(cut)) * type.Size();
            for (int at = 0; at < block.Length; at += run)
            {
                long[] position = Unravel(at / type.Size(), size);
                long element = Enumerable.Range(0, size.Length)
                    .Aggregate(0L, (sum, axis) => sum * whole[axis] + start[axis] + position[axis]);
                scratch.Write(element * type.Size(), block.Slice(at, run));
            }
        }

        HyperslabSelection? first = Selection(new long[whole.Length], [.. whole.Select(_ => 1L)]);
        return new StoredSamples(scratch, 0, type, Hdf5Types.ByteOrderOf(dataset, first));
    }

    /// <summary>
    /// Holds all the chunks of one block. PureHDF's own cache would inflate them again for every row.
    /// </summary>
    private sealed class BlockCache : IReadingChunkCache
    {
        private readonly Dictionary<ulong, Memory<byte>> _chunks = [];

        public Memory<byte> GetChunk(ulong chunkIndex, Func<Memory<byte>> chunkReader) =>
            _chunks.TryGetValue(chunkIndex, out Memory<byte> chunk) ? chunk : _chunks[chunkIndex] = chunkReader();
    }
}
