namespace HsiFast;

/// <summary>
/// Finds the multipliers that put the projection of the current point on the constraints, by Newton's method on the
/// sums that a sweep gathers. They move little between iterations, so a step rarely needs a pass of its own.
/// </summary>
internal sealed unsafe class Constraints(HsstvState state)
{
    private const int MostPasses = 60;
    private const double LargestReach = 1e6;

    private double _epsilon, _eta;

    public Multipliers Multipliers { get; private set; }

    /// <summary>The smallest ε that a cube in the box can meet with this η. The state must be freshly loaded.</summary>
    public double LeastEpsilon(WorkerTeam team, double eta)
    {
        (_epsilon, _eta) = (double.PositiveInfinity, eta);
        Multipliers = new(eta > 0 ? 0 : Multipliers.Unlimited, 1);
        Measure(team);
        Settle(team, 1e-5);
        SplitSums sums = Total().Free;
        return Math.Sqrt(sums.Squares + sums.Count * Multipliers.Reach * Multipliers.Reach);
    }

    public void SetEpsilon(double epsilon) => _epsilon = epsilon;

    /// <summary>
    /// Projects as a fixed penalty does under a gradient step of this length, whatever radii that gives.
    /// </summary>
    public void Follow(Huber penalty, float step)
    {
        double kept = penalty.Threshold / (penalty.Threshold + step * penalty.Slope);
        Multipliers = new((float)(penalty.Threshold + step * penalty.Slope), (float)kept);
    }

    /// <summary>The radii on which the projection lies that was last measured.</summary>
    public (float Epsilon, float Eta) Attained()
    {
        (SplitSums free, SplitSums clamped) = Total();
        double kept = Multipliers.Kept, sparse = Multipliers.Sparse;
        double squares = kept * kept * free.Squares + clamped.Squares + (free.Count + clamped.Count) * sparse * sparse;
        return ((float)Math.Sqrt(squares), (float)(free.Excess + clamped.Excess));
    }

    /// <summary>Steps from the gathered sums, and measures again while a step exceeds a relative precision.</summary>
    public void Settle(WorkerTeam team, double precision)
    {
        for (int pass = 0; pass < MostPasses; pass++)
        {
            Multipliers before = Multipliers;
            Multipliers = Step(Total());
            if (Math.Abs(Multipliers.Reach - before.Reach) <= precision * before.Reach
                && Math.Abs(Multipliers.Kept - before.Kept) <= precision * before.Kept)
            {
                return;
            }

            Measure(team);
        }
    }

    public void Measure(WorkerTeam team) => team.Run(new Measurer(state, Multipliers), state.Layout.Rows);

    private MisfitSums Total()
    {
        MisfitSums total = default;
        for (int row = 0; row < state.Layout.Rows; row++)
        {
            total = new(total.Free + state.RowSums[row].Free, total.Clamped + state.RowSums[row].Clamped);
        }

        return total;
    }

    // Solves both constraints as if no sample crossed a threshold or a face of the box.
    [MethodImpl(Hot)]
    private Multipliers Step(MisfitSums sums)
    {
        double kept = 1;
        if (SquaredMisfit(sums, 1) > _epsilon * _epsilon)
        {
            kept = 0;
            for (double step = 0.5; step > 1e-12; step /= 2)
            {
                kept += SquaredMisfit(sums, kept + step) <= _epsilon * _epsilon ? step : 0;
            }
        }

        // Where the box alone spends the budget, the pull must grow until it frees samples, but not all at once.
        kept = Math.Max(kept, _epsilon > 0 ? Math.Max(Multipliers.Kept / 8, 1e-12) : 0);
        return new((float)Reach(sums, kept), (float)kept);
    }

    [MethodImpl(Inline)]
    private double SquaredMisfit(MisfitSums sums, double kept)
    {
        double sparse = kept * Reach(sums, kept), outliers = sums.Free.Count + sums.Clamped.Count;
        return kept * kept * sums.Free.Squares + sums.Clamped.Squares + outliers * sparse * sparse;
    }

    [MethodImpl(Inline)]
    private double Reach(MisfitSums sums, double kept)
    {
        if (_eta == 0)
        {
            return Multipliers.Unlimited;
        }

        double atZero = sums.Free.Excess + sums.Free.Count * Multipliers.Reach
            + sums.Clamped.Excess + sums.Clamped.Count * Multipliers.Sparse;
        double slope = sums.Free.Count + sums.Clamped.Count * kept;
        return atZero > _eta ? Math.Min((atZero - _eta) / slope, LargestReach) : 0;
    }

    private readonly struct Measurer(HsstvState state, Multipliers multipliers) : IBlockJob
    {
        [MethodImpl(Hot)]
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V>
        {
            nint length = state.Layout.Row, chunk = 64 * V.Count;
            float* point = state.Point + block * length, samples = state.Noisy + block * length;
            state.RowSums[block] = default;
            for (nint from = 0; from < length; from += chunk)
            {
                var projection = new Projection<V>(multipliers);
                for (nint i = from, to = Math.Min(from + chunk, length); i < to; i += V.Count)
                {
                    projection.Gather(V.Load(point + i), V.Load(samples + i));
                }

                projection.AddTo(ref state.RowSums[block]);
            }
        }
    }
}
