namespace HsiFast.IO;

/// <summary>The directories of a TIFF or BigTIFF file. A tag's value is read only when it is asked for.</summary>
internal sealed class TiffFile
{
    private const int MostTags = 1024;

    /// <summary>The size of offsets and counts: 4, or 8 in a BigTIFF.</summary>
    private readonly int _word;

    public TiffFile(string path, ByteStore store)
    {
        (Path, Store) = (path, store);
        byte[] header = store.Head(16);
        if (!HasSignature(header) || header.Length < 16)
        {
            throw new CubeFileException($"{path} is not a TIFF file, or is cut short");
        }

        ByteOrder = new ByteOrder(header[0] == 'M');
        _word = ByteOrder.Read(header.AsSpan(2, 2)) == 43 ? 8 : 4;
        var seen = new HashSet<long>();
        long bytes = 0;
        for (long at = ByteOrder.Read(header.AsSpan(_word, _word)); at != 0 && seen.Add(at);)
        {
            int countSize = _word == 8 ? 8 : 2;
            long count = ByteOrder.Read(store.Read(at, countSize));
            bytes += Math.Min(count, MostTags) * EntrySize;
            if (count > MostTags || bytes > store.Length)
            {
                throw Damaged($"a directory claims {FileText.Count(count)} tags");
            }

            if (seen.Count > Limits.Entries)
            {
                throw new CubeFileException($"{path} has more than {FileText.Count(Limits.Entries)} pages, the limit");
            }

            byte[] entries = store.Read(at + countSize, (int)count * EntrySize + _word);
            Directories.Add(entries);
            at = ByteOrder.Read(entries.AsSpan(^_word));
        }
    }

    public string Path { get; }

    public ByteStore Store { get; }

    public ByteOrder ByteOrder { get; }

    /// <summary>The entries of each directory, as stored.</summary>
    public List<byte[]> Directories { get; } = [];

    private int EntrySize => 4 + 2 * _word;

    public static bool HasSignature(ReadOnlySpan<byte> head) =>
        head is [(byte)'I', (byte)'I', 42 or 43, 0, ..] or [(byte)'M', (byte)'M', 0, 42 or 43, ..];

    public long Integer(byte[] directory, TagCode code, long fallback) =>
        Find(directory, code, items: 1)?.Integers() is [long value] ? value : fallback;

    /// <summary>A tag with all its items, or with no more than the given number.</summary>
    public TiffTag? Find(byte[] directory, TagCode code, long? items = null)
    {
        for (int at = 0; at + EntrySize <= directory.Length; at += EntrySize)
        {
            ReadOnlySpan<byte> entry = directory.AsSpan(at, EntrySize);
            int type = (int)ByteOrder.Read(entry[2..4]);
            if (ByteOrder.Read(entry[..2]) == (int)code && TiffTag.SizeOf(type) > 0)
            {
                return new TiffTag(code, type, ReadValue(code, type, entry, items));
            }
        }

        return null;
    }

    public CubeFileException Damaged(string fault) => new($"{Path} is damaged or cut short: {fault}");

    private byte[] ReadValue(TagCode code, int type, ReadOnlySpan<byte> entry, long? items)
    {
        long count = ByteOrder.Read(entry.Slice(4, _word));
        int size = TiffTag.SizeOf(type);
        if (count > Store.Length / size)
        {
            throw Damaged($"tag {(int)code} claims {FileText.Count(count)} items");
        }

        long length = Math.Min(count, items ?? count) * size;
        if (items is null && length > Limits.HeaderBytes)
        {
            throw new CubeFileException(
                $"tag {(int)code} of {Path} has {FileText.Count(length)} bytes; the limit is 16 MiB");
        }

        byte[] value = count * size <= _word
            ? entry.Slice(4 + _word, (int)length).ToArray()
            : Store.Read(ByteOrder.Read(entry[^_word..]), (int)length);

        // A rational is two integers.
        ByteOrder.Swap(value, type is 5 or 10 ? 4 : size);
        return value;
    }
}
