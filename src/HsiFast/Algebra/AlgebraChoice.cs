namespace HsiFast;

/// <summary>Picks each operation's back end. <c>AlgebraBenchmarks</c> measures the rule for <c>auto</c>.</summary>
internal static class AlgebraChoice
{
    public static PeriodicSolver Periodic(
        Backend backend, PaddedLayout layout, float bandWeight, double accuracy, Workspace workspace, int workers)
    {
        bool mklIsFaster = ChebyshevSolver.StepsFor(bandWeight, accuracy) > 8 * Lanes.Count;
        return UsesMkl(backend, mklIsFaster)
            ? new FourierSolver(layout, bandWeight, workspace, workers)
            : new ChebyshevSolver(layout, bandWeight, accuracy, workspace, workers);
    }

    public static SubspaceAlgebra Subspace(Backend backend, int vectors, int columns, Workspace workspace, int workers)
    {
        bool mklIsFaster = vectors > 4 * Lanes.Count;
        return UsesMkl(backend, mklIsFaster)
            ? new MklSubspace(vectors, columns, workspace, workers)
            : new BuiltinSubspace(vectors, workspace, workers);
    }

    // Looking for MKL takes milliseconds and loading it far more, so it is the last thing asked.
    private static bool UsesMkl(Backend backend, bool mklIsFaster) =>
        backend == Backend.Mkl || (backend == Backend.Auto && mklIsFaster && Mkl.Find() is not null);
}
