namespace HsiFast.Tests;

/// <summary>The parts of the solver contract that only larger or dirtier cubes reach.</summary>
public sealed class AutoContractTests
{
    [Fact]
    public void A_sampled_and_tiled_cube_gives_the_same_bits_on_any_threads_without_allocating()
    {
        var scene = new MixedScene(170, 180, 9);
        scene.AddImpulses(0.1, random => random.NextSingle());
        float[] offsets = Cubes.Gaussian(180 * 9, 3, 0.03), restored = new float[scene.Noisy.Length];
        foreach ((int row, int column, _, int at) in scene.Samples)
        {
            scene.Noisy[at] = row + column < 40 ? float.NaN : scene.Noisy[at] + offsets[at % offsets.Length];
        }

        bool[] observed = [.. scene.Noisy.Select(float.IsFinite)];
        using var solver = new AutoSolver(scene.Shape, new AutoOptions { Threads = 1 });
        long before = GC.GetAllocatedBytesForCurrentThread();
        solver.Solve(scene.Noisy, observed, restored);

        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
        Assert.All(restored, sample => Assert.InRange(sample, -0.5f, 1.5f));
        Assert.Equal(restored, scene.Restore(threads: 3).Restored);
    }

    [Fact]
    public void A_tile_does_not_depend_on_the_tiles_before_it()
    {
        MixedScene sample = new(), tile = new(sigma: 0.035);
        using var solver = new AutoSolver(sample.Shape);
        float[] first = new float[tile.Noisy.Length], again = new float[first.Length];
        solver.Solve(sample.Noisy, first);
        solver.KeepEstimates = true;

        solver.Solve(tile.Noisy, first);
        solver.Solve(Cubes.Noisy(sample.Shape, 0.2), again);
        solver.Solve(new float[first.Length], again);
        Assert.All(again, value => Assert.Equal(0, value));
        solver.Solve(tile.Noisy, again);

        Assert.Equal(first, again);
        Near.AtMost(tile.Error(first), 1.05 * tile.Error(tile.Restore().Restored));
    }

    [Fact]
    public void There_is_a_report_only_after_a_solve_and_before_disposal()
    {
        var scene = new MixedScene(12, 12, 8);
        var solver = new AutoSolver(scene.Shape);
        float[] restored = new float[scene.Noisy.Length];
        Assert.Null(solver.GetReport());

        solver.Solve(scene.Noisy, restored, new CancellationToken(canceled: true));
        Assert.Null(solver.GetReport());
        Assert.Equal(scene.Noisy, restored);

        solver.Solve(scene.Noisy, restored, TestContext.Current.CancellationToken);
        Assert.Equal(8, solver.GetReport()!.Noise.Count);
        solver.Dispose();
        Assert.Null(solver.GetReport());
    }

    [Theory]
    [InlineData(100, 100, 100)]
    [InlineData(145, 145, 224)]
    [InlineData(83, 86, 192)]
    [InlineData(1000, 1000, 100)]
    [InlineData(50, 50, 1000)]
    public void The_workspace_is_at_most_three_cubes(int rows, int columns, int bands)
    {
        var shape = new CubeShape(rows, columns, bands);
        Near.AtMost(new AutoOptions { Threads = 2 }.GetWorkspaceBytes(shape), 3.0 * sizeof(float) * shape.Length);
    }
}
