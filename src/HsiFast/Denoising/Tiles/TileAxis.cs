namespace HsiFast;

/// <summary>
/// Equal tiles spread evenly along one axis. In the middle of each overlap one tile fades into the next; the outer
/// quarters, where a tile feels its own edge, are thrown away.
/// </summary>
/// <param name="Length">The scene's size.</param>
/// <param name="Count">The number of tiles.</param>
/// <param name="Overlap">The least that neighbours share: a multiple of 4, and at most half a tile.</param>
internal readonly record struct TileAxis(int Length, int Count, int Overlap)
{
    public int Size => (int)((Length + (Count - 1L) * Overlap + Count - 1) / Count);

    /// <summary>The length of a fade.</summary>
    public int Fade => Count == 1 ? 0 : Overlap / 2;

    /// <summary>The fewest tiles of at most a given size, which is at least twice the overlap.</summary>
    public static TileAxis Within(int length, int size, int overlap) =>
        new(length, size >= length ? 1 : (length - overlap - 1) / (size - overlap) + 1, overlap);

    public int Start(int tile) => Count == 1 ? 0 : (int)((long)tile * (Length - Size) / (Count - 1));

    /// <summary>
    /// Where a tile begins to outweigh the one before; <see cref="Length"/> for the one after the last.
    /// </summary>
    public int Cut(int tile) =>
        tile == 0 ? 0 : tile == Count ? Length : Start(tile) + (Start(tile - 1) + Size - Start(tile)) / 2;

    /// <summary>The positions where a tile has some weight.</summary>
    public (int First, int End) Used(int tile) =>
        (Math.Max(Cut(tile) - Fade / 2, 0), Math.Min(Cut(tile + 1) + Fade / 2, Length));

    /// <summary>The later tile's weight at a step of the fade.</summary>
    public float Weight(int step) => (step + 0.5f) / Fade;
}
