using System.Text;

namespace HsiFast.IO;

/// <summary>Lists the variables of a version 5 file, reading of each no more than its heading.</summary>
internal sealed class Mat5Reader(string path, Mat5File file, Mat5Element element, Stream stream)
{
    private const int LongestName = 4096;
    private const int MostDimensions = 64;

    private long _position;

    public static CubeSource Read(string path, FileStore store, ReadContext context)
    {
        byte[] header = store.Head(MatHeader.Length);
        var file = new Mat5File(MatHeader.OrderOf(header), MatHeader.Subsystem(header));
        for (long start = MatHeader.Length; start + 8 <= store.Length;)
        {
            byte[] tag = store.Read(start, 8);
            long type = file.ByteOrder.Read(tag.AsSpan(0, 4)), length = 8 + file.ByteOrder.Read(tag.AsSpan(4));
            if (type == 0 && length == 8)
            {
                break;
            }

            if (length > store.Length - start)
            {
                throw new CubeFileException(
                    $"{path} is cut short: a variable needs {FileText.Count(start + length)} bytes, " +
                    $"but the file holds {FileText.Count(store.Length)}");
            }

            var element = new Mat5Element(path, store, start, length, type == MatTypes.Compressed, context);
            file.Elements.Add(element);
            using Stream stream = element.OpenMatrix();
            new Mat5Reader(path, file, element, stream).ReadMatrix(name: null, parents: [], limit: long.MaxValue);
            start += element.Compressed ? length : MatTypes.Padded(length);
        }

        return MatForm.Describe(path, CubeFormat.Mat5, file.Variables, context, file);
    }

    /// <summary>Reads the matrix that starts here, and returns where it ends.</summary>
    private long ReadMatrix(string? name, long[] parents, long limit)
    {
        long start = _position;
        (long type, long length, _) = ReadTag();
        long end = _position + length;
        if (type != MatTypes.Matrix || end > limit)
        {
            throw Damaged("an element is not a matrix, or overruns its place");
        }

        if (name is null)
        {
            element.MatrixLength = end;
            Limits.CheckInflated($"a variable in {path}", element.Length, end);
        }

        if (file.Variables.Count + file.Elements.Count > 2 * Limits.Entries)
        {
            throw new CubeFileException($"{path} has more than {FileText.Count(Limits.Entries)} variables, the limit");
        }

        if (length == 0)
        {
            file.Variables.Add(new NamedArray(name ?? "", [0, 0], "empty"));
            return end;
        }

        long flags = Integers(ReadSmall(8)) is [long first, _] ? first : throw Damaged("a matrix has no flags");
        long[] dimensions = (flags & 0xFF) == MatTypes.OpaqueClass ? [] : Integers(ReadSmall(4 * MostDimensions));
        string ownName = FileText.Decode(ReadSmall(LongestName)).TrimEnd('\0');
        name ??= element.Name = ownName;
        if ((flags & 0xFF) == MatTypes.StructClass && dimensions.All(size => size == 1))
        {
            ReadFields(name, [.. parents, start], end);
        }
        else if (name.Length > 0)
        {
            NamedArray variable = ReadArray(name, flags, MatForm.Trim(dimensions), end);
            file.Variables.Add(variable);
            file.Places[variable] = new Mat5Place(element, start, end, parents);
        }

        return end;
    }

    private void ReadFields(string name, long[] parents, long end)
    {
        if (parents.Length > Limits.Nesting)
        {
            throw new CubeFileException($"{path} nests structs more than {Limits.Nesting} deep, the limit");
        }

        long width = Integers(ReadSmall(4)) is [>= 0 and <= LongestName and long size]
            ? size
            : throw Damaged("a struct");
        byte[] names = ReadSmall(Limits.HeaderBytes);
        if (names.Length == 0 || width == 0)
        {
            file.Variables.Add(new NamedArray(name, [1, 1], "struct"));
            return;
        }

        long next = _position;
        foreach (byte[] field in names.Chunk((int)width))
        {
            SkipTo(next);
            string fieldName = Encoding.UTF8.GetString(field).Split('\0', 2)[0];
            next = MatTypes.Padded(ReadMatrix($"{name}.{fieldName[..Math.Min(fieldName.Length, 64)]}", parents, end));
        }
    }

