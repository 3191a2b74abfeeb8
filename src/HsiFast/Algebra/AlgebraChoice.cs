using System.Runtime.InteropServices;

namespace HsiFast;

/// <summary>
/// Picks each operation's back end. <c>AlgebraBenchmarks</c> measures the rule for <c>auto</c>: with AVX2 or AVX-512
/// our own code wins both operations, and on narrower lanes it depends on the sizes.
/// </summary>
internal static class AlgebraChoice
{
    public static PeriodicSolver Periodic(
        Backend backend, PaddedLayout layout, float bandWeight, double accuracy, Workspace workspace, int workers)
    {
        bool mklIsFaster = ChebyshevSolver.StepsFor(bandWeight, accuracy) > 4 * Lanes.Count
            && SuitsFft(layout.Rows) && SuitsFft(layout.Columns) && SuitsFft(layout.Bands);
        return UsesMkl(backend, mklIsFaster)
            ? new FourierSolver(layout, bandWeight, workspace, workers)
            : new ChebyshevSolver(layout, bandWeight, accuracy, workspace, workers);
    }

    public static SubspaceAlgebra Subspace(
        Backend backend, int matrices, int vectors, int columns, Workspace workspace, int workers)
    {
        bool mklIsFaster = Lanes.Count == 1 || (Lanes.Count == 4 && (matrices == 1 || columns > 100));
        return UsesMkl(backend, mklIsFaster)
            ? new MklSubspace(vectors, columns, workspace, workers)
            : new BuiltinSubspace(vectors, workspace, workers);
    }

    // Looking for MKL takes time and loading it far more, so it is the last thing asked.
    private static bool UsesMkl(Backend backend, bool mklIsFaster) => backend == Backend.Mkl
        || (backend == Backend.Auto && mklIsFaster && RuntimeInformation.ProcessArchitecture == Architecture.X64
            && Mkl.Find() is not null);

    // A large prime factor makes a transform several times dearer.
    private static bool SuitsFft(int length)
    {
        for (int factor = 2; factor <= 7; factor++)
        {
            while (length % factor == 0)
            {
                length /= factor;
            }
        }

        return length == 1;
    }
}
