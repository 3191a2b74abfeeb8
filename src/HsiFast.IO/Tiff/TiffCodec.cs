using System.IO.Compression;

namespace HsiFast.IO;

/// <summary>A compression scheme. <paramref name="Ratio"/> is the most by which it can expand its input.</summary>
internal sealed record TiffCodec(int Ratio, bool HasPredictor, Func<Stream, Stream> Open)
{
    public const int LargestRatio = 1 << 16;

    public static readonly TiffCodec None = new(1, false, stream => stream);

    public static TiffCodec Find(string path, long code) => code switch
    {
        1 => None,
        5 => new(LzwStream.Ratio, true, stream => new LzwStream(stream)),
        8 or 32946 => new(Limits.DeflateRatio, true, stream => new ZLibStream(stream, CompressionMode.Decompress)),
        32773 => new(64, false, stream => new PackBitsStream(stream)),
        50000 or 34926 => new(LargestRatio, true, stream => new ZstdStream(stream)),
        _ => throw new CubeFileException(
            $"{path} uses {Name(code)} compression, which is not supported; " +
            "convert it with 'gdal_translate -co COMPRESS=DEFLATE'"),
    };

    private static string Name(long code) => code switch
    {
        2 or 3 or 4 => "CCITT",
        6 or 7 or 34892 => "JPEG",
        33003 or 33005 or 34712 => "JPEG 2000",
        34887 => "LERC",
        34925 => "LZMA",
        50001 => "WebP",
        50002 or 52546 => "JPEG XL",
        _ => $"type {code}",
    };

    private sealed class PackBitsStream(Stream source) : ReadOnlyStream
    {
        private readonly BufferedStream _source = new(source);
        private int _left;
        private int? _repeated;

        public override int Read(Span<byte> buffer)
        {
            while (_left == 0)
            {
                int code = _source.ReadByte();
                _left = code switch { < 128 => code + 1, 128 => 0, _ => 257 - code };
                _repeated = code > 128 ? _source.ReadByte() : null;
                if (code < 0 || _repeated < 0)
                {
                    return _left = 0;
                }
            }

            buffer = buffer[..Math.Min(buffer.Length, _left)];
            buffer.Fill((byte)_repeated.GetValueOrDefault());
            int count = _repeated is null ? _source.Read(buffer) : buffer.Length;
            _left -= count;
            return count;
        }

        protected override void Dispose(bool disposing)
        {
            _source.Dispose();
            base.Dispose(disposing);
        }
    }

    /// <summary>Reports bad data as the other decoders do.</summary>
    private sealed class ZstdStream(Stream source) : ReadOnlyStream
    {
        private readonly ZstdSharp.DecompressionStream _decoder = new(source, checkEndOfStream: false);

        public override int Read(Span<byte> buffer)
        {
            try
            {
                return _decoder.Read(buffer);
            }
            catch (ZstdSharp.ZstdException error)
            {
                throw new InvalidDataException(error.Message, error);
            }
        }

        protected override void Dispose(bool disposing)
        {
            _decoder.Dispose();
            base.Dispose(disposing);
        }
    }
}
