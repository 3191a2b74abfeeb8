namespace HsiFast;

/// <summary>The norm of each pixel's 2 × bands gradient, named from the inside out.</summary>
public enum CtvNorm
{
    /// <summary><c>l211-band</c>: ℓ2 over the bands, summed over the two directions.</summary>
    L211Band,

    /// <summary><c>l111</c>: the sum of all absolute differences, which is anisotropic TV band by band.</summary>
    L111,

    /// <summary><c>l221</c>: ℓ2 over the bands and both directions.</summary>
    L221,

    /// <summary><c>l211-derivative</c>: ℓ2 over the two directions, which is isotropic TV band by band.</summary>
    L211Derivative,

    /// <summary><c>linf11-band</c>: the maximum over the bands, summed over the two directions.</summary>
    Linf11Band,

    /// <summary><c>linf11-derivative</c>: the larger of the two directions, summed over the bands.</summary>
    Linf11Derivative,

    /// <summary><c>linfinf1</c>: the maximum over the bands and both directions.</summary>
    LinfInf1,

    /// <summary><c>s1</c>: the nuclear norm.</summary>
    S1,
}

/// <summary>
/// <c>ctv</c>, collaborative total variation: minimises ½‖u - f‖² + α Σ ‖∇u‖ over the pixels. The tolerance is the
/// relative duality gap.
/// </summary>
public sealed record CtvOptions : SolverOptions
{
    /// <summary>α, the weight of the total variation. By default it follows the estimated noise.</summary>
    public float? Alpha { get; init; }

    /// <summary>The norm of each pixel's gradient.</summary>
    public CtvNorm Norm { get; init; }

    /// <summary>The norm couples only runs of this many bands. By default it couples all.</summary>
    public int? BandGroup { get; init; }

    internal static Method Entry { get; } = new(
        "ctv",
        "Collaborative total variation, for Gaussian noise",
        new CtvOptions(),
        [
            MethodOption.Number<CtvOptions>(
                "alpha", "Weight of the total variation", "from the noise", (0, 1e15),
                o => o.Alpha, (o, value) => o with { Alpha = (float)value }),
            MethodOption.Choice<CtvOptions>(
                "norm", "Norm of each pixel's gradient",
                ["l211-band", "l111", "l221", "l211-derivative", "linf11-band", "linf11-derivative", "linfinf1", "s1"],
                o => (int)o.Norm, (o, value) => o with { Norm = (CtvNorm)value }),
            MethodOption.Integer<CtvOptions>(
                "band-group", "Couple only runs of this many bands", "all bands", (1, int.MaxValue),
                o => o.BandGroup, (o, value) => o with { BandGroup = value }),
        ]);

    internal override Method Method => Entry;

    /// <inheritdoc/>
    public override Solver CreateSolver(CubeShape shape) => new CtvSolver(shape, this);

    internal override Engine CreateEngine(CubeShape shape, Workspace workspace, int workers) =>
        new CtvEngine(shape, this, workspace, workers);
}
