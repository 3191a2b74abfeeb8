namespace HsiFast;

/// <summary>How a scene is cut so that <see cref="SceneDenoiser"/> stays within its memory limit.</summary>
/// <param name="Scene">The whole cube.</param>
/// <param name="Rows">The strips of whole rows that are held at a time.</param>
/// <param name="Columns">The tiles within a strip.</param>
/// <param name="Sparse">There is room for the sparse noise.</param>
internal sealed record TilePlan(CubeShape Scene, TileAxis Rows, TileAxis Columns, bool Sparse)
{
    // The wider overlap is worth its cost only where tiles are several times as large.
    private static readonly (int Overlap, int LeastSize)[] Overlaps = [(16, 48), (8, 16)];

    public CubeShape Tile => new(Rows.Size, Columns.Size, Scene.Bands);

    public int Count => Rows.Count * Columns.Count;

    /// <summary>The native memory that a <see cref="SceneDenoiser"/> takes.</summary>
    public long Bytes { get; private init; }

    public long RowLength => (long)Scene.Columns * Scene.Bands;

    public long StripLength => Rows.Size * RowLength;

    private double Work => (double)Rows.Count * Columns.Count * Tile.Pixels;

    /// <summary>The plan that solves the fewest pixels twice; one tile if the scene fits.</summary>
    /// <exception cref="ArgumentException">
    /// An option is out of range, or even the smallest tiles do not fit.
    /// </exception>
    public static TilePlan For(CubeShape scene, DenoiserOptions options, bool sparse = false)
    {
        options.Validate(scene);
        long limit = options.MemoryBytes, least = long.MaxValue;
        foreach ((int overlap, int leastSize) in Overlaps)
        {
            TilePlan? best = null;
            for (int width = scene.Columns; best?.Count != 1; width = Math.Max((int)(width * 0.8), leastSize))
            {
                TileAxis columns = TileAxis.Within(scene.Columns, width, overlap);
                TilePlan plan = Tallest(
                    height =>
                        Measure(new(scene, TileAxis.Within(scene.Rows, height, overlap), columns, sparse), options),
                    (Math.Min(leastSize, scene.Rows), scene.Rows),
                    limit);
                least = Math.Min(least, plan.Bytes);
                best = plan.Bytes <= limit && plan.Work < (best?.Work ?? double.PositiveInfinity) ? plan : best;
                if (width <= leastSize)
                {
                    break;
                }
            }

            if (best is not null)
            {
                return best;
            }
        }

        throw new MemoryLimitException(scene, options.Method.Method, limit, least);
    }

    /// <summary>The tallest plan within the limit, or else the shortest.</summary>
    private static TilePlan Tallest(Func<int, TilePlan> planOf, (int Least, int Most) heights, long limit)
    {
        if (planOf(heights.Most) is var whole && whole.Bytes <= limit)
        {
            return whole;
        }

        TilePlan best = planOf(heights.Least);
        for ((int fits, int fails) = heights; best.Bytes <= limit && fails - fits > 1;)
        {
            int height = fits + (fails - fits) / 2;
            TilePlan plan = planOf(height);
            (fits, fails, best) = plan.Bytes <= limit ? (height, fails, plan) : (fits, height, best);
        }

        return best;
    }

    private static TilePlan Measure(TilePlan plan, DenoiserOptions options)
    {
        if (plan.StripLength > int.MaxValue)
        {
            return plan with { Bytes = long.MaxValue };
        }

        long floats = plan.StripLength + (plan.Columns.Count > 1 ? plan.Tile.Length : 0)
            + (plan.Sparse ? 2 : 1) * Mosaic.LengthFor(plan);
        long survey = RangeSurvey.BytesFor(plan.Scene, options.Method.WorkersFor(plan.Tile));
        return plan with { Bytes = floats * sizeof(float) + survey + TileDenoiser.BytesFor(plan.Tile, options) };
    }
}
