namespace HsiFast.Cli;

/// <summary>A heading, and names with their meanings.</summary>
internal sealed record HelpTable(string Heading, (string Name, string Meaning)[] Rows);

/// <summary>Help with the flags in groups, a table for each method, and examples.</summary>
internal static class HelpPage
{
    private const int NameWidth = 32, LineWidth = 110;

    public static void Write(Command command, TextWriter writer)
    {
        writer.WriteLine(command.Description);
        string files = string.Concat(
            command.Arguments.Select(a => a.Arity.MinimumNumberOfValues > 0 ? $" {a.Name}" : $" [{a.Name}]"));
        var tool = command as ToolCommand;
        writer.WriteLine($"\nUsage: hsifast {tool?.Name ?? "COMMAND"}{files} [flags]");
        foreach (HelpTable table in tool is null ? Overview(command) : Tables(tool))
        {
            writer.WriteLine("\n" + table.Heading);
            foreach ((string name, string meaning) in table.Rows)
            {
                WriteRow(name, meaning, writer);
            }
        }

        writer.WriteLine("\nExamples");
        foreach (string example in tool?.Examples ?? ["hsifast demo", "hsifast denoise scene.hdr restored.hdr"])
        {
            writer.WriteLine("  " + example);
        }
    }

    private static HelpTable[] Overview(Command root) =>
    [
        new("Commands", [.. root.Subcommands.Select(command => (command.Name, command.Description!))]),
        new("Flags", [("-h, --help", "Show help, for a command too"), ("--version", "Print the version")]),
        new("Exit codes", [("0", "Done"), ("1", "Bad input or a failure"), ("2", "Bad usage")]),
    ];

    private static IEnumerable<HelpTable> Tables(ToolCommand command) => command.Options
        .Zip(command.Headings, (flag, heading) => (Flag: flag, Heading: heading))
        .Where(entry => !entry.Flag.Hidden)
        .GroupBy(entry => entry.Heading, entry => (Spelling(entry.Flag), entry.Flag.Description!))
        .Select(group => new HelpTable(group.Key, [.. group]))
        .Prepend(new("Files", [.. command.Arguments.Select(argument => (argument.Name, argument.Description!))]))
        .Where(table => table.Rows.Length > 0)
        .Concat(command.Notes);

    private static string Spelling(Option flag) =>
        $"{string.Join(", ", flag.Aliases.Append(flag.Name))} {flag.HelpName}".TrimEnd();

    private static void WriteRow(string name, string meaning, TextWriter writer)
    {
        string line = $"  {name}".PadRight(NameWidth);
        foreach (string word in meaning.Split(' '))
        {
            if (line.Length + word.Length >= LineWidth)
            {
                writer.WriteLine(line);
                line = new string(' ', NameWidth);
            }

            line += " " + word;
        }

        writer.WriteLine(line);
    }
}
