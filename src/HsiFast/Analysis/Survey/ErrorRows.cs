namespace HsiFast;

/// <summary>
/// The errors of a block and of the one above it, in standard deviations, and zero for unusable samples. Both may be
/// read a few floats beyond either end.
/// </summary>
internal sealed unsafe class ErrorRows(int bands, Workspace workspace)
{
    private const int Width = PixelBlock.Width;

    public float* Here { get; private set; } = workspace.Take<float>((bands + 2L) * Width) + Width;

    public float* Above { get; private set; } = workspace.Take<float>((bands + 2L) * Width) + Width;

    /// <summary>Turns to the next block down, or to the top of a strip.</summary>
    public void Advance(bool top)
    {
        float* above = Here;
        Here = Above;
        Above = above;
        new Span<float>(above, top ? bands * Width : 0).Clear();
    }
}
