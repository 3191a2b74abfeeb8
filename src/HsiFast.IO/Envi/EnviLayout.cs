namespace HsiFast.IO;

/// <summary>Where an ENVI header says the samples are.</summary>
internal sealed class EnviLayout
{
    private static readonly (int Code, SampleType Type)[] Types =
    [
        (1, SampleType.UInt8), (2, SampleType.Int16), (3, SampleType.Int32), (4, SampleType.Float32),
        (5, SampleType.Float64), (12, SampleType.UInt16), (13, SampleType.UInt32), (14, SampleType.Int64),
        (15, SampleType.UInt64),
    ];

    private readonly string _path;
    private readonly CubeMetadata _header;

    public EnviLayout(string path, CubeMetadata header)
    {
        (_path, _header) = (path, header);
        CheckFileType();
        Shape = Limits.Shape(path, Integer("lines"), Integer("samples"), Integer("bands"));
        Type = ReadType();
        Order = ReadOrder();
        Offset = Integer("header offset", 0);
        ByteOrder = new ByteOrder(Flag("byte order"));
        Compressed = Flag("file compression");
        (FrameHead, FrameTail) = FrameOffsets("major frame offsets");
        if (FrameOffsets("minor frame offsets") != (0, 0))
        {
            throw new CubeFileException($"{path} has 'minor frame offsets', which are not supported");
        }

        if (FrameHead + FrameTail > 0 && Order != AxisOrder.Bil)
        {
            throw new CubeFileException($"{path} has 'major frame offsets', which are supported for BIL only");
        }
    }

    public CubeShape Shape { get; }

    public SampleType Type { get; }

    public AxisOrder Order { get; }

    public long Offset { get; }

    public ByteOrder ByteOrder { get; }

    public bool Compressed { get; }

    public long FrameHead { get; }

    public long FrameTail { get; }

    public long LineBytes => (long)Shape.Columns * Shape.Bands * Type.Size() + FrameHead + FrameTail;

    public long FileBytes => Offset + Shape.Rows * LineBytes;

    public static Field[] Fields(CubeShape shape, SampleType type, Interleave interleave) =>
    [
        new("samples", FileText.Format(shape.Columns)),
        new("lines", FileText.Format(shape.Rows)),
        new("bands", FileText.Format(shape.Bands)),
        new("header offset", "0"),
        new("file type", "ENVI Standard"),
        new("data type", FileText.Format(Array.Find(Types, entry => entry.Type == type).Code)),
        new("interleave", interleave switch { Interleave.Bsq => "bsq", Interleave.Bil => "bil", _ => "bip" }),
        new("byte order", "0"),
    ];

    private void CheckFileType()
    {
        string type = _header["file type"] ?? "";
        string[] refused = ["spectral library", "pci", "meta file", "virtual", "hdf", "erdas", "nitf", "jpeg"];
        if (refused.Any(name => type.Contains(name, StringComparison.OrdinalIgnoreCase)))
        {
            throw new CubeFileException(
                $"{_path} has the file type {FileText.Quote(type)}, which is not a raw ENVI cube");
        }
    }

    private SampleType ReadType()
    {
        long code = Integer("data type");
        int index = Array.FindIndex(Types, entry => entry.Code == code);
        return index >= 0 ? Types[index].Type : throw new CubeFileException(code is 6 or 9
            ? $"{_path} has data type {code}: complex samples are not supported"
            : $"{_path} has data type {code}; the known ones are 1 to 5 and 12 to 15");
    }

    private AxisOrder ReadOrder() => Value("interleave")?.ToLowerInvariant() switch
    {
        "bsq" => AxisOrder.Bsq,
        "bil" => AxisOrder.Bil,
        "bip" => AxisOrder.Bip,
        null => Shape.Bands == 1 ? AxisOrder.Bsq : throw Missing("interleave"),
        _ => throw Wrong("interleave", "bsq, bil or bip"),
    };

    private (long Head, long Tail) FrameOffsets(string key)
    {
        if (_header.Find(key) is not { } field)
        {
            return (0, 0);
        }

        double[]? sizes = field.Numbers();
        return sizes is { Length: 1 or 2 } && sizes.All(size => size is >= 0 and <= 1 << 28 && double.IsInteger(size))
            ? ((long)sizes[0], (long)sizes[^1])
            : throw Wrong(key, "two byte counts");
    }

    private bool Flag(string key) => Integer(key, 0) switch { 0 => false, 1 => true, _ => throw Wrong(key, "0 or 1") };

    private long Integer(string key, long? fallback = null)
    {
        if (Value(key) is not { } text)
        {
            return fallback ?? throw Missing(key);
        }

        return FileText.Number(text) is >= 0 and < 1L << 53 and double number && double.IsInteger(number)
            ? (long)number
            : throw Wrong(key, "a whole number, 0 or more");
    }

    /// <summary>A layout value, without a comment after it.</summary>
    private string? Value(string key) => _header[key]?.Split(';')[0].Trim().Trim('"');

    private CubeFileException Missing(string key) => new($"{_path} lacks the key '{key}'");

    private CubeFileException Wrong(string key, string expected) =>
        new($"{_path} gives '{key}' as {FileText.Quote(_header[key]!)}; it must be {expected}");
}
