using static HsiFast.Testing.Landscape;

namespace HsiFast.Tests;

public sealed class PooledLoadingsTests
{
    private static readonly CubeShape Tile = new(36, 32, 120);

    [Fact]
    public void A_tile_gains_from_those_before_it() =>
        Near.AtLeast(Restore(Clean(Tile), pools: true), Restore(Clean(Tile), pools: false) + 0.5);

    [Fact]
    public void A_material_that_they_lacked_is_kept()
    {
        float[] clean = [.. Clean(Tile).Select((value, i) => value + (i / 120 < 300 ? 0.03f * MathF.Sin(i % 120) : 0))];
        Near.AtLeast(Restore(clean, pools: true), Restore(clean, pools: false));
    }

    /// <summary>The PSNR of a tile that follows six plain ones.</summary>
    private static double Restore(float[] clean, bool pools)
    {
        using var solver = new AutoSolver(Tile, new() { Threads = 1 });
        ((AutoEngine)solver.Engine).PoolsTiles = pools;
        float[] noisy = [.. clean], restored = new float[clean.Length];
        for (int seed = 0; seed < 6; seed++, solver.KeepEstimates = true)
        {
            solver.Solve(Noisy(Tile, seed: seed), restored);
        }

        NoiseSimulation.Add(noisy, Tile, "light", seed: 9, sigma: 0.05f);
        solver.Solve(noisy, restored);
        return Psnr(clean, restored);
    }
}
