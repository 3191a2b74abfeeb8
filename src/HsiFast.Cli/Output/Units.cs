namespace HsiFast.Cli;

/// <summary>Quantities in words.</summary>
internal static class Units
{
    public static string Count(long count, string thing) => $"{count:N0} {thing}{(count == 1 ? "" : "s")}";

    /// <summary>To some significant digits.</summary>
    public static double Round(double value, int digits) =>
        FileText.Number(value.ToString($"G{digits}", System.Globalization.CultureInfo.InvariantCulture)) ?? value;

    /// <summary>Rounded up, in the form that <c>--memory</c> takes.</summary>
    public static string Size(long bytes) => bytes switch
    {
        < 1 << 20 => $"{Math.Ceiling(bytes / 1024.0)}K",
        < 1 << 30 => $"{Math.Ceiling(bytes / 1048576.0)}M",
        _ => $"{Math.Ceiling(bytes / 107374182.4) / 10}G",
    };

    public static string Speed(TimeSpan time, CubeShape shape, SolverOptions used) =>
        $"{time.TotalSeconds:0.000} s, {time.TotalNanoseconds / shape.Length:0.0} ns a sample " +
        $"({Count(used.Threads ?? 1, "thread")}, {Kernels.VectorBits}-bit vectors" +
        (used.Backend == Backend.Mkl ? ", MKL)" : ")");
}
