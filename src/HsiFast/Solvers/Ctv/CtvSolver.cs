namespace HsiFast;

/// <summary>Removes Gaussian noise by collaborative total variation; see <see cref="CtvOptions"/>.</summary>
/// <param name="shape">The shape of the cubes to solve.</param>
/// <param name="options">The options, or <see langword="null"/> to have them all chosen.</param>
public sealed class CtvSolver(CubeShape shape, CtvOptions? options = null) : Solver(shape, options ?? new());
