namespace HsiFast;

/// <summary>Every method. The tool's flags, the C option keys and Python's keywords are all made from this.</summary>
internal static class MethodTable
{
    /// <summary>The first is the default.</summary>
    public static IReadOnlyList<Method> All { get; } =
    [
        AutoOptions.Entry,
        CtvOptions.Entry,
        CsswhtvOptions.Entry,
        AtvlrOptions.Entry,
        LlrsstvOptions.Entry,
        HsstvOptions.Entry,
    ];

    /// <exception cref="ArgumentException">There is no such method.</exception>
    public static Method Find(string method) =>
        All.FirstOrDefault(entry => entry.Name.Equals(method, StringComparison.OrdinalIgnoreCase))
        ?? throw new ArgumentException(
            $"method must be one of {string.Join(", ", All.Select(entry => entry.Name))}, but is '{method}'.",
            nameof(method));
}
