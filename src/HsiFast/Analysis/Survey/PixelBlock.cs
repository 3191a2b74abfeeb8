namespace HsiFast;

/// <summary>
/// Sixteen pixels side by side: one row of sixteen floats for each band or component. With lanes across pixels, every
/// band count is equally fast, and a small system for each pixel is solved for all of them at once.
/// </summary>
internal static unsafe class PixelBlock
{
    public const int Width = 16;

    /// <summary>A block with room for its rows rounded up to a multiple of sixteen, as transposing needs.</summary>
    public static float* Take(Workspace workspace, int rows) => workspace.Take<float>((long)Pad(rows) * Width);

    [MethodImpl(Inline)]
    public static int Pad(int length) => (length + Width - 1) & -Width;

    [MethodImpl(Inline)]
    public static Matrix View(float* block, int rows) => new(block, rows, Width);

    /// <summary>Transposes sixteen vectors into a block. A null vector reads as <paramref name="absent"/>.</summary>
    [MethodImpl(Hot)]
    [SkipLocalsInit]
    public static void Gather<V>(float** vectors, int length, float absent, float* block)
        where V : unmanaged, ILane<V>
    {
        float* memory = stackalloc float[(2 * Width + 1) * Width];
        V* tile = Align<V>(memory);
        for (int lane = 0; lane < Width; lane += V.Count)
        {
            for (int at = 0; at < length; at += V.Count)
            {
                int count = length - at;
                for (int i = 0; i < V.Count; i++)
                {
                    float* vector = vectors[lane + i];
                    tile[i] = vector is null ? V.Of(absent)
                        : count >= V.Count ? V.Load(vector + at)
                        : V.LoadPart(vector + at, count);
                }

                V* turned = Transpose(tile);
                for (int i = 0; i < V.Count; i++)
                {
                    turned[i].Store(block + (nint)(at + i) * Width + lane);
                }
            }
        }
    }

    /// <summary>The inverse of <see cref="Gather"/>. Null vectors are skipped.</summary>
    [MethodImpl(Hot)]
    [SkipLocalsInit]
    public static void Scatter<V>(float* block, int length, float** vectors)
        where V : unmanaged, ILane<V>
    {
        float* memory = stackalloc float[(2 * Width + 1) * Width];
        V* tile = Align<V>(memory);
        for (int lane = 0; lane < Width; lane += V.Count)
        {
            for (int at = 0; at < length; at += V.Count)
            {
                for (int i = 0; i < V.Count; i++)
                {
                    tile[i] = V.Load(block + (nint)(at + i) * Width + lane);
                }

                V* turned = Transpose(tile);
                int count = length - at;
                for (int i = 0; i < V.Count; i++)
                {
                    float* vector = vectors[lane + i];
                    if (vector is not null && count >= V.Count)
                    {
                        turned[i].Store(vector + at);
                    }
                    else if (vector is not null)
                    {
                        turned[i].StorePart(vector + at, count);
                    }
                }
            }
        }
    }

    [MethodImpl(Inline)]
    private static V* Align<V>(float* memory)
        where V : unmanaged => (V*)(((nint)memory + 63) & -64);

    // Interleaving the first half of the rows with the second, log2(Count) times, transposes the square. Two
    // interleavings at a time stay in registers.
    [MethodImpl(Inline)]
    private static V* Transpose<V>(V* tile)
        where V : unmanaged, ILane<V>
    {
        V* spare = tile + V.Count;
        if (V.Count == 8)
        {
            for (int i = 0; i < 4; i++)
            {
                (spare[2 * i], spare[2 * i + 1]) = V.Zip(tile[i], tile[i + 4]);
            }
        }
        else if (V.Count > 1)
        {
            InterleaveTwice(tile, spare);
        }

        if (V.Count >= 8)
        {
            InterleaveTwice(spare, tile);
        }

        return V.Count == 4 ? spare : tile;
    }

    [MethodImpl(Inline)]
    private static void InterleaveTwice<V>(V* source, V* destination)
        where V : unmanaged, ILane<V>
    {
        for (int i = 0; i < V.Count / 4; i++)
        {
            (V a, V b) = V.Zip(source[i], source[i + V.Count / 2]);
            (V c, V d) = V.Zip(source[i + V.Count / 4], source[i + 3 * V.Count / 4]);
            (destination[4 * i], destination[4 * i + 1]) = V.Zip(a, c);
            (destination[4 * i + 2], destination[4 * i + 3]) = V.Zip(b, d);
        }
    }
}
