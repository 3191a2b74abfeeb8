using System.Globalization;

namespace HsiFast.Cli;

/// <summary>Reads flags' values. Each gives null for a flag that was left out, and refuses a bad value.</summary>
internal static class FlagValues
{
    public static double? Number(this ParseResult parsed, Option<string> flag) => parsed.GetValue(flag) is { } text
        ? FileText.Number(text) ?? throw Refusal(flag, "a number", text)
        : null;

    public static int? Integer(this ParseResult parsed, Option<string> flag, int least = 1) =>
        parsed.GetValue(flag) is not { } text ? null
        : int.TryParse(text, CultureInfo.InvariantCulture, out int value) && value >= least ? value
        : throw Refusal(flag, $"a whole number of {least} or more", text);

    /// <summary>
    /// The index of the value among those that the flag's help lists, as in <c>first|middle|last</c>.
    /// </summary>
    public static int? Choice(this ParseResult parsed, Option<string> flag) =>
        parsed.GetValue(flag) is null ? null : parsed.Choice(flag, flag.HelpName!.Split('|'));

    public static int? Choice(this ParseResult parsed, Option<string> flag, string[] choices) =>
        parsed.GetValue(flag) is not { } text ? null
        : Array.IndexOf(choices, text.ToLowerInvariant()) is >= 0 and int index ? index
        : throw Refusal(flag, "one of " + string.Join(", ", choices), text);

    public static UsageException Missing(Option flag) => new($"{flag.Name} is needed");

    public static UsageException Refusal(Option flag, string allowed, string text) =>
        new($"{flag.Name} must be {allowed}, but is '{text}'");
}
