namespace HsiFast.IO;

/// <summary>Tells the formats apart and hands over to them. A format's libraries load only when it is used.</summary>
internal static class Formats
{
    private const string Known = "ENVI, MATLAB, .npy, .npz, TIFF, HDF5 or netCDF-4";

    private static readonly string[] SelfDescribing =
        [".npy", ".npz", ".mat", ".tif", ".tiff", ".gtif", ".btf", ".h5", ".hdf5", ".he5", ".nc", ".nc4"];

    public static CubeSource Read(string path, ReadContext context)
    {
        FileStore file = context.Open(path);
        ReadOnlySpan<byte> head = file.Head(1024);
        string extension = Path.GetExtension(path).ToLowerInvariant();
        if (extension == ".hdr" && !head.IsEmpty)
        {
            return EnviReader.Read(path, context.Options.DataPath, context);
        }

        // Raw samples can look like any signature, so a header beside them comes first.
        if (!SelfDescribing.Contains(extension) && EnviPair.FindHeader(path) is { } header)
        {
            return EnviReader.Read(header, path, context);
        }

        if (head.StartsWith(NpyHeader.Magic))
        {
            return NpyReader.Read(path, file, context);
        }

        if (head.StartsWith("PK\x03\x04"u8) || head.StartsWith("PK\x05\x06"u8))
        {
            return NpzReader.Read(path, file, context);
        }

        if (TiffFile.HasSignature(head))
        {
            return TiffReader.Read(path, file, EnviPair.FindSidecar(path), context);
        }

        switch (MatHeader.Version(head))
        {
            case MatVersion.V5:
                return Mat5Reader.Read(path, file, context);
            case MatVersion.V73:
                return Mat73Reader.Read(path, file, context);
        }

        if (Hdf5Superblock.Find(file) is not null)
        {
            return extension != ".mat" || context.Options.Variable is not null
                ? Hdf5Reader.Read(path, file, context)
                : throw new CubeFileException(
                    $"{path} is HDF5 without a MAT header, as Octave's -hdf5 writes it; save it again with " +
                    "'save -v7', or name a --variable to read it as plain HDF5");
        }

        if (EnviHeaderParser.HasSignature(FileText.Decode(head)))
        {
            return EnviReader.Read(path, context.Options.DataPath, context);
        }

        throw new CubeFileException($"{path} {Unreadable(head, extension, Path.GetFileNameWithoutExtension(path))}");
    }

    public static CubeFormat Choose(WriteContext context, CubeReader? like)
    {
        string extension = Path.GetExtension(context.Path).ToLowerInvariant();
        bool likeInput = like?.Format == CubeFormat.Envi &&
            like.Files.Any(file => file.EndsWith(extension, StringComparison.OrdinalIgnoreCase));
        return extension switch
        {
            ".npy" => CubeFormat.Npy,
            ".tif" or ".tiff" or ".gtif" or ".btf" => CubeFormat.Tiff,
            ".mat" => MatWriter.ChooseVersion(context),
            _ when extension is "" or ".hdr" || EnviPair.DataExtensions.Contains(extension) || likeInput =>
                CubeFormat.Envi,
            _ => throw new CubeFileException(
                $"cannot write {context.Path}: end the name in .hdr or .img (ENVI), .tif, .mat or .npy"),
        };
    }

    /// <summary>Widens a type that the format lacks.</summary>
    public static WriteContext FitType(WriteContext context, CubeFormat format)
    {
        SampleType type = (context.Type, format) switch
        {
            (SampleType.Int8, CubeFormat.Envi) => SampleType.Int16,
            (SampleType.Float16, CubeFormat.Envi or CubeFormat.Mat5 or CubeFormat.Mat73) => SampleType.Float32,
            _ => context.Type,
        };
        if (type != context.Type)
        {
            context.Warn($"{context.Path} is written as {type.Name()}: the format has no {context.Type.Name()}");
        }

        return context with { Type = type };
    }

    public static DenseArray Write(WriteContext context, CubeFormat format)
    {
        bool matlab = format is CubeFormat.Mat5 or CubeFormat.Mat73;
        string? ignored = context.Options switch
        {
            { Pages: true } when format != CubeFormat.Tiff => "--pages",
            { MatVersion: not null } when !matlab => "--mat-version",
            { Interleave: not null } when matlab => "--interleave",
            _ => null,
        };
        if (ignored is not null)
        {
            context.Warn($"{ignored} does not apply to {context.Path}");
        }

        if (context.Source is { } source && source.Format != format &&
            !(matlab && source.Form is MatForm))
        {
            context.WarnLost(source.Extras, "its format has no place for that");
        }

        return format switch
        {
            CubeFormat.Envi => EnviWriter.Begin(context),
            CubeFormat.Npy => NpyWriter.Begin(context),
            CubeFormat.Tiff => TiffWriter.Begin(context),
            _ => MatWriter.Begin(context, format),
        };
    }

    private static string Unreadable(ReadOnlySpan<byte> head, string extension, string stem) => head switch
    {
        [] => "is empty",
        [(byte)'C', (byte)'D', (byte)'F', 1 or 2 or 5, ..] => "is classic netCDF; convert it with 'nccopy -k nc4'",
        [0x0E, 0x03, 0x13, 0x01, ..] => "is HDF4; convert it with h4toh5 or gdal_translate",
        _ when head.StartsWith("# Created by Octave"u8) || head.StartsWith("Octave-1-"u8) =>
            "is in Octave's own format; save it again with 'save -v7'",
        _ when extension == ".mat" =>
            "is not a MATLAB file of version 5 or later; if it is version 4, save it again with 'save -v7'",
        _ when SelfDescribing.Contains(extension) => $"is not a {extension} file, nor any of {Known}",
        _ => $"is not a file of {Known}; if it is raw ENVI data, its header {stem}.hdr is missing",
    };
}
