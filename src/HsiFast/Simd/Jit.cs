namespace HsiFast;

/// <summary>Short names for the two compiler hints that lane code needs.</summary>
internal static class Jit
{
    /// <summary>For a method with a lane loop: unoptimised first-tier code would not inline the lane type.</summary>
    public const MethodImplOptions Hot = MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining;

    /// <summary>For the body of a lane loop.</summary>
    public const MethodImplOptions Inline =
        MethodImplOptions.AggressiveOptimization | MethodImplOptions.AggressiveInlining;
}
