namespace HsiFast.IO;

internal static class NpyReader
{
    public static CubeSource Read(string path, FileStore file, ReadContext context)
    {
        NpyHeader header = NpyHeader.Read(path, file.Slice(0, file.Length));
        return Describe(path, header, file.Length, context, _ => (file, header.Length));
    }

    /// <summary>The cube in an array of <paramref name="length"/> bytes, header included.</summary>
    public static CubeSource Describe(
        string name, NpyHeader header, long length, ReadContext context, Func<long, (ByteStore Store, long Offset)> load)
    {
        SampleType type = header.Type ?? throw new CubeFileException($"{name} holds {header.TypeName}, not real numbers");
        var form = ArrayForm.Interpret(name, header.Dimensions, header.FortranOrder, context.Options);
        long needed = form.Shape.Length * type.Size(), held = length - header.Length;
        string sizes = $"{name} holds {FileText.Count(held)} bytes of samples but its header needs {FileText.Count(needed)} " +
            $"({ArrayForm.Describe(header.Dimensions)}, {type.Name()})";
        if (held < needed)
        {
            throw new CubeFileException(sizes);
        }

        if (held > needed)
        {
            context.Warn($"{sizes}; the rest is ignored");
        }

        form.NoteChoice(name, context);
        return new CubeSource(CubeFormat.Npy, form.Shape, type, form.StorageOrder, Load) { Form = form };

        DenseArray Load()
        {
            (ByteStore store, long offset) = load(needed);
            return new DenseArray(store, offset, form.Shape, type, form.StorageOrder) { ByteOrder = header.ByteOrder };
        }
    }
}
