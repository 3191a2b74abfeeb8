namespace HsiFast.IO;

/// <summary>The size and type of one TIFF page. Pages that agree in it can be stacked.</summary>
internal sealed record TiffImage(long Height, long Width, long Samples, long Bits, long Format, bool Planar)
{
    public static TiffImage Of(TiffFile file, byte[] directory)
    {
        long samples = file.Integer(directory, TagCode.SamplesPerPixel, 1);
        return new TiffImage(
            file.Integer(directory, TagCode.Height, 0),
            file.Integer(directory, TagCode.Width, 0),
            samples,
            file.Integer(directory, TagCode.BitsPerSample, 1),
            file.Integer(directory, TagCode.SampleFormat, 1),
            samples > 1 && file.Integer(directory, TagCode.PlanarConfiguration, 1) == 2);
    }

    /// <summary>Samples that lie together for each pixel.</summary>
    public int Interleaved => Planar ? 1 : (int)Samples;

    public int Planes => Planar ? (int)Samples : 1;

    /// <summary>Packed unsigned samples, such as those of 12 bits, widen to the next type.</summary>
    public SampleType ReadType(string path) => (Format, Bits) switch
    {
        (5 or 6, _) => throw new CubeFileException($"{path} holds complex samples, which are not supported"),
        (1 or 4, > 0 and < 8) => SampleType.UInt8,
        (1 or 4, > 8 and < 16) => SampleType.UInt16,
        (1 or 2 or 3 or 4, 8 or 16 or 32 or 64)
            when SampleTypes.Find(Format switch { 2 => 'i', 3 => 'f', _ => 'u' }, Bits / 8) is { } type => type,
        _ => throw new CubeFileException(
            $"{path} has samples of {Bits} bits in format {Format}, which are not supported"),
    };
}
