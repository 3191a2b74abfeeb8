using System.Globalization;

namespace HsiFast;

/// <summary>One of a line denoiser's options, declared once for C#'s checks, the tool, C and Python.</summary>
/// <param name="Name">The flag and the key.</param>
/// <param name="Meaning">One line of help.</param>
/// <param name="Allowed">In words.</param>
/// <param name="Text">The value as users write it, or null if it was left out.</param>
/// <param name="Parse">A copy of the options with this one set, or null if the text is not allowed.</param>
internal sealed record LineOption(
    string Name,
    string Meaning,
    string Allowed,
    Func<LineDenoiserOptions, string?> Text,
    Func<LineDenoiserOptions, string, LineDenoiserOptions?> Parse)
{
    public static IReadOnlyList<LineOption> All { get; } =
    [
        Integer("threads", "Threads to use", 1, 1024, o => o.Threads, (o, value) => o with { Threads = value }),
        Integer("horizon", "About how many lines are remembered", 16, 65536,
            o => o.Horizon, (o, value) => o with { Horizon = value }),
        Number("nodata", "A value that marks a sample as missing",
            o => o.NoData, (o, value) => o with { NoData = value }),
        Number("saturation", "Samples at or above this level count as missing",
            o => o.Saturation, (o, value) => o with { Saturation = value }),
        new("fill", "Restore missing samples too", "true or false",
            o => o.Fill ? "true" : "false",
            (o, text) => text.ToLowerInvariant() is var word and ("true" or "1" or "false" or "0")
                ? o with { Fill = word is "true" or "1" }
                : null),
    ];

    /// <summary>In words.</summary>
    public string Default => Text(new LineDenoiserOptions()) ?? "none";

    public static LineOption? Find(string name) => All.FirstOrDefault(option => option.Name == name);

    /// <summary>A copy of the options with this one set.</summary>
    /// <exception cref="ArgumentException">The text is not an allowed value.</exception>
    public LineDenoiserOptions With(LineDenoiserOptions options, string text) => Parse(options, text)
        ?? throw new ArgumentOutOfRangeException(Name, $"{Name} must be {Allowed}, but is '{text}'.");

    /// <exception cref="ArgumentException">The option's value is not allowed.</exception>
    public void Validate(LineDenoiserOptions options)
    {
        if (Text(options) is { } text)
        {
            _ = With(options, text);
        }
    }

    private static LineOption Integer(
        string name,
        string meaning,
        int least,
        int most,
        Func<LineDenoiserOptions, int> get,
        Func<LineDenoiserOptions, int, LineDenoiserOptions> set) => new(
        name,
        meaning,
        $"a whole number from {least} to {most}",
        o => get(o).ToString(CultureInfo.InvariantCulture),
        (o, text) => int.TryParse(text, CultureInfo.InvariantCulture, out int value) && value >= least && value <= most
            ? set(o, value)
            : null);

    private static LineOption Number(
        string name,
        string meaning,
        Func<LineDenoiserOptions, float?> get,
        Func<LineDenoiserOptions, float, LineDenoiserOptions> set) => new(
        name,
        meaning,
        "a number",
        o => get(o)?.ToString(CultureInfo.InvariantCulture),
        (o, text) => float.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out float value)
            ? set(o, value)
            : null);
}
