namespace HsiFast;

/// <summary>Why a solve ended. Every status leaves the best estimate so far in the output.</summary>
public enum SolveStatus
{
    /// <summary>The method's stopping rule was met.</summary>
    Converged,

    /// <summary><see cref="SolverOptions.MaxIterations"/> was reached first.</summary>
    IterationLimit,

    /// <summary><see cref="SolverOptions.TimeLimit"/> was reached first.</summary>
    TimeLimit,

    /// <summary>The cancellation token was set.</summary>
    Cancelled,
}

/// <summary>The outcome of a solve.</summary>
public readonly record struct SolveResult
{
    /// <summary>Why it ended.</summary>
    public SolveStatus Status { get; init; }

    /// <summary>The iterations that it ran.</summary>
    public int Iterations { get; init; }

    /// <summary>The last value of the method's stopping measure; infinity if it was never taken.</summary>
    public double Residual { get; init; }
}

/// <summary>The state of a solve after an iteration.</summary>
public readonly record struct SolveProgress
{
    /// <summary>The iterations done.</summary>
    public int Iteration { get; init; }

    /// <summary>The last value of the method's stopping measure; infinity until it is first taken.</summary>
    public double Residual { get; init; }

    /// <summary>An estimate of the share of the work that is done, from 0 to 1. It never falls.</summary>
    public double Fraction { get; init; }
}
