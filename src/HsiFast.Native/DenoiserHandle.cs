namespace HsiFast.Native;

/// <summary><c>hsifast_denoiser</c>.</summary>
internal sealed unsafe class DenoiserHandle : Handle
{
    private readonly Solver _solver;
    private SolveResult? _result;
    private nint _text;

    public DenoiserHandle(CubeShape shape, SolverOptions options) =>
        _solver = (options with { Progress = Supervisor }).CreateSolver(shape);

    public Supervisor Supervisor { get; } = new();

    public SolveResult Result => _result ?? throw new ArgumentException("The denoiser has not completed a solve.");

    public static SolverOptions Parse(byte** options)
    {
        List<(string Key, string Value)> pairs = Arguments.Pairs(options);
        Method method = pairs.FindLast(pair => pair.Key == "method").Value is { } name
            ? MethodTable.Find(name)
            : MethodTable.All[0];
        SolverOptions parsed = method.Defaults;
        foreach ((string key, string value) in pairs.Where(pair => pair is not (("method", _) or ("scale", "none"))))
        {
            parsed = method.With(parsed, key, value);
        }

        return pairs.Contains(("scale", "none")) ? parsed : throw new ArgumentException("scale must be none.");
    }

    public void Solve(float* noisy, bool* observed, float* restored, float* sparse)
    {
        _result = null;
        CubeShape shape = _solver.Shape;
        _result = _solver.Run(
            Arguments.Cube(noisy, shape),
            observed == null ? default : Arguments.Cube(observed, shape),
            Arguments.Cube(restored, shape),
            sparse == null ? default : Arguments.Cube(sparse, shape),
            Supervisor.Begin());
    }

    /// <summary>UTF-8 text that lasts until the next call.</summary>
    public nint Option(string key)
    {
        SolverOptions used = _solver.UsedOptions;
        string value = key == "method" ? used.Method.Name
            : (used.Method.AllOptions.FirstOrDefault(option => option.Name == key)
                ?? throw new ArgumentException($"{used.Method.Name} has no option '{key}'.")).Text(used) ?? "";
        Marshal.FreeCoTaskMem(Interlocked.Exchange(ref _text, Marshal.StringToCoTaskMemUTF8(value)));
        return _text;
    }

    public double[] Report(string key) => key switch
    {
        "workspace-bytes" => [_solver.WorkspaceBytes],
        _ => throw new ArgumentException($"There is no report '{key}'; hsifast.h lists the keys."),
    };

    public override void Dispose()
    {
        _solver.Dispose();
        Supervisor.Dispose();
        Marshal.FreeCoTaskMem(_text);
    }
}
