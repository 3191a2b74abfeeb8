using System.Diagnostics;
using System.Numerics.Tensors;
using BenchmarkDotNet.Attributes;

namespace HsiFast.Benchmarks;

/// <summary>Every kernel, into a destination, beside a plain copy of the same size.</summary>
[Config(typeof(EachWidth))]
public class KernelBenchmarks
{
    private Buffers _buffers = null!;
    private CubeShape _shape;

    /// <summary>Source and destination together take 28 kB, 448 kB and 448 MB.</summary>
    [Params("L1", "L2", "memory")]
    public string Size { get; set; } = "";

    private Span<float> Source => _buffers.Source;

    private Span<float> Destination => _buffers.Destination;

    /// <summary>
    /// The bandwidth from memory as a share of a copy's. That drifts between benchmarks, so here the two take turns.
    /// </summary>
    public static void PrintBesideCopy()
    {
        var suite = new KernelBenchmarks { Size = "memory" };
        suite.Setup();
        Action[] kernels =
        [
            suite.DifferenceOfRows, suite.DifferenceOfColumns, suite.DifferenceOfBands,
            suite.AdjointOfRows, suite.AdjointOfColumns, suite.AdjointOfBands, suite.SoftThreshold,
        ];
        foreach (Action kernel in kernels)
        {
            double[] shares = [.. Enumerable.Range(0, 41).Select(_ => Time(suite.Copy) / Time(kernel)).Order()];
            Console.WriteLine(
                $"{kernel.Method.Name,-20} median {shares[20]:P0}, quartiles {shares[10]:P0} {shares[30]:P0}");
        }

        suite.Cleanup();

        static TimeSpan Time(Action work)
        {
            long start = Stopwatch.GetTimestamp();
            work();
            return Stopwatch.GetElapsedTime(start);
        }
    }

    [GlobalSetup]
    public void Setup()
    {
        EachWidth.Check();
        int side = Size == "L1" ? 4 : Size == "L2" ? 16 : 512;
        _shape = new(side, side, 224);
        _buffers = new((int)_shape.Length);
    }

    [GlobalCleanup]
    public void Cleanup() => _buffers.Dispose();

    [Benchmark(Baseline = true)]
    public void Copy() => Source.CopyTo(Destination);

    [Benchmark]
    public void DifferenceOfRows() => Kernels.Difference(Source, _shape, Axis.Rows, Boundary.Periodic, Destination);

    [Benchmark]
    public void DifferenceOfColumns() =>
        Kernels.Difference(Source, _shape, Axis.Columns, Boundary.Neumann, Destination);

    [Benchmark]
    public void DifferenceOfBands() => Kernels.Difference(Source, _shape, Axis.Bands, Boundary.Periodic, Destination);

    [Benchmark]
    public void AdjointOfRows() => Kernels.DifferenceAdjoint(Source, _shape, Axis.Rows, Boundary.Neumann, Destination);

    [Benchmark]
    public void AdjointOfColumns() =>
        Kernels.DifferenceAdjoint(Source, _shape, Axis.Columns, Boundary.Periodic, Destination);

    [Benchmark]
    public void AdjointOfBands() =>
        Kernels.DifferenceAdjoint(Source, _shape, Axis.Bands, Boundary.Neumann, Destination);

    [Benchmark]
    public void SoftThreshold() => Kernels.SoftThreshold(Source, 0.5f, Destination);

    [Benchmark]
    public void GroupSoftThreshold() => Kernels.GroupSoftThreshold(Source, _shape.Bands, 5, Destination);

    [Benchmark]
    public void Box() => Kernels.ProjectOntoBox(Source, 0, 1, Destination);

    [Benchmark]
    public void BoxByTensorPrimitives() => TensorPrimitives.Clamp(Source, 0f, 1f, Destination);

    [Benchmark]
    public void L2Ball() => Kernels.ProjectOntoL2Ball(Source, 1, Destination);

    [Benchmark]
    public void L1Ball() => Kernels.ProjectOntoL1Ball(Source, 0.1f * Source.Length, Destination);
}
