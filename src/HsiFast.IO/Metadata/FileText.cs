using System.Globalization;
using System.Text;
using System.Text.Unicode;

namespace HsiFast.IO;

/// <summary>Text as files hold it and as messages show it, in every culture alike.</summary>
internal static class FileText
{
    /// <summary>Follows a byte-order mark; without one, strict UTF-8, else Latin-1.</summary>
    public static string Decode(ReadOnlySpan<byte> bytes) => bytes switch
    {
        [0xEF, 0xBB, 0xBF, .. var rest] => Utf8OrLatin1(rest).TrimStart('\uFEFF'),
        [0xFF, 0xFE, 0, 0, .. var rest] => Encoding.UTF32.GetString(rest),
        [0xFF, 0xFE, .. var rest] => Encoding.Unicode.GetString(rest),
        [0xFE, 0xFF, .. var rest] => Encoding.BigEndianUnicode.GetString(rest),
        [not 0, 0, not 0, 0, ..] => Encoding.Unicode.GetString(bytes),
        [0, not 0, 0, not 0, ..] => Encoding.BigEndianUnicode.GetString(bytes),
        _ => Utf8OrLatin1(bytes),
    };

    /// <summary>Replaces whatever a terminal would act on or start a new line for.</summary>
    public static string OneLine(string text) => string.Create(text.Length, text, static (line, text) =>
    {
        for (int i = 0; i < line.Length; i++)
        {
            bool hidden = char.IsControl(text[i]) || char.GetUnicodeCategory(text[i]) == UnicodeCategory.Format;
            line[i] = char.IsWhiteSpace(text[i]) ? ' ' : hidden ? '?' : text[i];
        }
    });

    /// <summary>Text from a file, cut to a length that suits a message.</summary>
    public static string Quote(string text) => text.Length <= 60 ? $"'{text}'" : $"'{text[..57]}...'";

    public static string Some(IEnumerable<string> items)
    {
        string[] all = [.. items];
        string first = string.Join(", ", all.Take(12).Select(item => item.Length <= 120 ? item : item[..117] + "..."));
        return all.Length > 12 ? $"{first} and {all.Length - 12} more" : first;
    }

    public static string Count(long count) => count.ToString("N0", CultureInfo.InvariantCulture);

    public static string Format(double value) => value switch
    {
        double.NaN => "nan",
        double.PositiveInfinity => "inf",
        double.NegativeInfinity => "-inf",
        _ => value.ToString("R", CultureInfo.InvariantCulture),
    };

    /// <summary>The double with the fewest digits that rounds to the same float.</summary>
    public static double ShortestOfFloat(double value) =>
        Number(((float)value).ToString(CultureInfo.InvariantCulture)) ?? value;

    public static double? Number(string? text)
    {
        text = text?.Trim().Trim('"').Replace('\u2212', '-');
        return double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            ? value
            : text?.ToLowerInvariant() switch
            {
                "inf" or "+inf" => double.PositiveInfinity,
                "-inf" => double.NegativeInfinity,
                "-nan" or "1.#qnan" or "-1.#ind" => double.NaN,
                _ => null,
            };
    }

    /// <summary>Decides line by line, as a header may have been edited by programs that disagree.</summary>
    private static string Utf8OrLatin1(ReadOnlySpan<byte> bytes)
    {
        if (Utf8.IsValid(bytes))
        {
            return Encoding.UTF8.GetString(bytes);
        }

        var text = new StringBuilder(bytes.Length);
        for (int length; !bytes.IsEmpty; bytes = bytes[length..])
        {
            length = bytes.IndexOfAny("\r\n"u8) is >= 0 and int end ? end + 1 : bytes.Length;
            text.Append((Utf8.IsValid(bytes[..length]) ? Encoding.UTF8 : Encoding.Latin1).GetString(bytes[..length]));
        }

        return text.ToString();
    }
}
