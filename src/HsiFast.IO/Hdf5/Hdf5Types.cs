using PureHDF;
using PureHDF.Selections;

namespace HsiFast.IO;

/// <summary>
/// The type and byte order of HDF5 data. PureHDF hands out raw bytes in either order but does not say which it is; the
/// only sign is that it refuses to read big-endian data as numbers.
/// </summary>
internal static class Hdf5Types
{
    public static SampleType? Of(IH5DataType type) => type.Class switch
    {
        H5DataTypeClass.FixedPoint => SampleTypes.Find(type.FixedPoint.IsSigned ? 'i' : 'u', type.Size),
        H5DataTypeClass.FloatingPoint => SampleTypes.Find('f', type.Size),
        _ => null,
    };

    /// <summary>Tries to read the one selected sample as a number.</summary>
    public static ByteOrder ByteOrderOf(IH5Dataset dataset, Selection? one) => new(BigEndian: TryRead(() =>
        dataset.Type.Size switch
        {
            1 => Array.Empty<byte>(),
            2 => dataset.Read<ushort[]>(one),
            4 => dataset.Read<uint[]>(one),
            _ => dataset.Read<ulong[]>(one),
        }) is null);

    /// <summary>Null for a big-endian attribute, of which not even the raw bytes can be had.</summary>
    public static double[]? Numbers(IH5Attribute attribute, SampleType type)
    {
        Array? numbers = TryRead(() => type.Size() switch
        {
            1 => attribute.Read<byte[]>(),
            2 => attribute.Read<ushort[]>(),
            4 => attribute.Read<uint[]>(),
            _ => attribute.Read<ulong[]>(),
        });
        if (numbers is null)
        {
            return null;
        }

        var bytes = new byte[Buffer.ByteLength(numbers)];
        Buffer.BlockCopy(numbers, 0, bytes, 0, bytes.Length);
        return SampleConverter.ToDecimals(bytes, type);
    }

    private static Array? TryRead(Func<Array> read)
    {
        try
        {
            return read();
        }
        catch (Exception error)
            when (error.GetBaseException().Message.StartsWith("Byte order", StringComparison.Ordinal))
        {
            return null;
        }
    }
}
