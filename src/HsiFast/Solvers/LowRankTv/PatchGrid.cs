namespace HsiFast;

/// <summary>Patches along one axis: one every <c>Step</c> pixels, and the last flush with the far edge.</summary>
internal readonly struct PatchAxis
{
    private readonly int _lastStart;

    public PatchAxis(int length, int size, int step)
    {
        (Size, Step) = (Math.Min(size, length), step);
        _lastStart = length - Size;
        Count = _lastStart == 0 ? 1 : (_lastStart - 1) / step + 2;
    }

    public int Size { get; }

    public int Step { get; }

    public int Count { get; }

    [MethodImpl(Inline)]
    public int Start(int patch) => patch < Count - 1 ? patch * Step : _lastStart;

    /// <summary>The patches that hold a pixel, from <c>First</c> up to but not including <c>End</c>.</summary>
    [MethodImpl(Inline)]
    public (int First, int End) Covering(int pixel) =>
        (pixel < Size ? 0 : (pixel - Size) / Step + 1, pixel >= _lastStart ? Count : pixel / Step + 1);
}

/// <summary>Equal patches that cover an image, numbered row by row. A patch is a matrix of pixels by bands.</summary>
internal readonly struct PatchGrid(CubeShape shape, int size, int step)
{
    public PatchAxis Down { get; } = new(shape.Rows, size, step);

    public PatchAxis Across { get; } = new(shape.Columns, size, step);

    public int Count => Down.Count * Across.Count;

    /// <summary>The pixels of one patch.</summary>
    public int Pixels => Down.Size * Across.Size;

    public static PatchGrid Whole(CubeShape shape) => new(shape, int.MaxValue, int.MaxValue);
}
