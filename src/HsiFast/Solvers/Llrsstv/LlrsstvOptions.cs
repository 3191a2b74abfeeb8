namespace HsiFast;

/// <summary>
/// <c>llrsstv</c>, local low rank with global spatial-spectral total variation: splits each overlapping patch into
/// L + S so as to minimise Σ(‖L‖∗ + λ‖S‖₁) + τ(‖DᵥX‖₁ + ‖DₕX‖₁ + τb‖DᵦX‖₁), where each L is a patch of the estimate X
/// and has at most the given rank. The tolerance is the mean violation of the constraints, as a share of the mean noise
/// removed.
/// </summary>
public sealed record LlrsstvOptions : SolverOptions
{
    /// <summary>The highest rank of a patch, at most the band count. By default it is estimated.</summary>
    public int? Rank { get; init; }

    /// <summary>τ, the weight of the total variation. By default it suits the cube.</summary>
    public float? Tv { get; init; }

    /// <summary>τb, the weight of spectral differences beside spatial ones; 1.5 by default.</summary>
    public float? Spectral { get; init; }

    /// <summary>
    /// λ, the weight of the sparse noise: the lower, the more is removed. By default it suits the cube.
    /// </summary>
    public float? Sparse { get; init; }

    /// <summary>The side of a patch in pixels, 20 by default. A patch is cut down to a smaller image.</summary>
    public int? Patch { get; init; }

    /// <summary>The pixels from one patch to the next, at most <see cref="Patch"/>. By default half of it.</summary>
    public int? Step { get; init; }

    internal static Method Entry { get; } = new(
        "llrsstv",
        "Low rank in patches with global total variation, for mixed noise in scenes of many materials",
        new LlrsstvOptions(),
        [
            MethodOption.Integer<LlrsstvOptions>(
                "rank", "The highest rank of a patch", "estimated", (1, int.MaxValue),
                o => o.Rank, (o, value) => o with { Rank = value }),
            MethodOption.Number<LlrsstvOptions>(
                "tv", "Weight of the total variation", "from the cube", (0, 1e6),
                o => o.Tv, (o, value) => o with { Tv = (float)value }),
            MethodOption.Number<LlrsstvOptions>(
                "spectral", "Weight of spectral differences beside spatial ones", "1.5", (0, 1e6),
                o => o.Spectral, (o, value) => o with { Spectral = (float)value }),
            MethodOption.Number<LlrsstvOptions>(
                "sparse", "Weight of the sparse noise; lower removes more", "from the cube", (0, 1e6),
                o => o.Sparse, (o, value) => o with { Sparse = (float)value }),
            MethodOption.Integer<LlrsstvOptions>(
                "patch", "Side of a patch, in pixels", "20", (1, int.MaxValue),
                o => o.Patch, (o, value) => o with { Patch = value }),
            MethodOption.Integer<LlrsstvOptions>(
                "step", "Pixels from one patch to the next", "half the patch", (1, int.MaxValue),
                o => o.Step, (o, value) => o with { Step = value }),
        ])
    {
        SeparatesSparseNoise = true,
    };

    internal override Method Method => Entry;

    /// <inheritdoc/>
    public override Solver CreateSolver(CubeShape shape) => new LlrsstvSolver(shape, this);

    internal override Engine CreateEngine(CubeShape shape, Workspace workspace, int workers) =>
        new LlrsstvEngine(shape, this, workspace, workers);
}