    private NamedArray ReadArray(string name, long flags, long[] dimensions, long end)
    {
        long kind = flags & 0xFF;
        SampleType? type = kind == MatTypes.CharClass ? SampleType.UInt16 : MatTypes.OfClass(kind);
        if (type is null || (flags & MatTypes.ComplexFlag) != 0)
        {
            return new NamedArray(name, dimensions, kind switch
            {
                MatTypes.CellClass => "cell",
                MatTypes.StructClass => "struct",
                MatTypes.SparseClass => "sparse",
                _ => type is null ? "object" : "complex",
            });
        }

        string words = kind == MatTypes.CharClass ? NamedArray.Characters
            : (flags & MatTypes.LogicalFlag) != 0 ? NamedArray.Logical
            : type.Value.Name();
        var array = new NamedArray(name, dimensions, words) { Type = type, ColumnMajor = true };
        if (array.Count == 0)
        {
            return array;
        }

        (long storage, long length, _) = ReadTag();
        long offset = _position;
        if (MatTypes.OfStorage(storage) is not { } stored || offset + length > end || dimensions.Length < 2)
        {
            throw Damaged($"the data of {FileText.Quote(name)} has no known type or overruns its place");
        }

        if (length != array.Count * stored.Size())
        {
            // Text in UTF-8 has more bytes than letters; it is copied with its element but not read.
            return kind == MatTypes.CharClass ? array with { Type = null } : throw Damaged(
                $"{array} holds {FileText.Count(length)} bytes but needs " +
                $"{FileText.Count(array.Count * stored.Size())}");
        }

        return array with { Load = Load };

        StoredSamples Load()
        {
            (ByteStore store, long start) = element.Load();
            return new StoredSamples(store, start + offset, stored, file.ByteOrder);
        }
    }

    /// <summary>
    /// Leaves the position at the payload, which is packed into the tag if it has four bytes or fewer.
    /// </summary>
    private (long Type, long Length, bool Packed) ReadTag()
    {
        long first = file.ByteOrder.Read(ReadBytes(4));
        return first >> 16 != 0
            ? (first & 0xFFFF, first >> 16, true)
            : (first, file.ByteOrder.Read(ReadBytes(4)), false);
    }

    private byte[] ReadSmall(int longest)
    {
        (_, long length, bool packed) = ReadTag();
        if (length > (packed ? 4 : longest) || length > element.MatrixLength - _position)
        {
            throw Damaged($"the heading of a variable claims {FileText.Count(length)} bytes");
        }

        byte[] bytes = ReadBytes((int)length);
        SkipTo(Math.Min(MatTypes.Padded(_position), element.MatrixLength));
        return bytes;
    }

    private byte[] ReadBytes(int count)
    {
        var bytes = new byte[count];
        stream.ReadExactly(bytes);
        _position += count;
        return bytes;
    }

    private void SkipTo(long position)
    {
        if (position < _position)
        {
            throw Damaged("a field overruns its place");
        }

        if (stream.CanSeek)
        {
            stream.Position = _position = position;
        }

        var buffer = new byte[Math.Min(position - _position, 1 << 16)];
        while (_position < position)
        {
            int count = (int)Math.Min(buffer.Length, position - _position);
            stream.ReadExactly(buffer, 0, count);
            _position += count;
        }
    }

    private long[] Integers(byte[] bytes) => [.. bytes.Chunk(4).Select(word => file.ByteOrder.Read(word))];

    private CubeFileException Damaged(string fault) => new($"{path} is damaged: {fault}");
}
