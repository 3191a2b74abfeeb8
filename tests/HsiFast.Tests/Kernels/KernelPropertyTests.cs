using CsCheck;

namespace HsiFast.Tests;

[Trait("Width", "each")]
public sealed class KernelPropertyTests
{
    // Small whole numbers bring ties and zeros.
    private static readonly Gen<float[]> Vectors =
        Gen.OneOf(Gen.Float[-5, 5].Array[1, 300], Gen.Int[-3, 3].Select(value => (float)value).Array[1, 300]);

    [Fact]
    public void Adjoints_move_across_the_inner_product()
    {
        var shapes = Gen.Select(Gen.Int[1, 9], Gen.Int[1, 12], Gen.Int[1, 40], (r, c, b) => new CubeShape(r, c, b));
        Seeded(Gen.Select(shapes, Gen.Enum<Axis>(), Gen.Enum<Boundary>(), Gen.Int[0, 1000]), input =>
        {
            (CubeShape shape, Axis axis, Boundary boundary, int seed) = input;
            float[] x = Cubes.Gaussian(shape.Length, seed), y = Cubes.Gaussian(shape.Length, seed + 1);
            float[] forward = new float[x.Length], back = new float[x.Length];
            Kernels.Difference(x, shape, axis, boundary, forward);
            Kernels.DifferenceAdjoint(y, shape, axis, boundary, back);
            Near.Equal(Dot(forward, y), Dot(x, back), 1e-6 * Math.Sqrt(x.Length));
        });
    }

    // p is the projection of x exactly when it is in the ball and ⟨x - p, p⟩ = radius · (the dual norm of x - p).
    [Fact]
    public void Ball_projections_meet_their_optimality_conditions()
    {
        Seeded(Gen.Select(Vectors, Gen.Float[0, 40]), input =>
        {
            (float[] x, float radius) = input;
            float[] p = new float[x.Length];
            Kernels.ProjectOntoL1Ball(x, radius, p);
            float[] rest = [.. x.Zip(p, (a, b) => a - b)];
            Near.AtMost(p.Sum(value => (double)Math.Abs(value)), radius * (1 + 1e-6) + 1e-30);
            Near.Equal(radius * (double)rest.Max(Math.Abs), Dot(rest, p), 1e-5 * radius + 1e-30);

            Kernels.ProjectOntoL2Ball(x, radius, p);
            rest = [.. x.Zip(p, (a, b) => a - b)];
            Near.AtMost(Math.Sqrt(Dot(p, p)), radius * (1 + 1e-6) + 1e-30);
            Near.Equal(radius * Math.Sqrt(Dot(rest, rest)), Dot(rest, p), 1e-6 * Dot(x, x));
        });
    }

    [Theory]
    [InlineData(1)]
    [InlineData(64)]
    public void Extreme_magnitudes_keep_their_precision(int groups)
    {
        float[] y = new float[4 * groups];
        foreach (float big in new[] { 1e8f, 1e25f, 3e38f })
        {
            Kernels.ProjectOntoL1Ball(Repeat([big, -big, big / 2, 1]), 4, 1, y);
            Near.Equal(Repeat([0.5f, -0.5f, 0, 0]), y, 1e-7);
            Kernels.ProjectOntoL2Ball(Repeat([0.6f * big, -0.8f * big, 0, 0]), 4, 1, y);
            Near.Equal(Repeat([0.6f, -0.8f, 0, 0]), y, 2e-7);
        }

        Kernels.ProjectOntoL2Ball(Repeat([3e-30f, 4e-30f, 0, 0]), 4, 1e-30f, y);
        Near.Equal(Repeat([0.6e-30f, 0.8e-30f, 0, 0]), y, 2e-37);
        float[] inside = Repeat([1e-20f, -3, 0, 1e5f]);
        foreach (float radius in new[] { 100_003, float.PositiveInfinity })
        {
            Kernels.ProjectOntoL1Ball(inside, 4, radius, y);
            Assert.Equal(inside, y);
        }

        float[] Repeat(float[] group) => [.. Enumerable.Repeat(group, groups).SelectMany(values => values)];
    }

    [Theory]
    [InlineData(float.NaN)]
    [InlineData(float.PositiveInfinity)]
    public void A_value_that_is_not_finite_spoils_its_own_group_and_no_other(float bad)
    {
        float[] x = Cubes.Gaussian(5 * 70, 1), y = new float[x.Length];
        x[11] = bad;
        Action[] kernels =
        [
            () => Kernels.ProjectOntoL1Ball(x, 5, 1, y),
            () => Kernels.ProjectOntoL2Ball(x, 5, 1, y),
            () => Kernels.GroupSoftThreshold(x, 5, 1, y),
        ];
        foreach (Action kernel in kernels)
        {
            kernel();
            Assert.Equal([10, 11, 12, 13, 14], Enumerable.Range(0, y.Length).Where(i => float.IsNaN(y[i])));
        }

        Kernels.SoftThreshold(x, 1, y);
        Assert.Equal(bad, y[11]);
        Kernels.ProjectOntoBox(x, 0, 1, y);
        Assert.Equal(Math.Clamp(bad, 0, 1), y[11]);
    }

    [Fact]
    public void Bad_arguments_are_named_before_anything_is_written()
    {
        float[] x = [1, 2, 3, 4, 5, 6], y = new float[6];
        (string Name, Action Call)[] calls =
        [
            ("threshold", () => Kernels.SoftThreshold(x, -1, y)),
            ("threshold", () => Kernels.GroupSoftThreshold(x, 2, float.NaN, y)),
            ("radius", () => Kernels.ProjectOntoL1Ball(x, -1, y)),
            ("radius", () => Kernels.ProjectOntoL2Ball(x, float.NaN, y)),
            ("upper", () => Kernels.ProjectOntoBox(x, 1, 0, y)),
            ("groupLength", () => Kernels.ProjectOntoL1Ball(x, 4, 1, y)),
            ("groupLength", () => Kernels.ProjectOntoL2Ball(x, 0, 1, y)),
            ("destination", () => Kernels.SoftThreshold(x, 1, y.AsSpan(1))),
            ("destination", () => Kernels.SoftThreshold(x.AsSpan(1), 1, x.AsSpan(..^1))),
            ("source", () => Kernels.Difference(x, new(2, 2, 2), Axis.Rows, Boundary.Neumann, y)),
            ("axis", () => Kernels.Difference(x, new(1, 2, 3), (Axis)3, Boundary.Neumann, y)),
            ("boundary", () => Kernels.DifferenceAdjoint(x, new(1, 2, 3), Axis.Rows, (Boundary)2, y)),
        ];
        Assert.All(calls, call => Assert.Equal(call.Name, Assert.ThrowsAny<ArgumentException>(call.Call).ParamName));
        Assert.Equal([1, 2, 3, 4, 5, 6], x);
        Assert.Equal(new float[6], y);
    }

    private static double Dot(float[] x, float[] y) => x.Zip(y, (a, b) => (double)a * b).Sum();

    // CsCheck's own sampler seeds only its first case.
    private static void Seeded<T>(Gen<T> generator, Action<T> property)
    {
        var random = new PCG(1, 2026);
        for (int i = 0; i < 400; i++)
        {
            property(generator.Generate(random, null, out _));
        }
    }
}
