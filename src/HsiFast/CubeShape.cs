namespace HsiFast;

/// <summary>
/// The size of a cube. Samples are band-interleaved by pixel: <c>(row * Columns + column) * Bands + band</c>.
/// </summary>
public readonly record struct CubeShape
{
    /// <summary>Describes a cube.</summary>
    /// <exception cref="ArgumentOutOfRangeException">A size is below 1, or their product is beyond 2^56.</exception>
    public CubeShape(int rows, int columns, int bands)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(rows, 1);
        ArgumentOutOfRangeException.ThrowIfLessThan(columns, 1);
        ArgumentOutOfRangeException.ThrowIfLessThan(bands, 1);
        if ((long)rows * columns > (1L << 56) / bands)
        {
            throw new ArgumentOutOfRangeException(nameof(rows), $"A cube of {rows}x{columns}x{bands} is too large.");
        }

        (Rows, Columns, Bands) = (rows, columns, bands);
    }

    /// <summary>The number of image rows (lines).</summary>
    public int Rows { get; }

    /// <summary>The number of pixels in a row.</summary>
    public int Columns { get; }

    /// <summary>The number of samples in a pixel.</summary>
    public int Bands { get; }

    /// <summary>Rows times columns.</summary>
    public long Pixels => (long)Rows * Columns;

    /// <summary>The number of samples in the cube.</summary>
    public long Length => Pixels * Bands;

    /// <summary>The shape as <c>rows x columns x bands</c>, such as <c>145x145x224</c>.</summary>
    public override string ToString() => $"{Rows}x{Columns}x{Bands}";
}
