namespace HsiFast;

/// <summary>Even the smallest tiles of a scene need more than the memory limit.</summary>
internal sealed class MemoryLimitException(CubeShape scene, Method method, long limit, long least) : ArgumentException(
    least == long.MaxValue
        ? $"The rows of a {scene} cube are too long to be held, even a few at a time."
        : $"The memory limit is {limit:N0} bytes, but {method.Name} needs at least {least:N0} for a {scene} cube.",
    "memory")
{
    /// <summary>The lowest limit that would do, or <see cref="long.MaxValue"/> if none would.</summary>
    public long Least { get; } = least;
}
