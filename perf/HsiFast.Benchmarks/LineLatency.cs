using System.Diagnostics;
using System.Globalization;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using HsiFast.Tests;

namespace HsiFast.Benchmarks;

/// <summary>
/// The time of every line from the very first, on one thread; and the soak. HSIFAST_LINES shortens both.
/// </summary>
internal static unsafe partial class LineLatency
{
    private const int Columns = 1024, Bands = 224, Length = Columns * Bands, BatchRows = 256;

    private static double s_sink;

    public static void Run()
    {
        int lines = Lines(10_000);
        Console.WriteLine($"{lines:N0} lines of {Columns} x {Bands}, one thread, {Kernels.VectorBits} bits; in µs\n");
        Console.Write("| Work | Median | p99 | p99.9 | Worst | p99 / median | Page faults ");
        Console.WriteLine("| ns a sample | Batch `auto`'s | Ratio |");
        Console.WriteLine(string.Concat(Enumerable.Repeat("| --- ", 10)) + "|");
        double median = 0;
        foreach (bool mixed in (bool[])[false, true])
        {
            string noise = mixed ? "Mixed noise" : "Gaussian noise";
            double batch = TimeBatch(mixed, Math.Min(lines, BatchRows));
            median = Print($"{noise}, `float` by pixel", TimeLines(mixed, lines, asCounts: false), batch);
            Print($"{noise}, `ushort` by band", TimeLines(mixed, lines, asCounts: true), batch);
        }

        Print("A fixed loop", TimeFixedWork(median, lines), batch: null);
    }

    public static void Soak()
    {
        int laps = Math.Max(Lines(1_000_000) / LineSoak.LapLines, 1), done = 0;
        Console.WriteLine($"Lines of {LineSoak.Columns} x {LineSoak.Bands}\n");
        Console.WriteLine("| Lines | Gain, dB | Worst lap, dB | Managed bytes | Resident MB |");
        Console.WriteLine("| --- | --- | --- | --- | --- |");
        foreach (LineSoak.Lap[] part in LineSoak.Run(laps).Chunk(10))
        {
            Console.WriteLine(
                $"| {(done += part.Length) * LineSoak.LapLines:N0} | {part.Average(lap => lap.Gain):F2} | " +
                $"{part.Min(lap => lap.Gain):F2} | {part.Sum(lap => lap.AllocatedBytes)} | " +
                $"{Environment.WorkingSet / 1e6:F1} |");
        }
    }

    private static int Lines(int usual) =>
        Environment.GetEnvironmentVariable("HSIFAST_LINES") is { } text
            ? int.Parse(text, CultureInfo.InvariantCulture)
            : usual;

    private static Timings TimeLines(bool mixed, int lines, bool asCounts)
    {
        var camera = new LineCamera(Columns, Bands, mixed);
        float[] line = new float[Length], restored = [.. line.Select(_ => 1f)];
        ushort[] counts = new ushort[Length], restoredCounts = [.. counts.Select(_ => (ushort)1)];
        using var denoiser = new LineDenoiser(Columns, Bands);
        return Time(
            lines,
            prepare: () =>
            {
                camera.Read(line);
                for (int at = 0; at < Length && asCounts; at++)
                {
                    counts[at % Bands * Columns + at / Bands] = (ushort)(16384 + 8192 * line[at]);
                }
            },
            work: asCounts
                ? () => denoiser.Push(counts, restoredCounts, LineLayout.ByBand)
                : () => denoiser.Push(line, restored));
    }

    // A chain of multiplications as long as a median line: its spread is the machine's own.
    private static Timings TimeFixedWork(double microseconds, int lines)
    {
        const int Probe = 100_000;
        double probe = Time(101, () => { }, () => Spin(Probe)).At(0.5);
        int steps = (int)(Probe * microseconds / probe);
        return Time(lines, () => { }, () => Spin(steps));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Spin(int steps)
    {
        double value = s_sink;
        for (int step = 0; step < steps; step++)
        {
            value = 0.999 * value + 1;
        }

        s_sink = value;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Timings Time(int count, Action prepare, Action work)
    {
        RuntimeHelpers.PrepareMethod(work.Method.MethodHandle);
        double[] times = new double[count];
        long faults = 0;
        for (int i = 0; i < count; i++)
        {
            prepare();
            long before = PageFaults(), start = Stopwatch.GetTimestamp();
            work();
            long end = Stopwatch.GetTimestamp();
            faults += PageFaults() - before;
            times[i] = (end - start) * 1e6 / Stopwatch.Frequency;
        }

        Array.Sort(times);
        return new Timings(times, faults);
    }

    // The best of three solves, in nanoseconds a sample.
    private static double TimeBatch(bool mixed, int rows)
    {
        var camera = new LineCamera(Columns, Bands, mixed);
        float[] cube = new float[rows * Length], restored = new float[cube.Length];
        for (int row = 0; row < rows; row++)
        {
            camera.Read(cube.AsSpan(row * Length, Length));
        }

        using var solver = new AutoSolver(new CubeShape(rows, Columns, Bands), new AutoOptions { Threads = 1 });
        return Time(3, () => { }, () => solver.Solve(cube, restored)).At(0) * 1e3 / cube.Length;
    }

    // Returns the median.
    private static double Print(string work, Timings timings, double? batch)
    {
        double median = timings.At(0.5), perSample = timings.Sorted.Average() * 1e3 / Length;
        string throughput = batch is null ? "| | |" : $"{perSample:F2} | {batch:F1} | {batch / perSample:F1} |";
        Console.WriteLine(
            $"| {work} | {median:F0} | {timings.At(0.99):F0} | {timings.At(0.999):F0} | {timings.At(1):F0} | " +
            $"{timings.At(0.99) / median:F2} | {(OperatingSystem.IsLinux() ? timings.Faults : "n/a")} | {throughput}");
        return median;
    }

    // Minor and major faults of this thread, which are fields 8 and 9 of Linux's rusage.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static long PageFaults()
    {
        const int ThisThread = 1;
        long* usage = stackalloc long[18];
        return OperatingSystem.IsLinux() && GetUsage(ThisThread, usage) == 0 ? usage[8] + usage[9] : 0;
    }

    [LibraryImport("libc", EntryPoint = "getrusage")]
    private static partial int GetUsage(int who, long* usage);

    private sealed record Timings(double[] Sorted, long Faults)
    {
        public double At(double share) => Sorted[(int)Math.Ceiling(share * (Sorted.Length - 1))];
    }
}
