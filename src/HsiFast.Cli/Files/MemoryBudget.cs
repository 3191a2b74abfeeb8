namespace HsiFast.Cli;

/// <summary>
/// Splits <c>--memory</c>, which bounds the whole process, between the workspace and everything else.
/// </summary>
internal sealed class MemoryBudget
{
    private const long Megabyte = 1 << 20, Runtime = 56 * Megabyte, BuffersOfAFile = 40 * Megabyte;
    private const long MklLibrary = 128 * Megabyte;

    // The runtime cannot be made smaller. A limit too low to be kept still leaves this much, or half, to the tiles.
    private const long Reserve = 32 * Megabyte;

    private readonly long _overhead;

    /// <param name="options">Without a limit, half of what is available is taken.</param>
    /// <param name="shape">The cube.</param>
    /// <param name="files">How many cubes are read or written.</param>
    public MemoryBudget(DenoiserOptions options, CubeShape shape, int files)
    {
        Limit = options.MemoryLimit ?? Available() / 2;
        _overhead = Runtime + files * Math.Min(BuffersOfAFile, 2 * shape.Length * sizeof(float))
            + (options.Method.Backend == Backend.Mkl ? MklLibrary : 0);
    }

    public long Limit { get; }

    public long Workspace => Math.Max(Limit - _overhead, Math.Clamp(Limit / 2, 1, Reserve));

    /// <summary>The memory that the process could take now, within its container's limit if it has one.</summary>
    public static long Available()
    {
        long allowed = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;
        const string Table = "/proc/meminfo", Key = "MemAvailable:";
        foreach (string line in File.Exists(Table) ? File.ReadLines(Table) : [])
        {
            if (line.StartsWith(Key, StringComparison.Ordinal)
                && long.TryParse(line[Key.Length..^2], out long kilobytes))
            {
                return Math.Min(allowed, kilobytes * 1024);
            }
        }

        return allowed;
    }

    /// <summary>The tiles that fit.</summary>
    /// <exception cref="ArgumentException">None do, or an option does not suit the cube.</exception>
    public TilePlan Plan(CubeShape shape, DenoiserOptions options, bool sparse, Terminal terminal)
    {
        try
        {
            TilePlan plan = TilePlan.For(shape, options with { MemoryLimit = Workspace }, sparse);
            if (plan.Bytes + _overhead > Limit)
            {
                terminal.Warn(
                    $"--memory {Units.Size(Limit)} leaves too little for the runtime and the files' buffers; " +
                    $"the process may take up to {Units.Size(plan.Bytes + _overhead)}");
            }

            return plan;
        }
        catch (MemoryLimitException error) when (error.Least < long.MaxValue)
        {
            long enough = error.Least <= Reserve ? 2 * error.Least : error.Least + _overhead;
            throw new ArgumentException(
                $"--memory is {Units.Size(Limit)}, but {options.Method.Method.Name} needs " +
                $"at least {Units.Size(enough)} for a {shape} cube");
        }
    }
}
