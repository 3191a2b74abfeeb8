namespace HsiFast;

/// <summary>
/// Regions where one spectrum repeats exactly, such as padding or a saturated area. They hold no noise, so they stay
/// out of all statistics and are returned as they came.
/// </summary>
internal sealed unsafe class StillPixels(PixelGrid largest, Workspace workspace)
{
    // Wider than a run of dead lines, and than the repeats that resampling leaves.
    private const int Side = 5;

    private readonly int* _heights = workspace.Take<int>(largest.Columns);

    /// <summary>One flag for each pixel of the grid, row by row.</summary>
    public bool* Flags { get; } = workspace.Take<bool>(largest.Pixels);

    [MethodImpl(Hot)]
    public void Find(in PixelGrid grid)
    {
        new Span<bool>(Flags, (int)grid.Pixels).Clear();
        new Span<int>(_heights, grid.Columns).Clear();
        int height = Math.Min(Side, grid.Rows), width = Side * Side / height;
        bool any = false;
        for (int row = 0; row < grid.Rows; row++)
        {
            for (int column = 0, run = 0; column < grid.Columns; column++)
            {
                run = column > 0 && Same(grid, row, column, row, column - 1) ? run + 1 : 1;
                _heights[column] = run < width ? 0
                    : _heights[column] > 0 && Same(grid, row, column, row - 1, column) ? _heights[column] + 1
                    : 1;
                any |= Flags[(long)row * grid.Columns + column] = _heights[column] >= height;
            }
        }

        // Sweeps from opposite corners carry the flags to the edges of each region.
        for (int sweep = 0; any && sweep < 3; sweep++)
        {
            Spread(grid, step: sweep % 2 == 0 ? -1 : 1);
        }

        if (any && RestRepeats(grid))
        {
            new Span<bool>(Flags, (int)grid.Pixels).Fill(true);
        }
    }

    [MethodImpl(Inline)]
    private static bool Same(in PixelGrid grid, int row, int column, int otherRow, int otherColumn)
    {
        nint first = grid.Offset(row, column), second = grid.Offset(otherRow, otherColumn);
        bool any = false;
        for (int band = 0; band < grid.Bands; band++)
        {
            bool observed = grid.IsObserved(first + band);
            if (observed != grid.IsObserved(second + band)
                || (observed && grid.Samples[first + band] != grid.Samples[second + band]))
            {
                return false;
            }

            any |= observed;
        }

        return any;
    }

    // Where four in five of the other pixels repeat a neighbour too, the whole cube is a drawing.
    [MethodImpl(Hot)]
    private bool RestRepeats(in PixelGrid grid)
    {
        long balance = 0;
        for (int row = 0; row < grid.Rows; row++)
        {
            for (int column = 0; column < grid.Columns; column++)
            {
                if (!Flags[(long)row * grid.Columns + column])
                {
                    bool repeats = (column > 0 && Same(grid, row, column, row, column - 1))
                        || (row > 0 && Same(grid, row, column, row - 1, column));
                    balance += repeats ? 1 : -4;
                }
            }
        }

        return balance > 0;
    }

    [MethodImpl(Hot)]
    private void Spread(in PixelGrid grid, int step)
    {
        int firstRow = step > 0 ? 0 : grid.Rows - 1, firstColumn = step > 0 ? 0 : grid.Columns - 1;
        for (int row = firstRow; (uint)row < grid.Rows; row += step)
        {
            for (int column = firstColumn; (uint)column < grid.Columns; column += step)
            {
                bool* flag = Flags + (long)row * grid.Columns + column;
                *flag = *flag
                    || (column != firstColumn && flag[-step] && Same(grid, row, column, row, column - step))
                    || (row != firstRow && flag[-step * grid.Columns] && Same(grid, row, column, row - step, column));
            }
        }
    }
}
