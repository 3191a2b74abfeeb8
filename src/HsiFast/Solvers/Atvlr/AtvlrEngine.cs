namespace HsiFast;

/// <summary>One low-rank matrix L, tied directly to the smooth cube X. The result is L.</summary>
internal sealed unsafe class AtvlrEngine(CubeShape shape, AtvlrOptions options, Workspace workspace, int workers)
    : LowRankTvEngine(
        shape,
        PatchGrid.Whole(shape),
        new(options.Rank, options.Tv, options.Spectral, options.Sparse),
        TuningOf(shape),
        options.Backend,
        workspace,
        workers)
{
    private const int MostEstimatedRank = 16, SpareVectors = 32;

    public override (int Iterations, double Tolerance) Defaults => (100, 0.004);

    protected override float* Partner => Smooth.Current;

    public override SolverOptions UsedOptions() =>
        options with { Rank = Model.Rank, Tv = Model.Tv, Spectral = Model.Spectral, Sparse = Model.Sparse };

    protected override LowRankTvModel Choose(LowRankTvModel given, CubeSurvey survey, float flatness)
    {
        // Lines that are dead in the same bands are of low rank: they take up components, and only the total variation
        // rejects them.
        float lines = Math.Clamp((survey.DeadLineSpread - 0.02f) / 0.05f, 0, 1);

        // The total variation removes much of the noise that a weak component brings, so such components pay.
        int rank = Math.Min(SignalRank.Of(survey, 0.6 * survey.RmsNoise) + (int)(2.5f * lines), MostEstimatedRank);
        (float tv, float sparse) = Flatness.Weights(given, 10 * (1 + lines) / MathF.Sqrt(Grid.Pixels), flatness);
        return new(given.Rank ?? rank, given.Tv ?? tv * (1 + 0.3f * lines), given.Spectral ?? 1, sparse);
    }

    protected override void UpdateSmoothEstimate(TvWeights weights, WorkerTeam team) =>
        Smooth.Update(new Anchor(this), weights, team);

    protected override float* Estimate(WorkerTeam team)
    {
        team.Run(new Expansion(this, Smooth.Previous), Layout.Rows);
        return Smooth.Previous;
    }

    // The more pixels, the better the start's subspace, and the less of the slow early phase is needed.
    private static LowRankTvTuning TuningOf(CubeShape shape)
    {
        float largeness = Math.Clamp((MathF.Sqrt(shape.Pixels) - 50) / 90, 0, 1);
        return new(
            FirstPenalty: float.Lerp(1.3f, 3.3f, largeness),
            Early: new(Growth: float.Lerp(1.31f, 1.245f, largeness), SpareVectors),
            Late: new(Growth: 1.31f, SpareVectors),
            MostEstimatedRank,
            SolveAccuracy: 0.21,
            BandWeight: 1);
    }

    private void ExpandRow<V>(int row, float* destination)
        where V : unmanaged, ILane<V> => Fit.LowRank.Expand<V>(0, row * Layout.Columns, destination, Layout.Columns);

    private readonly struct Expansion(AtvlrEngine engine, float* cube) : IBlockJob
    {
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V> => engine.ExpandRow<V>(block, cube + block * engine.Layout.Row);
    }

    private readonly struct Anchor(AtvlrEngine engine) : IAnchor
    {
        [MethodImpl(Hot)]
        public void Write<V>(int row, float* destination)
            where V : unmanaged, ILane<V>
        {
            engine.ExpandRow<V>(row, destination);
            PaddedRows.AddScaled<V>(-1, engine.Fit.LinkDuals + row * engine.Layout.Row, destination, engine.Layout.Row);
        }
    }
}
