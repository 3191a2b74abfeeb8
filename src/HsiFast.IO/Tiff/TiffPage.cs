namespace HsiFast.IO;

/// <summary>Where the strips or tiles of one page are, checked against the file.</summary>
internal sealed class TiffPage
{
    public TiffPage(TiffFile file, byte[] directory, TiffImage image, long blocksLeft)
    {
        Image = image;
        Codec = TiffCodec.Find(file.Path, file.Integer(directory, TagCode.Compression, 1));
        Predictor = Codec.HasPredictor ? file.Integer(directory, TagCode.Predictor, 1) : 1;
        string? unsupported =
            file.Integer(directory, TagCode.Photometric, 1) == 6 ? "YCbCr colour"
            : file.Integer(directory, TagCode.FillOrder, 1) == 2 ? "reversed bit order"
            : Predictor is < 1 or > 3 ? $"predictor {Predictor}"
            : Predictor > 1 && image.Bits % 8 != 0 ? $"a predictor on {image.Bits} bits"
            : null;
        if (unsupported is not null)
        {
            throw new CubeFileException(
                $"{file.Path} uses {unsupported}, which is not supported; convert it with gdal_translate");
        }

        Tiled = file.Integer(directory, TagCode.TileWidth, 0) != 0;
        BlockWidth = Tiled ? file.Integer(directory, TagCode.TileWidth, 0) : image.Width;
        BlockHeight = Tiled
            ? file.Integer(directory, TagCode.TileHeight, 0)
            : Math.Min(image.Height, file.Integer(directory, TagCode.RowsPerStrip, image.Height));
        if (BlockHeight is < 1 or > int.MaxValue || BlockWidth > Limits.RowSamples / image.Interleaved)
        {
            throw file.Damaged($"it claims blocks of {BlockWidth}x{BlockHeight} pixels");
        }

        long count = Across * Down * image.Planes;
        if (count > blocksLeft)
        {
            throw new CubeFileException(
                $"{file.Path} claims more than {FileText.Count(Limits.Blocks)} strips or tiles, the limit");
        }

        long[] Table(TagCode tiles, TagCode strips) =>
            (file.Find(directory, tiles, count) ?? file.Find(directory, strips, count))?.Integers() ?? [];
        Offsets = Table(TagCode.TileOffsets, TagCode.StripOffsets);
        Lengths = Table(TagCode.TileByteCounts, TagCode.StripByteCounts);
        if (Offsets.Length == count && Lengths.Length == 0 && Codec == TiffCodec.None)
        {
            Lengths = [.. Enumerable.Range(0, Offsets.Length).Select(DecodedBytes)];
        }

        if (Offsets.Length < count || Lengths.Length < count)
        {
            throw file.Damaged($"it lists {Math.Min(Offsets.Length, Lengths.Length)} of {count} strips or tiles");
        }

        CheckBlocks(file);
    }

    public TiffImage Image { get; }

    public TiffCodec Codec { get; }

    public long Predictor { get; }

    public bool Tiled { get; }

    public long BlockWidth { get; }

    public long BlockHeight { get; }

    public long[] Offsets { get; }

    public long[] Lengths { get; }

    /// <summary>The fewest bytes that the page's blocks could take in the file.</summary>
    public long LeastBytes { get; private set; }

    /// <summary>Bytes of one decoded row of a block.</summary>
    public int RowBytes => (int)((BlockWidth * Image.Interleaved * Image.Bits + 7) / 8);

    private long Across => (Image.Width + BlockWidth - 1) / BlockWidth;

    private long Down => (Image.Height + BlockHeight - 1) / BlockHeight;

    /// <summary>The part of the page that a block holds; an edge tile holds padding as well.</summary>
    public Box Extent(int block)
    {
        (long plane, long inPlane) = Math.DivRem(block, Across * Down);
        long top = inPlane / Across * BlockHeight, left = inPlane % Across * BlockWidth;
        return new Box(
            new(top, left, plane),
            new(Math.Min(BlockHeight, Image.Height - top), Math.Min(BlockWidth, Image.Width - left),
                Image.Interleaved));
    }

    public long DecodedBytes(int block) => Extent(block).Size.Row * RowBytes;

    public bool IsSparse(int block) => Offsets[block] == 0 && Lengths[block] == 0;

    private void CheckBlocks(TiffFile file)
    {
        for (int block = 0; block < Offsets.Length; block++)
        {
            if (IsSparse(block))
            {
                continue;
            }

            long end = Offsets[block] + Lengths[block], least = DecodedBytes(block) / Codec.Ratio;
            if (end > file.Store.Length)
            {
                throw file.Damaged(
                    $"it holds {FileText.Count(file.Store.Length)} bytes but a block needs {FileText.Count(end)}");
            }

            if (least > Lengths[block])
            {
                throw file.Damaged(
                    $"a block of {FileText.Count(Lengths[block])} bytes cannot hold " +
                    $"{FileText.Count(DecodedBytes(block))}");
            }

            LeastBytes += least;
        }
    }
}
