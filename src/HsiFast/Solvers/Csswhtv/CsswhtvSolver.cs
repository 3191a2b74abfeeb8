namespace HsiFast;

/// <summary>Removes Gaussian noise by weighted total variation; see <see cref="CsswhtvOptions"/>.</summary>
/// <param name="shape">The shape of the cubes to solve.</param>
/// <param name="options">The options, or <see langword="null"/> to have them all chosen.</param>
public sealed class CsswhtvSolver(CubeShape shape, CsswhtvOptions? options = null) : Solver(shape, options ?? new());
