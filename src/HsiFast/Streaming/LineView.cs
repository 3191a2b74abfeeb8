using System.Runtime.Intrinsics;

namespace HsiFast;

/// <summary>
/// A line in the caller's memory, of floats or ushorts, read and written in strips of sixteen pixels.
/// </summary>
internal readonly unsafe struct LineView(void* samples, int sampleSize, LineLayout layout, int columns, int bands)
{
    private const int Width = PixelBlock.Width;

    /// <summary>False for the default value, which stands for no line.</summary>
    public bool Exists => samples is not null;

    public bool HoldsCounts => sampleSize == sizeof(ushort);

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

    /// <summary>
    /// A strip's samples as floats, one pixel in each row: the caller's own memory if it has that form, and otherwise
    /// <paramref name="buffer"/>. That and <paramref name="scratch"/> are the size of a block.
    /// </summary>
    [MethodImpl(Hot)]
    public Matrix Read<V>(int strip, float* buffer, float* scratch)
        where V : unmanaged, ILane<V>
    {
        Matrix pixels = Target(strip, buffer);
        if (layout == LineLayout.ByBand)
        {
            for (nint band = 0; band < bands; band++)
            {
                byte* source = At(band * columns + strip * Width);
                if (HoldsCounts)
                {
                    Widen((ushort*)source, scratch + band * Width, pixels.Rows);
                }
                else
                {
                    CopyRow<V>((float*)source, scratch + band * Width, pixels.Rows);
                }
            }

            float** rows = stackalloc float*[Width];
            PixelBlock.Scatter<V>(scratch, bands, ListRows(pixels, rows));
        }
        else if (HoldsCounts)
        {
            Widen((ushort*)At((nint)strip * Width * bands), buffer, pixels.Rows * bands);
        }

        return pixels;
    }

    /// <summary>Where to put a strip for <see cref="Write"/>: the caller's own memory, or else the buffer.</summary>
    [MethodImpl(Inline)]
    public Matrix Target(int strip, float* buffer) => new(
        layout == LineLayout.ByPixel && !HoldsCounts ? (float*)At((nint)strip * Width * bands) : buffer,
        Math.Min(Width, columns - strip * Width),
        bands);

    /// <summary>
    /// Delivers a strip from its <see cref="Target"/>. For ushorts, the values must be in their range.
    /// </summary>
    [MethodImpl(Hot)]
    public void Write<V>(int strip, Matrix pixels, float* scratch)
        where V : unmanaged, ILane<V>
    {
        if (layout == LineLayout.ByBand)
        {
            float** rows = stackalloc float*[Width];
            PixelBlock.Gather<V>(ListRows(pixels, rows), bands, 0, scratch);
            for (nint band = 0; band < bands; band++)
            {
                byte* destination = At(band * columns + strip * Width);
                if (HoldsCounts)
                {
                    Narrow(scratch + band * Width, (ushort*)destination, pixels.Rows);
                }
                else
                {
                    CopyRow<V>(scratch + band * Width, (float*)destination, pixels.Rows);
                }
            }
        }
        else if (HoldsCounts)
        {
            Narrow(pixels.Data, (ushort*)At((nint)strip * Width * bands), pixels.Rows * bands);
        }
    }

    /// <summary>Lists up to sixteen rows as <see cref="PixelBlock"/> wants them.</summary>
    [MethodImpl(Inline)]
    public static float** ListRows(Matrix pixels, float** rows)
    {
        for (int lane = 0; lane < Width; lane++)
        {
            rows[lane] = lane < pixels.Rows ? pixels.Row(lane) : null;
        }

        return rows;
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
    private byte* At(nint sample) => (byte*)samples + sample * sampleSize;
}
