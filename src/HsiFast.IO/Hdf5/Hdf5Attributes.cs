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
        if (attribute.Space.Type == H5DataspaceType.Null || count == 0 ||
            count * attribute.Type.Size > Limits.HeaderBytes)
        {
            return null;
        }

        string[]? items = Hdf5Types.Of(attribute.Type) is { } type
            ? Hdf5Types.Numbers(attribute, type)?.Select(FileText.Format).ToArray()
            : IsText(attribute.Type) ? Strings(attribute) : null;
        string value = string.Join(", ", items ?? []).Trim('\0').Trim();
        return value.Length == 0 ? null : new Field(attribute.Name, value, Braced: items!.Length > 1);
    }

    public static bool IsBigEndian(IH5Attribute attribute) => attribute.Space.Dimensions.All(size => size == 1) &&
        attribute.Space.Type != H5DataspaceType.Null &&
        Hdf5Types.Of(attribute.Type) is { } type && Hdf5Types.Numbers(attribute, type) is null;

    private static bool IsText(IH5DataType type) => type.Class == H5DataTypeClass.String ||
        (type.Class == H5DataTypeClass.VariableLength && type.VariableLength.BaseType.Size == 1);

    /// <summary>Null for a ragged list of bytes, which PureHDF's types do not tell from text.</summary>
    private static string[]? Strings(IH5Attribute attribute)
    {
        try
        {
            return attribute.Read<string[]>();
        }
        catch (Exception) when (attribute.Type.Class == H5DataTypeClass.VariableLength)
        {
            return null;
        }
    }
}
