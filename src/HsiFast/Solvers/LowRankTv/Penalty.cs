namespace HsiFast;

/// <summary>
/// The ADMM penalty μ of this iteration and of the two before. Duals are kept divided by μ, and each sweep first
/// finishes the updates of the iteration before, so it needs the older values too.
/// </summary>
internal readonly record struct Penalty(float Now, float Last, float Earlier, bool IsFirst)
{
    public static Penalty Start(float value) => new(value, value, value, IsFirst: true);

    /// <summary>Turns a scaled dual of the last iteration into one of this.</summary>
    public float Carry => Last / Now;

    public Penalty Next(float growth, float most) => new(MathF.Min(growth * Now, most), Now, Last, IsFirst: false);
}
