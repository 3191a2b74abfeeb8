namespace HsiFast.Tests;

[Trait("Width", "each")]
public sealed class KernelOracleTests : IDisposable
{
    private readonly GuardedBuffer _input = new(), _output = new();

    private delegate void Kernel(ReadOnlySpan<float> source, Span<float> destination);

    public static TheoryData<Axis, Boundary, bool> DifferenceKinds =>
        new MatrixTheoryData<Axis, Boundary, bool>(Enum.GetValues<Axis>(), Enum.GetValues<Boundary>(), [false, true]);

    public void Dispose()
    {
        _input.Dispose();
        _output.Dispose();
    }

    [Fact]
    public void The_width_that_runs_is_the_one_that_was_asked_for()
    {
        var probe = default(WidthProbe);
        Lanes.Run(ref probe);

        Assert.Equal(Kernels.VectorBits, probe.Bits);
        if (Environment.GetEnvironmentVariable("HSIFAST_EXPECT_BITS") is { } expected)
        {
            Assert.Equal(expected, $"{probe.Bits}");
        }
    }

    [Fact]
    public void Whole_vector_kernels_match_at_every_length()
    {
        for (int length = 0; length <= 256; length++)
        {
            float[] x = Cubes.Gaussian(length, length);
            Check(x, (s, d) => Kernels.SoftThreshold(s, 0.5f, d), PlainKernels.SoftThreshold(x, 0.5));
            Check(x, (s, d) => Kernels.ProjectOntoBox(s, -0.25f, 1, d), [.. x.Select(v => Math.Clamp(v, -0.25, 1))]);
            foreach (float radius in new[] { 0, 0.01f, 1, 0.3f * length, 1000 })
            {
                Check(x, (s, d) => Kernels.ProjectOntoL2Ball(s, radius, d), PlainKernels.L2Ball(x, radius));
                Check(x, (s, d) => Kernels.ProjectOntoL1Ball(s, radius, d), PlainKernels.L1Ball(x, radius));
            }
        }
    }

    [Fact]
    public void Group_kernels_match_at_every_group_length()
    {
        for (int length = 1; length <= 256; length++)
        {
            int groups = length <= 56 ? 64 + length % 3 : length <= 120 ? 33 : 3;
            float[] x = Cubes.Gaussian(groups * length, length);
            x.AsSpan(length, length).Clear();
            foreach (float size in new[] { 0, 0.5f, MathF.Sqrt(length), 0.8f * length })
            {
                Check(x, (s, d) => Kernels.GroupSoftThreshold(s, length, size, d),
                    Plain(PlainKernels.GroupSoftThreshold));
                Check(x, (s, d) => Kernels.ProjectOntoL2Ball(s, length, size, d), Plain(PlainKernels.L2Ball));
                Check(x, (s, d) => Kernels.ProjectOntoL1Ball(s, length, size, d), Plain(PlainKernels.L1Ball));

                double[] Plain(Func<float[], double, double[]> map) =>
                    PlainKernels.ByGroup(x, length, g => map(g, size));
            }
        }
    }

    [Theory]
    [MemberData(nameof(DifferenceKinds))]
    public void Differences_match_at_every_length(Axis axis, Boundary boundary, bool adjoint)
    {
        Check([], Difference(default, axis, boundary, adjoint), []);
        for (int n = 1; n <= 256; n++)
        {
            CubeShape[] shapes = [new(1, 1, n), new(n, 1, 1), new(3, 5, n), new(2, n, 7), new(n, 2, 3)];
            foreach (CubeShape shape in shapes)
            {
                float[] x = Cubes.Gaussian(shape.Length, n);
                Check(x, Difference(shape, axis, boundary, adjoint),
                    PlainKernels.Difference(x, shape, axis, boundary, adjoint));
            }
        }
    }

