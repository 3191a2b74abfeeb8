namespace HsiFast.IO;

internal static class RowRange
{
    /// <summary>The most floats whose bytes are handled as one span.</summary>
    public const int LargestBlock = 1 << 28;

    /// <summary>The number of rows in a caller's span.</summary>
    public static int Count(CubeShape shape, int firstRow, int length, int rowLength)
    {
        (int rows, int rest) = Math.DivRem(length, rowLength);
        if (rest != 0)
        {
            throw new ArgumentException($"A span of length {length} does not hold whole rows of length {rowLength}.");
        }

        if (firstRow < 0 || rows > shape.Rows - firstRow)
        {
            throw new ArgumentException($"{rows} rows from row {firstRow} on do not lie in a cube of {shape}.");
        }

        return rows;
    }

    /// <summary>Cuts rows into blocks of about the given number of samples, and of one row at least.</summary>
    public static IEnumerable<(int Row, int Count)> Blocks(int rows, int rowLength, int samples)
    {
        int step = Math.Max(1, samples / rowLength);
        for (long row = 0; row < rows; row += step)
        {
            yield return ((int)row, (int)Math.Min(step, rows - row));
        }
    }
}
