namespace HsiFast;

/// <summary>Finds ε and η: as given, from a noise level and an outlier share as in the paper, or from a survey.</summary>
internal sealed unsafe class Radii(CubeShape shape, HsstvOptions options, Workspace workspace, int workers)
{
    // The paper's: its η is this much for each outlier, and its ε is this share of the Gaussian noise's norm.
    private const double PaperOutlierSize = 0.45, PaperNoiseShare = 0.83;

    private readonly CubeSurvey? _survey =
        (options.Epsilon ?? options.Sigma) is null || (options.Eta ?? options.Outliers) is null
            ? new CubeSurvey(shape, workspace, workers)
            : null;

    private (double Sigma, double Outliers, double OutlierSize)? _estimates;

    public float? Epsilon { get; private set; } = options.Epsilon;

    public float? Eta { get; private set; } = options.Eta;

    public float? Sigma { get; private set; } = options.Sigma;

    public float? Outliers { get; private set; } = options.Outliers;

    /// <summary>Sets the constraints for a freshly loaded cube.</summary>
    /// <exception cref="ArgumentException">No cube in [0, 1] meets them.</exception>
    public void Choose(SolveRun run, long observed, Constraints constraints)
    {
        if (_survey is not null && !(run.KeepEstimates && _estimates is not null))
        {
            _survey.Run(run.Noisy, run.Observed, run.Team);
            double share = _survey.OutlierShare + _survey.LineShare;
            double sum = _survey.OutlierShare * _survey.OutlierSize + _survey.LineShare * _survey.LineSize;
            _estimates = (_survey.RmsNoise, Math.Min(share, 1), share > 0 ? sum / share : 0);
        }

        Sigma = options.Epsilon is null ? options.Sigma ?? (float?)_estimates?.Sigma : null;
        Outliers = options.Outliers ?? (options.Eta is null ? (float?)_estimates?.Outliers : null);
        double size = options.Outliers is null && _estimates is { } estimates ? estimates.OutlierSize : PaperOutlierSize;
        float eta = options.Eta ?? (float)(observed * Outliers.GetValueOrDefault() * size);
        double outliers = Outliers ?? Math.Min(eta / (PaperOutlierSize * Math.Max(observed, 1)), 1);
        double epsilon = options.Epsilon
            ?? (eta > 0 ? PaperNoiseShare : 1) * Sigma.GetValueOrDefault() * Math.Sqrt(observed * (1 - outliers));

        double least = constraints.LeastEpsilon(run.Team, eta);
        if (least > epsilon * (1 + 1e-5))
        {
            if (options.Epsilon is not null || least > 0.5 * Math.Sqrt(observed))
            {
                throw new ArgumentException(
                    $"hsstv restores into [0, 1], and this cube is so far outside that epsilon must be at least {least:G4}, " +
                    $"but it is {epsilon:G4}; scale the cube, or raise epsilon or eta.",
                    nameof(epsilon));
            }

            epsilon = 1.02 * least;
        }

        (Epsilon, Eta) = ((float)epsilon, eta);
        constraints.SetEpsilon(Epsilon.Value);
    }
}
