using PureHDF;

namespace HsiFast.IO;

internal static class Mat73Reader
{
    public static CubeSource Read(string path, FileStore store, ReadContext context) => Hdf5File.Guard(path, () =>
    {
        Hdf5File file = context.Own(new Hdf5File(path, store, context));

        // Groups whose names start with # hold the insides of cells and objects.
        NamedArray[] variables = [.. file.Walk(group => !group.Name.StartsWith('#') && IsStruct(group))
            .Where(entry => !entry.Path.StartsWith('#') && !(entry.Item is IH5Group group && IsStruct(group)))
            .Select(entry => Describe(entry.Path, entry.Item, file))];
        return MatForm.Describe(path, CubeFormat.Mat73, variables, context);
    });

    private static bool IsStruct(IH5Group group) => Hdf5Attributes.Text(group, "MATLAB_class") is null or "struct";

    private static NamedArray Describe(string path, IH5Object item, Hdf5File file)
    {
        string name = path.Replace('/', '.');
        string? matlabClass = Hdf5Attributes.Text(item, "MATLAB_class");
        if (item is not IH5Dataset dataset)
        {
            return new NamedArray(name, [], item.AttributeExists("MATLAB_sparse") ? "sparse" : "object");
        }

        if (item.AttributeExists("MATLAB_empty") && Hdf5Attributes.Text(item, "MATLAB_empty") != "0")
        {
            return new NamedArray(name, [0, 0], "empty");
        }

        NamedArray array = file.Describe(path, dataset);
        long[] dimensions =
            [.. array.Dimensions.Reverse(), .. Enumerable.Repeat(1L, Math.Max(0, 2 - array.Dimensions.Length))];
        array = array with { Name = name, Dimensions = MatForm.Trim(dimensions), ColumnMajor = true };
        return matlabClass switch
        {
            NamedArray.Characters or NamedArray.Logical => array with { Kind = matlabClass },
            _ when matlabClass is not null && !MatTypes.Numeric.Any(entry => entry.Name == matlabClass) =>
                new NamedArray(name, array.Dimensions, matlabClass == "cell" ? "cell" : "object"),
            _ => dataset.Type.Class == H5DataTypeClass.Compound ? array with { Kind = "complex" } : array,
        };
    }
}
