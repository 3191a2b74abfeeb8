using BenchmarkDotNet.Columns;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using Perfolizer.Horology;

namespace HsiFast.Benchmarks;

/// <summary>
/// A job for each vector width that this processor has, or for those in HSIFAST_WIDTHS, such as "512,256".
/// </summary>
public sealed class EachWidth : ManualConfig
{
    private const string Expected = "HSIFAST_EXPECT_BITS";

    public EachWidth()
    {
        string[]? wanted = Environment.GetEnvironmentVariable("HSIFAST_WIDTHS")?.Split(',');
        (int Bits, string Switch)[] widths =
            [(512, "HSIFAST_UNUSED"), (256, "DOTNET_EnableAVX512"), (128, "DOTNET_EnableAVX2"),
                (32, "DOTNET_EnableHWIntrinsic")];
        foreach ((int bits, string name) in widths.Where(
            w => w.Bits <= Kernels.VectorBits && wanted?.Contains($"{w.Bits}") != false))
        {
            AddJob(Job.Default
                .WithId($"{bits} bits")
                .WithEnvironmentVariables(new(name, "0"), new(Expected, $"{bits}"))
                .WithIterationTime(TimeInterval.FromMilliseconds(100))
                .WithWarmupCount(2)
                .WithIterationCount(7));
        }

        HideColumns(Column.EnvironmentVariables, Column.Error, Column.RatioSD);
    }

    /// <summary>
    /// The runtime ignores a switch that it does not know, so a benchmark checks the width that it got.
    /// </summary>
    public static void Check()
    {
        if (Environment.GetEnvironmentVariable(Expected) is { } bits && bits != $"{Kernels.VectorBits}")
        {
            throw new InvalidOperationException($"Asked for {bits} bits, but running at {Kernels.VectorBits}.");
        }
    }
}
