using System.Runtime.Intrinsics;

namespace HsiFast;

/// <summary>A line in the caller's memory, of floats or ushorts, read and written as blocks of sixteen pixels.</summary>
internal readonly unsafe struct LineView(void* samples, int sampleSize, LineLayout layout, int columns, int bands)
{
    private const int Width = PixelBlock.Width;

    /// <summary>False for the default value, which stands for no line.</summary>
    public bool Exists => samples is not null;

    public bool IsWhole => sampleSize == sizeof(ushort);

    /// <summary>The line that lies so many lines further on.</summary>
    public LineView After(int lines) => new(At((nint)lines * columns * bands), sampleSize, layout, columns, bands);

    /// <summary>Whether all pixels are the same, bit for bit. It nearly always returns at the first sample.</summary>
    [MethodImpl(Hot)]
    public bool IsUniform()
    {
        (int runs, int step) = layout == LineLayout.ByPixel ? (1, bands) : (bands, 1);
        int length = (columns - 1) * step * sampleSize;
        for (nint run = 0; run < runs; run++)
        {
            var head = new ReadOnlySpan<byte>(At(run * columns), length);
            if (!head.SequenceEqual(new ReadOnlySpan<byte>(At(run * columns + step), length)))
            {
                return false;
            }
        }

        // A few equal samples may be chance.
        return (columns - 1) * bands >= 4;
    }

    /// <summary>Reads a strip, with NaN beyond the last column. <paramref name="scratch"/> is a block.</summary>
    [MethodImpl(Hot)]
    public void Read<V>(int strip, float* block, float* scratch)
        where V : unmanaged, ILane<V>
    {
        int first = strip * Width, count = Math.Min(Width, columns - first);
        if (layout == LineLayout.ByPixel)
        {
            byte* source = At((nint)first * bands);
            if (IsWhole)
            {
                Widen((ushort*)source, scratch, count * bands);
            }

            float** pixels = stackalloc float*[Width];
            ListPixels(IsWhole ? scratch : (float*)source, count, pixels);
            PixelBlock.Gather<V>(pixels, bands, float.NaN, block);
            return;
        }

        for (nint band = 0; band < bands; band++, block += Width)
        {
            byte* source = At(band * columns + first);
            if (IsWhole)
            {
                Widen((ushort*)source, block, count);
            }
            else
            {
                CopyRow<V>((float*)source, block, count);
            }

            for (int lane = count; lane < Width; lane++)
            {
                block[lane] = float.NaN;
            }
        }
    }

    /// <summary>The inverse of <see cref="Read"/>. For ushorts, the block's values must be within their range.</summary>
    [MethodImpl(Hot)]
    public void Write<V>(int strip, float* block, float* scratch)
        where V : unmanaged, ILane<V>
    {
        int first = strip * Width, count = Math.Min(Width, columns - first);
        if (layout == LineLayout.ByPixel)
        {
            byte* destination = At((nint)first * bands);
            float** pixels = stackalloc float*[Width];
            ListPixels(IsWhole ? scratch : (float*)destination, count, pixels);
            PixelBlock.Scatter<V>(block, bands, pixels);
            if (IsWhole)
            {
                Narrow(scratch, (ushort*)destination, count * bands);
            }

            return;
        }

        for (nint band = 0; band < bands; band++, block += Width)
        {
            byte* destination = At(band * columns + first);
            if (IsWhole)
            {
                Narrow(block, (ushort*)destination, count);
            }
            else
            {
                CopyRow<V>(block, (float*)destination, count);
            }
        }
    }

    [MethodImpl(Inline)]
    private static void CopyRow<V>(float* source, float* destination, int count)
        where V : unmanaged, ILane<V>
    {
        int lane = 0;
        for (; lane <= count - V.Count; lane += V.Count)
        {
            V.Load(source + lane).Store(destination + lane);
        }

        if (lane < count)
        {
            V.LoadPart(source + lane, count - lane).StorePart(destination + lane, count - lane);
        }
    }

    [MethodImpl(Inline)]
    private static void Widen(ushort* source, float* destination, int count)
    {
        int at = 0;
        for (; Vector128.IsHardwareAccelerated && at <= count - 8; at += 8)
        {
            (Vector128<uint> low, Vector128<uint> high) = Vector128.Widen(Vector128.Load(source + at));
            Vector128.ConvertToSingle(low.AsInt32()).Store(destination + at);
            Vector128.ConvertToSingle(high.AsInt32()).Store(destination + at + 4);
        }

        for (; at < count; at++)
        {
            destination[at] = source[at];
        }
    }

    [MethodImpl(Inline)]
    private static void Narrow(float* source, ushort* destination, int count)
    {
        int at = 0;
        for (var half = Vector128.Create(0.5f); Vector128.IsHardwareAccelerated && at <= count - 8; at += 8)
        {
            Vector128.Narrow(
                Vector128.ConvertToInt32Native(Vector128.Load(source + at) + half).AsUInt32(),
                Vector128.ConvertToInt32Native(Vector128.Load(source + at + 4) + half).AsUInt32())
                .Store(destination + at);
        }

        for (; at < count; at++)
        {
            destination[at] = (ushort)(source[at] + 0.5f);
        }
    }

    [MethodImpl(Inline)]
    private void ListPixels(float* first, int count, float** pixels)
    {
        for (int lane = 0; lane < Width; lane++)
        {
            pixels[lane] = lane < count ? first + (nint)lane * bands : null;
        }
    }

    [MethodImpl(Inline)]
    private byte* At(nint sample) => (byte*)samples + sample * sampleSize;
}
