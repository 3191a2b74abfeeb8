namespace HsiFast;

/// <summary>
/// The two numbers that fix the projection onto the constraints. With the sparse noise eliminated, u must lie in the
/// box and in v + (ℓ1 ball of η) + (ℓ2 ball of ε), and the projection of w is
/// <c>clamp(w - (1 - Kept) · clamp(w - v, ±Reach), 0, 1)</c>.
/// </summary>
internal readonly record struct Multipliers(float Reach, float Kept)
{
    /// <summary>The reach when η is zero.</summary>
    public const float Unlimited = 1e18f;

    /// <summary>What the misfit exceeds this by is sparse noise.</summary>
    public float Sparse => Reach == Unlimited ? Unlimited : Reach * Kept;
}

/// <summary>
/// The constraints' Lagrangian: a penalty on the misfit that is quadratic up to a threshold, and then has a fixed
/// slope.
/// </summary>
internal readonly record struct Huber(double Threshold, double Slope);

/// <summary>
/// Sums over the misfits, split at a threshold: the amount above it, how many are above it, and the squares of the
/// rest.
/// </summary>
internal record struct SplitSums(double Excess, double Count, double Squares)
{
    [MethodImpl(Inline)]
    public static SplitSums operator +(SplitSums a, SplitSums b) =>
        new(a.Excess + b.Excess, a.Count + b.Count, a.Squares + b.Squares);
}

/// <summary>
/// <paramref name="Free"/> is of |w - v| at the reach, for samples that land inside the box;
/// <paramref name="Clamped"/> is of |u - v| at the sparse threshold, for those that the box holds.
/// </summary>
internal record struct MisfitSums(SplitSums Free, SplitSums Clamped);

/// <summary>Projects a lane, and gathers the sums from which the multipliers are corrected.</summary>
[method: MethodImpl(Inline)]
internal struct Projection<V>(Multipliers multipliers)
    where V : unmanaged, ILane<V>
{
    private readonly V _reach = V.Of(multipliers.Reach), _pull = V.Of(multipliers.Kept - 1);
    private readonly V _sparse = V.Of(multipliers.Sparse);
    private Split _free, _clamped;

    [MethodImpl(Inline)]
    public readonly V Of(V point, V sample) => LaneMath.Clamp(Pulled(point, Misfit(point, sample)), default, V.Of(1));

    [MethodImpl(Inline)]
    public void Gather(V point, V sample)
    {
        V misfit = Misfit(point, sample), pulled = Pulled(point, misfit);
        V inside = LaneMath.Clamp(pulled, default, V.Of(1)), free = V.Equal(pulled, inside);
        _free.Add(free & V.Abs(misfit), _reach);
        _clamped.Add(V.Select(free, default, V.Abs(Misfit(inside, sample))), _sparse);
    }

    [MethodImpl(Inline)]
    public readonly void AddTo(ref MisfitSums sums) =>
        sums = new(sums.Free + _free.Total, sums.Clamped + _clamped.Total);

    [MethodImpl(Inline)]
    private static V Misfit(V value, V sample) => V.Equal(sample, sample) & (value - sample);

    [MethodImpl(Inline)]
    private readonly V Pulled(V point, V misfit) =>
        V.MultiplyAdd(_pull, LaneMath.Clamp(misfit, -_reach, _reach), point);

    private struct Split
    {
        private V _excess, _count, _squares;

        public readonly SplitSums Total
        {
            [MethodImpl(Inline)]
            get => new(V.Sum(_excess), V.Sum(_count), V.Sum(_squares));
        }

        [MethodImpl(Inline)]
        public void Add(V size, V threshold)
        {
            V below = (size <= threshold) & size;
            _excess += V.Max(size - threshold, default);
            _count += (size > threshold) & V.Of(1);
            _squares = V.MultiplyAdd(below, below, _squares);
        }
    }
}
