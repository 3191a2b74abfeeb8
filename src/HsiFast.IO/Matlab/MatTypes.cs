namespace HsiFast.IO;

/// <summary>MATLAB's codes and names for types.</summary>
internal static class MatTypes
{
    public const int Int8 = 1, Int32 = 5, UInt32 = 6, Matrix = 14, Compressed = 15, Utf8 = 16, Utf16 = 17, Utf32 = 18;
    public const int CellClass = 1, StructClass = 2, CharClass = 4, SparseClass = 5, OpaqueClass = 17;
    public const int LogicalFlag = 0x200, ComplexFlag = 0x800;

    public static readonly (SampleType Type, int Storage, int Class, string Name)[] Numeric =
    [
        (SampleType.Float64, 9, 6, "double"), (SampleType.Float32, 7, 7, "single"),
        (SampleType.Int8, 1, 8, "int8"), (SampleType.UInt8, 2, 9, "uint8"),
        (SampleType.Int16, 3, 10, "int16"), (SampleType.UInt16, 4, 11, "uint16"),
        (SampleType.Int32, 5, 12, "int32"), (SampleType.UInt32, 6, 13, "uint32"),
        (SampleType.Int64, 12, 14, "int64"), (SampleType.UInt64, 13, 15, "uint64"),
    ];

    public static (SampleType Type, int Storage, int Class, string Name) Of(SampleType type) =>
        Numeric.First(entry => entry.Type == type);

    public static SampleType? OfClass(long code) =>
        Numeric.Where(entry => entry.Class == code).Select(entry => (SampleType?)entry.Type).FirstOrDefault();

    public static SampleType? OfStorage(long code) => code switch
    {
        Utf8 => SampleType.UInt8,
        Utf16 => SampleType.UInt16,
        Utf32 => SampleType.UInt32,
        _ => Numeric.Where(entry => entry.Storage == code).Select(entry => (SampleType?)entry.Type).FirstOrDefault(),
    };

    public static long Padded(long bytes) => (bytes + 7) & ~7L;
}
