namespace HsiFast;

/// <summary>Gives spectra to the pixels of a cube that have no sample at all. At least one must have some.</summary>
internal readonly unsafe struct EmptyPixels(CubeShape shape, PixelState* states, EmptyPixels.Place* nearest)
{
    // Beyond this many pixels from any data, the nearest spectrum is as good a guess as a blend.
    private const int Sight = 64;

    private CubeShape Shape { get; } = shape;

    /// <summary>
    /// Mirrors the scene into its gaps. Stand-ins then carry real signal and real noise, and a pixel at the edge of the
    /// data is treated like one at the edge of the image.
    /// </summary>
    public void Mirror(float* cube, WorkerTeam team)
    {
        FindNearest();
        team.Run(new Mirroring(this, cube), Shape.Rows);
    }

    /// <summary>After <see cref="Mirror"/>: blends the nearest spectra along each pixel's row and column.</summary>
    public void Interpolate(float* cube, WorkerTeam team) => team.Run(new Interpolation(this, cube), Shape.Rows);

    [MethodImpl(Inline)]
    private nint Index(int row, int column) => (nint)row * Shape.Columns + column;

    [MethodImpl(Inline)]
    private bool IsInside(int row, int column) => (uint)row < Shape.Rows && (uint)column < Shape.Columns;

    [MethodImpl(Inline)]
    private bool HasData(int row, int column) =>
        IsInside(row, column) && states[Index(row, column)] != PixelState.Empty;

    [MethodImpl(Inline)]
    private Place Nearest(int row, int column) => nearest[Index(row, column)];

    // Two sweeps in opposite directions, in which each empty pixel takes over the best of its neighbours' answers.
    [MethodImpl(Hot)]
    private void FindNearest()
    {
        (int rows, int columns) = (Shape.Rows, Shape.Columns);
        for (int row = 0; row < rows; row++)
        {
            for (int column = 0; column < columns; column++)
            {
                nearest[Index(row, column)] = HasData(row, column) ? new(row, column) : new(-1, -1);
                TakeOver(row, column, -1);
            }
        }

        for (int row = rows - 1; row >= 0; row--)
        {
            for (int column = columns - 1; column >= 0; column--)
            {
                TakeOver(row, column, 1);
            }
        }
    }

    [MethodImpl(Inline)]
    private void TakeOver(int row, int column, int step)
    {
        if (HasData(row, column))
        {
            return;
        }

        ref Place best = ref nearest[Index(row, column)];
        for (int side = -2; side <= 1; side++)
        {
            (int y, int x) = side == -2 ? (row, column + step) : (row + step, column + side);
            if (IsInside(y, x) && Nearest(y, x).DistanceSquared(row, column) < best.DistanceSquared(row, column))
            {
                best = Nearest(y, x);
            }
        }
    }

    /// <summary>A pixel, or none if its row is negative.</summary>
    internal readonly record struct Place(int Row, int Column)
    {
        [MethodImpl(Inline)]
        public long DistanceSquared(int row, int column) =>
            Row < 0 ? long.MaxValue : (long)(Row - row) * (Row - row) + (long)(Column - column) * (Column - column);
    }

    private readonly struct Mirroring(EmptyPixels image, float* cube) : IBlockJob
    {
        [MethodImpl(Hot)]
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V>
        {
            int bands = image.Shape.Bands;
            for (int column = 0; column < image.Shape.Columns; column++)
            {
                if (image.HasData(block, column))
                {
                    continue;
                }

                // The mirror stands on the outer side of the nearest pixel, so that the gradient across it is zero.
                Place edge = image.Nearest(block, column);
                int down = edge.Row - block - Math.Sign(edge.Row - block);
                int across = edge.Column - column - Math.Sign(edge.Column - column);

                // Where the mirror image falls outside the data, come back towards the edge.
                while (!image.HasData(edge.Row + down, edge.Column + across))
                {
                    (down, across) = (down / 2, across / 2);
                }

                new Span<float>(cube + image.Index(edge.Row + down, edge.Column + across) * bands, bands)
                    .CopyTo(new Span<float>(cube + image.Index(block, column) * bands, bands));
            }
        }
    }

    private readonly struct Interpolation(EmptyPixels image, float* cube) : IBlockJob
    {
        [MethodImpl(Hot)]
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V>
        {
            int bands = image.Shape.Bands;
            for (int column = 0; column < image.Shape.Columns; column++)
            {
                if (image.HasData(block, column))
                {
                    continue;
                }

                // The nearest pixel starts the running mean, with next to no weight.
                Place edge = image.Nearest(block, column);
                float* spectrum = cube + image.Index(block, column) * bands;
                new Span<float>(cube + image.Index(edge.Row, edge.Column) * bands, bands)
                    .CopyTo(new Span<float>(spectrum, bands));
                float total = 1f / (Sight * Sight);
                for (int side = 0; side < 4 && edge.DistanceSquared(block, column) <= Sight * Sight; side++)
                {
                    (int down, int across) = side < 2 ? (2 * side - 1, 0) : (0, 2 * side - 5);
                    for (int distance = 1; distance <= Sight; distance++)
                    {
                        (int y, int x) = (block + down * distance, column + across * distance);
                        if (image.HasData(y, x))
                        {
                            float weight = 1f / (distance * distance);
                            total += weight;
                            Blending.Towards<V>(spectrum, cube + image.Index(y, x) * bands, weight / total, bands);
                            break;
                        }
                    }
                }
            }
        }
    }
}
