using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace HsiFast.Benchmarks;

/// <summary>
/// Prints, as JSON, the memory bandwidth on one and two threads in GB/s, the FMA peak in GFLOP/s, and each solver's
/// workspace in cubes.
/// </summary>
internal static unsafe class HardwareLimits
{
    private const int Arrays = 4, Length = 1 << 24, Rounds = 1 << 21;

    public static void Run()
    {
        using var workspace = Workspace.Allocate(Arrays * (Length + 2048L) * sizeof(float));
        var streams = new Streams(
            workspace.Take<float>(Length), workspace.Take<float>(Length),
            workspace.Take<float>(Length), workspace.Take<float>(Length));
        using WorkerTeam one = new(1), two = new(2);
        const double Bytes = (2 * Arrays - 1.0) * Length * sizeof(float);
        double flops = 2.0 * Chains.Count * Lanes.Count * Rounds;
        var shape = new CubeShape(145, 145, 224);
        IEnumerable<string> cubes =
            from method in MethodTable.All
            let bytes = (method.Defaults with { Threads = 1 }).GetWorkspaceBytes(shape)
            select FormattableString.Invariant($"\"{method.Name}\": {bytes / (4.0 * shape.Length)}");
        Console.WriteLine(FormattableString.Invariant(
            $$"""
            {"bandwidth": {{Bytes / Nanoseconds(() => one.Run(streams, 2)):F1}},
             "bandwidth_of_two": {{Bytes / Nanoseconds(() => two.Run(streams, 2)):F1}},
             "cubes": { {{string.Join(", ", cubes)}} },
             "fma": {{flops / Nanoseconds(() => Lanes.Run(default(Chains))):F1}}}
            """));
    }

    private static double Nanoseconds(Action work) => Enumerable.Range(0, 25).Min(_ =>
    {
        long start = Stopwatch.GetTimestamp();
        work();
        return Stopwatch.GetElapsedTime(start).TotalNanoseconds;
    });

    /// <summary>A sweep with no arithmetic to speak of: it reads four arrays and rewrites three.</summary>
    private readonly struct Streams(float* a, float* b, float* c, float* d) : IBlockJob
    {
        [MethodImpl(Jit.Hot)]
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V>
        {
            float* source = a, first = b, second = c, third = d;
            for (nint i = block * (Length / 2), end = i + Length / 2; i < end; i += V.Count)
            {
                V value = V.Load(source + i);
                (V.Load(first + i) + value).Store(first + i);
                (V.Load(second + i) + value).Store(second + i);
                (V.Load(third + i) + value).Store(third + i);
            }
        }
    }

    /// <summary>Enough independent multiply-adds to fill every pipe.</summary>
    private struct Chains : ILaneKernel
    {
        public const int Count = 12;

        public float Result;

        [MethodImpl(Jit.Hot)]
        public void Run<V>()
            where V : unmanaged, ILane<V>
        {
            V x = V.Of(Result), a = V.Of(1), b = a + a, c = b + a, d = c + a, e = d + a, f = e + a;
            V g = f + a, h = g + a, i = h + a, j = i + a, k = j + a, l = k + a;
            for (int round = 0; round < Rounds; round++)
            {
                (a, b, c) = (V.MultiplyAdd(x, x, a), V.MultiplyAdd(x, x, b), V.MultiplyAdd(x, x, c));
                (d, e, f) = (V.MultiplyAdd(x, x, d), V.MultiplyAdd(x, x, e), V.MultiplyAdd(x, x, f));
                (g, h, i) = (V.MultiplyAdd(x, x, g), V.MultiplyAdd(x, x, h), V.MultiplyAdd(x, x, i));
                (j, k, l) = (V.MultiplyAdd(x, x, j), V.MultiplyAdd(x, x, k), V.MultiplyAdd(x, x, l));
            }

            Result = V.Sum(a + b + c + d + e + f + g + h + i + j + k + l);
        }
    }
}