    [Theory]
    [MemberData(nameof(DifferenceKinds))]
    public void Differences_match_on_long_slices(Axis axis, Boundary boundary, bool adjoint)
    {
        foreach (var shape in new CubeShape[] { new(5, 3, 2111), new(1, 2, 1500), new(4, 131, 31) })
        {
            float[] x = Cubes.Gaussian(shape.Length, 1), y = new float[x.Length];
            double[] expected = PlainKernels.Difference(x, shape, axis, boundary, adjoint);
            Difference(shape, axis, boundary, adjoint)(x, y);
            Difference(shape, axis, boundary, adjoint)(x, x);
            Near.Equal(expected, y, 1e-6);
            Assert.Equal(y, x);
        }
    }

    [Fact]
    public void Streamed_output_equals_output_in_place()
    {
        var shape = new CubeShape(211, 209, 191);
        float[] pattern = Cubes.Gaussian(10_007, 1), x = new float[shape.Length], y = new float[shape.Length + 1];
        Kernel[] kernels =
        [
            (s, d) => Kernels.SoftThreshold(s, 0.5f, d),
            Difference(shape, Axis.Rows, Boundary.Periodic, adjoint: true),
            Difference(shape, Axis.Columns, Boundary.Neumann, adjoint: true),
            Difference(shape, Axis.Bands, Boundary.Periodic, adjoint: false),
            Difference(shape, Axis.Bands, Boundary.Neumann, adjoint: true),
            Difference(shape, Axis.Bands, Boundary.Neumann, adjoint: false),
            Difference(new(211 * 191, 19, 11), Axis.Columns, Boundary.Periodic, adjoint: true),
            Difference(new(19 * 191, 211, 11), Axis.Bands, Boundary.Periodic, adjoint: true),
            Difference(new(209 * 191, 211, 1), Axis.Bands, Boundary.Periodic, adjoint: false),
        ];
        foreach (Kernel kernel in kernels)
        {
            for (int at = 0; at < x.Length; at += pattern.Length)
            {
                pattern.AsSpan(0, Math.Min(pattern.Length, x.Length - at)).CopyTo(x.AsSpan(at));
            }

            kernel(x, y.AsSpan(1));
            kernel(x, x);
            Assert.True(y.AsSpan(1).SequenceEqual(x));
        }
    }

    [Theory]
    [InlineData(1e-6)]
    [InlineData(0.01)]
    [InlineData(0.5)]
    [InlineData(0.9999)]
    [InlineData(1.5)]
    public void Long_l1_projections_match_sorting(double share)
    {
        float[] gaussian = Cubes.Gaussian(70_001, 2), y = new float[gaussian.Length];
        float[][] inputs =
        [
            gaussian,
            [.. gaussian.Select(value => MathF.Round(value))],
            [.. gaussian.Select(value => MathF.Exp(3 * value))],
            [.. gaussian.Select((value, i) => i % 9973 == 5000 ? value : 0)],
            [.. gaussian.Order()],
        ];
        foreach (float[] x in inputs)
        {
            float radius = (float)(share * x.Sum(value => (double)Math.Abs(value)));
            Kernels.ProjectOntoL1Ball(x, radius, y);
            Near.Equal(PlainKernels.L1Ball(x, radius), y, 2e-7 * x.Max(Math.Abs));
            Near.AtMost(y.Sum(value => (double)Math.Abs(value)), radius * (1 + 1e-6));
        }
    }

    private static Kernel Difference(CubeShape shape, Axis axis, Boundary boundary, bool adjoint) => adjoint
        ? (s, d) => Kernels.DifferenceAdjoint(s, shape, axis, boundary, d)
        : (s, d) => Kernels.Difference(s, shape, axis, boundary, d);

    private void Check(float[] x, Kernel kernel, double[] expected)
    {
        const double Tolerance = 2e-6;
        foreach (bool atEnd in new[] { false, true })
        {
            Span<float> source = _input.Place(x, atEnd);
            Span<float> destination = _output.Place([.. x.Select(_ => float.NaN)], !atEnd);
            kernel(source, destination);
            Near.Equal(expected, destination, Tolerance);
            Assert.True(source.SequenceEqual(x));
            kernel(source, source);
            Near.Equal(expected, source, Tolerance);
        }
    }

    private struct WidthProbe : ILaneKernel
    {
        public int Bits;

        public unsafe void Run<V>()
            where V : unmanaged, ILane<V> => Bits = 8 * sizeof(V);
    }
}
