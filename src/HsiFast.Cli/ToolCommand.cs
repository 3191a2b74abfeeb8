namespace HsiFast.Cli;

/// <summary>A command, with its flags in the groups that its help shows.</summary>
internal abstract class ToolCommand(string name, string summary) : Command(name, summary)
{
    /// <summary>Each flag's heading in the help, in the order of <see cref="Command.Options"/>.</summary>
    public List<string> Headings { get; } = [];

    /// <summary>The heading of the flags that are declared next.</summary>
    public string Heading { get; set; } = "Flags";

    public abstract string[] Examples { get; }

    /// <summary>Further tables for the help.</summary>
    public virtual IEnumerable<HelpTable> Notes => [];

    /// <exception cref="UsageException">The flags make no sense.</exception>
    public abstract void Run(ParseResult parsed, Terminal terminal);

    /// <summary>Declares a flag with a value. One without a meaning is left to the notes.</summary>
    public Option<string> Flag(string name, string value, string? meaning) =>
        Declare(new Option<string>("--" + name) { HelpName = value, Description = meaning, Hidden = meaning is null });

    public Option<bool> Switch(string name, string meaning) =>
        Declare(new Option<bool>("--" + name) { Description = meaning, Arity = ArgumentArity.Zero });

    protected Option<bool> JsonSwitch() => Switch("json", "Print one JSON object on standard output");

    protected Argument<string> File(string name, string meaning, bool optional = false)
    {
        var argument = new Argument<string>(name)
        {
            Description = meaning,
            Arity = optional ? ArgumentArity.ZeroOrOne : ArgumentArity.ExactlyOne,
        };
        Arguments.Add(argument);
        return argument;
    }

    private T Declare<T>(T option)
        where T : Option
    {
        Options.Add(option);
        Headings.Add(Heading);
        return option;
    }
}
