using BenchmarkDotNet.Attributes;
using BenchmarkDotNet.Engines;

namespace HsiFast.Benchmarks;

/// <summary>
/// The ℓ1 projection of 50 million samples, as one vector or as rows, against the usual one that sorts.
/// </summary>
[SimpleJob(RunStrategy.Monitoring, warmupCount: 1, iterationCount: 3)]
public class L1BallBenchmarks
{
    private const int Samples = 50_000_000;

    private Buffers _buffers = null!;

    [Params(2, 5, 32, 200, 500, Samples)]
    public int Length { get; set; }

    // An eighth of the expected norm.
    private float Radius => 0.1f * Length;

    [GlobalSetup]
    public void Setup() => _buffers = new(Samples);

    [GlobalCleanup]
    public void Cleanup() => _buffers.Dispose();

    [Benchmark(Baseline = true)]
    public void Newton() => Kernels.ProjectOntoL1Ball(_buffers.Source, Length, Radius, _buffers.Destination);

    [Benchmark]
    public void Sorting()
    {
        for (int start = 0; start < Samples; start += Length)
        {
            Span<float> source = _buffers.Source.Slice(start, Length);
            Span<float> sorted = _buffers.Destination.Slice(start, Length);
            for (int i = 0; i < sorted.Length; i++)
            {
                sorted[i] = -MathF.Abs(source[i]);
            }

            sorted.Sort();
            double sum = -Radius, threshold = 0;
            for (int i = 0; i < sorted.Length && -sorted[i] > threshold; i++)
            {
                sum -= sorted[i];
                threshold = Math.Max(threshold, sum / (i + 1));
            }

            for (int i = 0; i < sorted.Length; i++)
            {
                sorted[i] = source[i] - float.ClampNative(source[i], (float)-threshold, (float)threshold);
            }
        }
    }
}
