namespace HsiFast;

public static partial class Kernels
{
    /// <summary>
    /// Computes <c>x · max(1 - threshold / ‖x‖₂, 0)</c> for each run of <paramref name="groupLength"/> elements.
    /// A group that holds NaN or infinity becomes all NaN.
    /// </summary>
    /// <exception cref="ArgumentException">
    /// The threshold is negative or NaN, the groups do not fill the span, or the spans do not match.
    /// </exception>
    public static void GroupSoftThreshold(
        ReadOnlySpan<float> source, int groupLength, float threshold, Span<float> destination)
    {
        CheckNotNegative(threshold);
        MapGroups<L2Ball<On>>(source, groupLength, threshold, destination);
    }

    /// <summary>Computes <c>x · min(1, radius / ‖x‖₂)</c>. If x holds NaN or infinity, all of it becomes NaN.</summary>
    /// <exception cref="ArgumentException">The radius is negative or NaN, or the spans do not match.</exception>
    public static void ProjectOntoL2Ball(ReadOnlySpan<float> source, float radius, Span<float> destination) =>
        ProjectOntoL2Ball(source, Math.Max(source.Length, 1), radius, destination);

    /// <summary>
    /// Projects each run of <paramref name="groupLength"/> elements onto its own ℓ2 ball.
    /// A group that holds NaN or infinity becomes all NaN.
    /// </summary>
    /// <exception cref="ArgumentException">
    /// The radius is negative or NaN, the groups do not fill the span, or the spans do not match.
    /// </exception>
    public static void ProjectOntoL2Ball(
        ReadOnlySpan<float> source, int groupLength, float radius, Span<float> destination)
    {
        CheckNotNegative(radius);
        MapGroups<L2Ball<Off>>(source, groupLength, radius, destination);
    }

    /// <summary>
    /// Finds the nearest point with <c>‖x‖₁ ≤ radius</c>, exactly and without sorting. A point that is inside is
    /// unchanged. If x holds NaN or infinity, all of it becomes NaN.
    /// </summary>
    /// <exception cref="ArgumentException">The radius is negative or NaN, or the spans do not match.</exception>
    public static void ProjectOntoL1Ball(ReadOnlySpan<float> source, float radius, Span<float> destination) =>
        ProjectOntoL1Ball(source, Math.Max(source.Length, 1), radius, destination);

    /// <summary>
    /// Projects each run of <paramref name="groupLength"/> elements onto its own ℓ1 ball, exactly and without sorting.
    /// A group that is inside is unchanged, and one that holds NaN or infinity becomes all NaN.
    /// </summary>
    /// <exception cref="ArgumentException">
    /// The radius is negative or NaN, the groups do not fill the span, or the spans do not match.
    /// </exception>
    public static void ProjectOntoL1Ball(
        ReadOnlySpan<float> source, int groupLength, float radius, Span<float> destination)
    {
        CheckNotNegative(radius);
        MapGroups<L1Ball>(source, groupLength, radius, destination);
    }
}
