using PureHDF;

namespace HsiFast.IO;

/// <summary>Attributes as text: strings as they are, and numbers separated by commas.</summary>
internal static class Hdf5Attributes
{
    public static string? Text(IH5Object? item, string name) =>
        item?.AttributeExists(name) == true ? ToField(item.Attribute(name))?.Value : null;

    /// <summary>Null for an attribute that is empty or holds anything else.</summary>
    public static Field? ToField(IH5Attribute attribute)
    {
        double count = attribute.Space.Dimensions.Aggregate(1.0, (product, size) => product * size);
        if (attribute.Space.Type == H5DataspaceType.Null || count == 0 || count * attribute.Type.Size > Limits.HeaderBytes)
        {
            return null;
        }

        string[]? items = Hdf5File.TypeOf(attribute.Type) is { } type ? Array.ConvertAll(Numbers(attribute, type), FileText.Format)
            : IsText(attribute.Type) ? attribute.Read<string[]>()
            : null;
        string value = string.Join(", ", items ?? []).Trim('\0').Trim();
        return value.Length == 0 ? null : new Field(attribute.Name, value, Braced: items!.Length > 1);
    }

    private static bool IsText(IH5DataType type) => type.Class == H5DataTypeClass.String ||
        (type.Class == H5DataTypeClass.VariableLength && type.VariableLength.BaseType.Size == 1);

    private static double[] Numbers(IH5Attribute attribute, SampleType type)
    {
        byte[] bytes = type.Size() switch
        {
            1 => Bytes<byte>(attribute),
            2 => Bytes<ushort>(attribute),
            4 => Bytes<uint>(attribute),
            _ => Bytes<ulong>(attribute),
        };
        double[] values = SampleConverter.ToDoubles(bytes, type);
        return type == SampleType.Float32 ? Array.ConvertAll(values, FileText.ShortestOfFloat) : values;
    }

    private static byte[] Bytes<T>(IH5Attribute attribute)
        where T : unmanaged => System.Runtime.InteropServices.MemoryMarshal.AsBytes(attribute.Read<T[]>().AsSpan()).ToArray();
}
