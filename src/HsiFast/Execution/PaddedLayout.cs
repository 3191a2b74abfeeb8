namespace HsiFast;

/// <summary>
/// How a solver lays out its own cubes: each group of bands (normally the whole spectrum) is padded with zeros to
/// whole lanes, so that sweeps have aligned loads and no tails.
/// </summary>
internal readonly unsafe struct PaddedLayout
{
    public PaddedLayout(CubeShape shape, int bandGroup = int.MaxValue)
    {
        (Rows, Columns, Bands) = (shape.Rows, shape.Columns, shape.Bands);
        Group = Math.Min(bandGroup, Bands);
        Groups = (Bands - 1) / Group + 1;
        if ((long)Groups * (Group + (long)Lanes.Count) > int.MaxValue)
        {
            throw new ArgumentOutOfRangeException(nameof(shape), $"{Bands:N0} bands are more than a solver takes.");
        }

        Cell = Lanes.Pad(Group);
        Pixel = Groups * Cell;
        Row = (nint)Pixel * Columns;
    }

    public int Rows { get; }

    public int Columns { get; }

    public int Bands { get; }

    /// <summary>The bands in a group; the last group may have fewer.</summary>
    public int Group { get; }

    public int Groups { get; }

    /// <summary>The floats from one group to the next.</summary>
    public int Cell { get; }

    /// <summary>The floats from one pixel to the next.</summary>
    public int Pixel { get; }

    /// <summary>The floats from one row to the next.</summary>
    public nint Row { get; }

    /// <summary>A cube with some rows of zeros before it, and a lane of zeros at both ends for shifted loads.</summary>
    public float* Take(Workspace workspace, int rowsBefore = 0) =>
        workspace.Take<float>((Rows + (long)rowsBefore) * Row + 2 * Lanes.Count) + Lanes.Count + rowsBefore * Row;

    /// <summary>Copies a row of the caller's cube into a padded row.</summary>
    [MethodImpl(Hot)]
    public void Import<V>(float* cube, int row, float* padded)
        where V : unmanaged, ILane<V>
    {
        float* source = cube + (nint)row * Columns * Bands;
        for (int column = 0; column < Columns; column++)
        {
            for (int left = Bands; left > 0; left -= Group, padded += Cell)
            {
                int length = Math.Min(left, Group), band = 0;
                for (; band <= length - V.Count; band += V.Count)
                {
                    V.Load(source + band).Store(padded + band);
                }

                if (band < length)
                {
                    V.LoadPart(source + band, length - band).Store(padded + band);
                }

                source += length;
            }
        }
    }

    /// <summary>Copies a padded row into a row of the caller's cube.</summary>
    [MethodImpl(Hot)]
    public void Export<V>(float* padded, int row, float* cube)
        where V : unmanaged, ILane<V>
    {
        float* destination = cube + (nint)row * Columns * Bands;
        for (int column = 0; column < Columns; column++)
        {
            for (int left = Bands; left > 0; left -= Group, padded += Cell)
            {
                int length = Math.Min(left, Group), band = 0;
                for (; band <= length - V.Count; band += V.Count)
                {
                    V.Load(padded + band).Store(destination + band);
                }

                if (band < length)
                {
                    V.Load(padded + band).StorePart(destination + band, length - band);
                }

                destination += length;
            }
        }
    }

    /// <summary>Copies a whole padded cube out to the caller's.</summary>
    public void Export(float* padded, float* cube, WorkerTeam team) => team.Run(new Exporter(this, padded, cube), Rows);

    private readonly struct Exporter(PaddedLayout layout, float* padded, float* cube) : IBlockJob
    {
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V> => layout.Export<V>(padded + block * layout.Row, block, cube);
    }
}
