using System.Text;

namespace HsiFast.IO;

/// <summary>Writes metadata as the text of an ENVI header, in which no key or value can pass for another key.</summary>
internal static class EnviHeaderText
{
    private const int WrapColumn = 78;

    /// <summary>GDAL gives up on a line of 10,000 characters.</summary>
    private const int LongestLine = 4000;

    private static readonly string[] AlwaysBraced =
        [Field.Description, Field.MapInfo, Field.CoordinateSystem, "default bands", "projection info"];

    public static string Format(IEnumerable<Field> layout, CubeMetadata metadata)
    {
        var text = new StringBuilder("ENVI\n");
        Field[] fields = [.. metadata.Fields.Select(field => field with { Key = SafeKey(field.Key) })];
        IEnumerable<Field> rest = fields.Where(field => !field.Is(Field.Description) && !IsReserved(field.Key));
        foreach (Field field in fields.Where(field => field.Is(Field.Description)).Concat(layout).Concat(rest))
        {
            text.Append(field.Key).Append(" = ").Append(SafeValue(field)).Append('\n');
        }

        // GDAL knows no comments: to it, an open brace in one swallows the keys that follow.
        foreach (string comment in metadata.Comments)
        {
            text.Append(';').Append(Printable(comment).Replace('\n', ' ')).Append('\n');
        }

        return text.ToString();
    }

    /// <summary>GDAL takes "lines:x" for the key "lines".</summary>
    private static bool IsReserved(string key) =>
        key.Length == 0 || Field.Layout.Contains(Field.Name(key.Split(':')[0]));

    private static string SafeKey(string key) =>
        string.Concat(FileText.OneLine(key).Select(letter => letter is '=' or '{' or '}' ? '_' : letter))
            .TrimStart(' ', ';').Trim();

    private static string SafeValue(Field field)
    {
        bool list = Field.BandLists.Contains(field.Key);
        string value = Printable(field.Value).Trim();
        if (list)
        {
            value = Wrap(value.Replace('\n', ' ').Trim(',', ' ').Split(',', StringSplitOptions.TrimEntries));
        }
        else if (field.Braced && value.Length > LongestLine && value.Split('\n').Any(line => line.Length > LongestLine))
        {
            value = Wrap(value.Split(',', StringSplitOptions.TrimEntries));
        }

        bool manyLines = value.Contains('\n', StringComparison.Ordinal);
        if (manyLines || !IsBalanced(value))
        {
            // A line that starts with a semicolon would be a comment, and might take the closing brace with it.
            IEnumerable<string> lines = value.Replace('{', '(').Replace('}', ')').Split('\n');
            value = string.Concat(
                lines.Select((line, i) => (i == 0 ? "" : line.TrimStart().StartsWith(';') ? " " : "\n") + line));
        }

        bool braced = field.Braced || list || manyLines || value.StartsWith('{') || AlwaysBraced.Contains(field.Key);
        return braced ? $"{{{value}}}" : value;
    }

    private static string Wrap(string[] items)
    {
        var text = new StringBuilder(items[0]);
        int column = 20 + text.Length;
        foreach (string item in items.AsSpan(1))
        {
            bool wrap = column + item.Length > WrapColumn;
            text.Append(wrap ? ",\n " : ", ").Append(item);
            column = (wrap ? 0 : column) + item.Length + 2;
        }

        return text.ToString();
    }

    private static bool IsBalanced(string value)
    {
        int depth = 0;
        foreach (char letter in value)
        {
            depth += letter switch { '{' => 1, '}' => -1, _ => 0 };
            if (depth < 0)
            {
                return false;
            }
        }

        return depth == 0;
    }

    private static string Printable(string text) =>
        string.Concat(
            text.ReplaceLineEndings("\n").Select(c => char.IsControl(c) && c is not ('\n' or '\t') ? ' ' : c));
}
