namespace HsiFast.IO;

internal static class NpyWriter
{
    public static DenseArray Begin(WriteContext context)
    {
        Interleave? interleave = context.Options.Interleave;
        ArrayForm form =
            interleave is null && context.Source is { Format: CubeFormat.Npy or CubeFormat.Npz, Form: ArrayForm input }
                ? input
                : ArrayForm.Of(context.Shape, AxisOrder.Of(interleave ?? Interleave.Bip), columnMajor: false);
        context.WarnLost(
            context.Metadata.Keys.Select(FileText.Quote), "a .npy file has no wavelengths, no-data value or map data");
        byte[] header = NpyHeader.Format(context.Type, form);
        FileStore store = context.Files.Add(context.Path, header.Length + context.DataBytes);
        store.Write(0, header);
        return new DenseArray(store, header.Length, context.Shape, context.Type, form.StorageOrder);
    }
}
