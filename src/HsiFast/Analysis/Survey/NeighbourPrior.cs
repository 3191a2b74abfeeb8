namespace HsiFast;

/// <summary>
/// What a pixel's eight neighbours say of its coefficients: a shrunken mean, with a variance that follows how much
/// they differ. It stands in for missing samples, and lets noise be told from signal even in a single band.
/// </summary>
internal sealed unsafe class NeighbourPrior(PixelGrid largest, Workspace workspace)
{
    private const int Width = PixelBlock.Width;
    private const int Sums = 4;

    // The share of a component's overall variance that holds even where the neighbours agree.
    private const float Overall = 0.15f;

    private const float LeastVariance = 0.15f, MostVariance = 3e5f;

    private readonly double* _sums = workspace.Take<double>((long)largest.Strips * SpectralModel.MostRank * Sums);
    private readonly Component* _components = workspace.Take<Component>(SpectralModel.MostRank);

    /// <summary>The prior of a pixel whose neighbours are not known: the model's own variances, about zero.</summary>
    public static void Global(SpectralModel model, PixelFit fit)
    {
        new Span<float>(fit.PriorMean, model.Rank * Width).Clear();
        for (int j = 0; j < model.Rank; j++)
        {
            float variance = Math.Clamp((float)model.Variances[j] - 1, LeastVariance, MostVariance);
            new Span<float>(fit.PriorPrecision + j * Width, Width).Fill(1 / variance);
        }
    }

    /// <summary>Learns, for each component, how well neighbours predict it.</summary>
    public void Learn(CoefficientImage image, CoefficientImage levels, int rank, long pixels, WorkerTeam team)
    {
        int strips = PixelBlock.Pad(image.Columns) / Width;
        team.Run(new Measuring(image, levels, rank, _sums), strips);
        for (int j = 0; j < rank; j++)
        {
            double means = 1e-6, cross = 0, errors = 0, scatter = 1e-6;
            for (double* sums = _sums + j * Sums; sums < _sums + (long)strips * rank * Sums; sums += rank * Sums)
            {
                (means, cross) = (means + sums[0], cross + sums[1]);
                (errors, scatter) = (errors + sums[2], scatter + sums[3]);
            }

            double correction = Math.Clamp(cross / means, -1, 0.1);
            errors = Math.Max(errors - 2 * correction * cross + correction * correction * means, 0);
            _components[j] = new(
                (float)(1 + correction),
                (float)(Overall * (errors / Math.Max(pixels, 1) - 1)),
                (float)((1 - Overall) * errors / scatter));
        }
    }

    [MethodImpl(Hot)]
    public void Predict<V>(CoefficientImage image, float* levels, int row, int strip, int rank, PixelFit fit)
        where V : unmanaged, ILane<V>
    {
        for (int j = 0; j < rank; j++)
        {
            Component component = _components[j];
            for (int lane = 0; lane < Width; lane += V.Count)
            {
                V mean = Around(image, row, j, strip * Width + lane, out V scatter);
                V variance = V.MultiplyAdd(scatter, V.Of(component.PerScatter), V.Of(component.BaseVariance));

                // The fit takes the noise for 1, so the variance is relative to the pixel's own.
                variance = variance / V.Max(V.Load(levels + lane), V.Of(BandModel.LeastVariance)) - V.Of(1 - Overall);
                (mean * V.Of(component.Shrinkage)).Store(fit.PriorMean + j * Width + lane);
                variance = LaneMath.Clamp(variance, V.Of(LeastVariance), V.Of(MostVariance));
                (V.Of(1) / variance).Store(fit.PriorPrecision + j * Width + lane);
            }
        }
    }

    [MethodImpl(Inline)]
    private static V Around<V>(CoefficientImage image, int row, int plane, int column, out V scatter)
        where V : unmanaged, ILane<V>
    {
        float* above = image.RowBeside(row, -1, plane) + column, below = image.RowBeside(row, 1, plane) + column;
        float* here = image.Row(row, plane) + column;

        // In a single row, the pixel above would be the pixel itself.
        int aside = image.Rows > 1 ? 0 : 1;
        V a = V.Load(here - 1), b = V.Load(here + 1), c = V.Load(above - aside), d = V.Load(below + aside);
        V e = V.Load(above - 1), f = V.Load(above + 1), g = V.Load(below - 1), h = V.Load(below + 1);
        V mean = (a + b + (c + d)) * V.Of(0.2f) + (e + f + (g + h)) * V.Of(0.05f);
        scatter = Squares(a - mean, b - mean) + Squares(c - mean, d - mean)
            + (Squares(e - mean, f - mean) + Squares(g - mean, h - mean));
        return mean;
    }

    [MethodImpl(Inline)]
    private static V Squares<V>(V first, V second)
        where V : unmanaged, ILane<V> => V.MultiplyAdd(first, first, second * second);

    private readonly record struct Component(float Shrinkage, float BaseVariance, float PerScatter);

    private readonly struct Measuring(CoefficientImage image, CoefficientImage levels, int rank, double* sums)
        : IBlockJob
    {
        [MethodImpl(Hot)]
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V>
        {
            for (int j = 0; j < rank; j++)
            {
                V means = default, cross = default, errors = default, scatters = default;
                for (int row = 0; row < image.Rows; row++)
                {
                    for (int column = block * Width; column < (block + 1) * Width; column += V.Count)
                    {
                        V present = V.Load(levels.Row(row) + column) > default(V);
                        V mean = Around(image, row, j, column, out V scatter) & present;
                        V error = (V.Load(image.Row(row, j) + column) - mean) & present;
                        means = V.MultiplyAdd(mean, mean, means);
                        cross = V.MultiplyAdd(mean, error, cross);
                        errors = V.MultiplyAdd(error, error, errors);
                        scatters += scatter & present;
                    }
                }

                double* own = sums + ((long)block * rank + j) * Sums;
                (own[0], own[1], own[2], own[3]) = (V.Sum(means), V.Sum(cross), V.Sum(errors), V.Sum(scatters));
            }
        }
    }
}
