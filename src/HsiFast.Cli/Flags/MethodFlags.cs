namespace HsiFast.Cli;

/// <summary><c>--method</c> and every method's flags, all made from the method table.</summary>
internal sealed class MethodFlags
{
    private readonly Option<string> _method;
    private readonly Dictionary<string, Option<string>> _flags = [];

    public MethodFlags(ToolCommand command)
    {
        command.Heading = "Solver";
        _method = command.Flag("method", "NAME", $"One of the methods below [{MethodTable.All[0].Name}]");
        foreach (MethodOption option in Method.CommonOptions)
        {
            _flags[option.Name] = command.Flag(option.Name, Placeholder(option), Meaning(option));
        }

        foreach (Method method in MethodTable.All)
        {
            foreach (MethodOption option in method.Options)
            {
                if (!_flags.ContainsKey(option.Name))
                {
                    _flags[option.Name] = command.Flag(option.Name, Placeholder(option), null);
                }
            }
        }
    }

    public static IEnumerable<HelpTable> Help => MethodTable.All.Select(method => new HelpTable(
        $"--method {method.Name}: {method.Summary}",
        [.. method.Options.Select(option => ($"--{option.Name} {Placeholder(option)}", Meaning(option)))]));

    /// <summary>The error for a flag that only some other methods have.</summary>
    public static UsageException Foreign(Option flag, Method chosen, Func<Method, bool> hasIt) => new(
        $"{flag.Name} is not a flag of {chosen.Name}; it needs --method " +
        string.Join(" or ", MethodTable.All.Where(hasIt).Select(method => method.Name)));

    public SolverOptions Parse(ParseResult parsed) => UsageException.Blame(() =>
    {
        Method method = parsed.GetValue(_method) is { } name ? MethodTable.Find(name) : MethodTable.All[0];
        SolverOptions options = method.Defaults;
        foreach ((string key, Option<string> flag) in _flags)
        {
            if (parsed.GetValue(flag) is { } text)
            {
                bool HasIt(Method entry) => entry.AllOptions.Any(option => option.Name == key);
                options = HasIt(method) ? method.With(options, key, text) : throw Foreign(flag, method, HasIt);
            }
        }

        return options;
    });

    private static string Placeholder(MethodOption option) =>
        option.Kind switch { OptionKind.Number => "X", OptionKind.Integer => "N", _ => "NAME" };

    private static string Meaning(MethodOption option) => option.Kind == OptionKind.Choice
        ? $"{option.Meaning}: {string.Join(", ", option.Choices)} [{option.Default}]"
        : $"{option.Meaning} [{option.Default}]";
}
