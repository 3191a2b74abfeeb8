namespace HsiFast.IO;

internal static class NpyReader
{
    public static CubeSource Read(string path, FileStore file, ReadContext context)
    {
        NpyHeader header = NpyHeader.Read(path, file.Slice(0, file.Length));
        if (header.Type is not { } type || (header.TypeName == NamedArray.Logical && !context.Options.AllowBooleans))
        {
            throw new CubeFileException($"{path} holds no real numbers: its type is {header.TypeName}");
        }

        var form = ArrayForm.Interpret(path, header.Dimensions, header.FortranOrder, context.Options);
        NamedArray array = Describe(path, header) with
        {
            Load = () => new StoredSamples(file, header.Length, type, header.ByteOrder),
        };
        CheckLength(path, array, file.Length - header.Length, context);
        form.NoteChoice(path, context);
        return array.AsCube(CubeFormat.Npy, form);
    }

    public static NamedArray Describe(string name, NpyHeader header) =>
        new(name, header.Dimensions, header.TypeName) { Type = header.Type, ColumnMajor = header.FortranOrder };

    public static void CheckLength(string name, NamedArray array, long held, ReadContext context)
    {
        long needed = array.Count * array.Type!.Value.Size();
        if (held == needed)
        {
            return;
        }

        string sizes = $"{name} holds {FileText.Count(held)} bytes of samples but its header needs " +
            $"{FileText.Count(needed)} ({ArrayForm.Describe(array.Dimensions)}, {array.Kind})";
        context.Warn(held > needed ? $"{sizes}; the rest is ignored" : throw new CubeFileException(sizes));
    }
}
