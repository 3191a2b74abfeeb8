namespace HsiFast;

/// <summary>
/// CSSWHTV's weights, each set of mean 1. Smoothing along the other dimension flattens noise and keeps edges, so a
/// gradient that it shrinks a lot is mostly noise, and gets a large weight.
/// </summary>
internal sealed unsafe class AdaptiveWeights(TvState state, CsswhtvWeights choice, Workspace workspace)
{
    // For each band, the shares of the band before, itself and the band after in a mean of three.
    private readonly Matrix _taps = Matrix.Take(workspace, 3, state.Layout.Pixel);
    private readonly Matrix _smoothedSquares = Matrix.Take(workspace, state.Layout.Rows, state.Layout.Pixel);

    public float* OfPixels { get; } = workspace.Take<float>((long)state.Layout.Rows * state.Layout.Columns);

    public float* OfBands { get; } = workspace.Take<float>(state.Layout.Bands);

    public void Prepare()
    {
        for (int band = 0; band < state.Layout.Bands; band++)
        {
            int before = band > 0 ? 1 : 0, after = band + 1 < state.Layout.Bands ? 1 : 0;
            (_taps[0, band], _taps[1, band], _taps[2, band]) = (before / 3f, (3 - before - after) / 3f, after / 3f);
        }
    }

    public void Measure(SolveRun run)
    {
        PaddedLayout layout = state.Layout;
        var pixels = new Span<float>(OfPixels, layout.Rows * layout.Columns);
        var bands = new Span<float>(OfBands, layout.Bands);
        run.Team.Run(new Magnitudes(this, state, run.Observed), layout.Rows);

        state.TotalBands(state.BandSquares);
        for (int band = 0; band < bands.Length; band++)
        {
            bands[band] = (float)Math.Sqrt(state.BandTotals[band]);
        }

        state.TotalBands(_smoothedSquares);
        for (int band = 0; band < bands.Length; band++)
        {
            bands[band] = Noisiness(bands[band], (float)Math.Sqrt(state.BandTotals[band]));
        }

        Normalise(pixels, choice is CsswhtvWeights.Both or CsswhtvWeights.Spatial);
        Normalise(bands, choice is CsswhtvWeights.Both or CsswhtvWeights.Spectral);
    }

    [MethodImpl(Inline)]
    private static float Noisiness(float magnitude, float smoothed)
    {
        float lost = 1 - smoothed / float.MaxNative(magnitude, 1e-30f);
        return magnitude * lost * lost;
    }

    // Pixels with no data are marked negative: they stay out of the mean, and get it as their weight.
    [MethodImpl(Hot)]
    private static void Normalise(Span<float> weights, bool wanted)
    {
        double sum = 0, count = 0;
        foreach (float weight in weights)
        {
            (sum, count) = weight < 0 ? (sum, count) : (sum + weight, count + 1);
        }

        foreach (ref float weight in weights)
        {
            weight = wanted && sum > 0 && weight >= 0 ? (float)(weight * count / sum) : 1;
        }
    }

    private readonly struct Magnitudes(AdaptiveWeights weights, TvState state, bool* observed) : IBlockJob
    {
        [MethodImpl(Hot)]
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V>
        {
            PaddedLayout layout = state.Layout;
            state.BandSquares.SliceRows(block, 1).Clear();
            weights._smoothedSquares.SliceRows(block, 1).Clear();
            nint up = block > 0 ? -layout.Row : 0, down = block + 1 < layout.Rows ? layout.Row : 0;
            for (int column = 0; column < layout.Columns; column++)
            {
                nint pixel = (nint)block * layout.Columns + column;
                if (observed != null && !new Span<bool>(observed + pixel * layout.Bands, layout.Bands).Contains(true))
                {
                    weights.OfPixels[pixel] = -1;
                    continue;
                }

                float* here = state.Noisy + pixel * layout.Pixel;
                nint left = column > 0 ? -layout.Pixel : 0, right = column + 1 < layout.Columns ? layout.Pixel : 0;
                weights.OfPixels[pixel] = SpatialNoisiness<V>(here, down, right);
                AddSpectralSquares<V>(block, here + up, here, here + down, left, right);
            }
        }

        [MethodImpl(Inline)]
        private static V SumOfSpectralSteps<V>(float* at, nint left, nint right)
            where V : unmanaged, ILane<V> =>
            V.Load(at + left + 1) - V.Load(at + left) + (V.Load(at + 1) - V.Load(at))
            + (V.Load(at + right + 1) - V.Load(at + right));

        [MethodImpl(Hot)]
        private float SpatialNoisiness<V>(float* here, nint down, nint right)
            where V : unmanaged, ILane<V>
        {
            Matrix taps = weights._taps;
            V plain = default, smoothed = default;
            for (nint band = 0; band < taps.Columns; band += V.Count)
            {
                for (int direction = 0; direction < 2; direction++)
                {
                    float* from = here + band, to = from + (direction == 0 ? down : right);
                    V step = V.Load(to) - V.Load(from);
                    V mean = V.Load(taps.Row(0) + band) * (V.Load(to - 1) - V.Load(from - 1))
                        + V.Load(taps.Row(1) + band) * step
                        + V.Load(taps.Row(2) + band) * (V.Load(to + 1) - V.Load(from + 1));
                    plain = V.MultiplyAdd(step, step, plain);
                    smoothed = V.MultiplyAdd(mean, mean, smoothed);
                }
            }

            return Noisiness(MathF.Sqrt(V.Sum(plain)), MathF.Sqrt(V.Sum(smoothed)));
        }

        [MethodImpl(Hot)]
        private void AddSpectralSquares<V>(int row, float* above, float* here, float* below, nint left, nint right)
            where V : unmanaged, ILane<V>
        {
            float* plain = state.BandSquares.Row(row), smoothed = weights._smoothedSquares.Row(row);
            for (nint band = 0, end = state.Layout.Pixel; band < end; band += V.Count)
            {
                V hasNext = V.Load(state.HasNextBand + band);
                V step = (V.Load(here + band + 1) - V.Load(here + band)) * hasNext;
                V mean =
                    (SumOfSpectralSteps<V>(above + band, left, right) + SumOfSpectralSteps<V>(here + band, left, right)
                    + SumOfSpectralSteps<V>(below + band, left, right)) * hasNext * V.Of(1f / 9);
                V.MultiplyAdd(step, step, V.Load(plain + band)).Store(plain + band);
                V.MultiplyAdd(mean, mean, V.Load(smoothed + band)).Store(smoothed + band);
            }
        }
    }
}
