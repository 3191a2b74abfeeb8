namespace HsiFast;

/// <summary>
/// Makes a restored strip from its fit. What the model cannot explain is given back wherever it is more than noise, so
/// a new material is kept from its first pixel on. One for each worker.
/// </summary>
internal sealed unsafe class StripComposer(int bands, LineDenoiserOptions options, Workspace workspace)
{
    private const int Width = PixelBlock.Width;

    // A residual is judged together with those of so many bands on each side.
    private const int Reach = 4;

    private readonly float* _residuals = PixelBlock.Take(workspace, bands);
    private readonly float* _scores = PixelBlock.Take(workspace, bands + 2 * Reach + 1) + (Reach + 1) * Width;

    /// <summary>The result.</summary>
    public float* Restored { get; } = PixelBlock.Take(workspace, bands);

    /// <summary>A block that is free for others to use.</summary>
    public float* Scratch => _residuals;

    /// <summary>With <paramref name="whole"/> set, estimates stay in the range of a ushort, and off no-data.</summary>
    [MethodImpl(Hot)]
    public void Compose<V>(int strip, OnlineModel learner, PixelFit fit, LineScreen screen, bool whole)
        where V : unmanaged, ILane<V>
    {
        SpectralModel model = learner.Model;
        float* restored = Restored, residuals = _residuals, raw = screen.Raw(strip);
        Gemm.Multiply(
            model.Loadings(model.Rank), PixelBlock.View(fit.Coefficients, model.Rank), PixelBlock.View(restored, bands));
        V low = V.Of(!whole ? float.MinValue : options.NoData == 0 ? 1 : 0);
        V high = V.Of(!whole ? float.MaxValue : ushort.MaxValue - (options.NoData == ushort.MaxValue ? 1 : 0));
        for (int lane = 0; lane < Width; lane += V.Count)
        {
            V rare = Weigh<V>(fit, lane);
            if (V.Bits(rare) != 0)
            {
                GiveBack(lane, rare);
            }

            V touched = V.Equal(V.Load(screen.Untouched + strip * Width + lane), default);
            V fill = V.Of(options.Fill ? 1 : 0) > default(V);
            BandModel* band = model.Bands;
            for (int b = 0; b < bands; b++, band++)
            {
                nint at = (nint)b * Width + lane;
                V sample = V.Load(raw + at), observed = screen.IsObserved(sample), wanted = observed | fill;
                if (!learner.Knows(b))
                {
                    wanted = band->Kind == BandKind.Missing ? default : V.Select(observed, default, fill);
                }

                float detail = 0.005f * band->Spread * band->Gain;
                detail = band->IsLive ? detail * detail / (1 + detail * detail) : 0;
                V estimate = V.MultiplyAdd(V.Load(residuals + at), V.Of(detail), V.Load(restored + at));
                estimate = V.MultiplyAdd(estimate, V.Of(band->Noise), V.Of(band->Mean));
                V.Select(wanted & touched, LaneMath.Clamp(estimate, low, high), sample).Store(restored + at);
            }
        }
    }

    // Leaves the residuals with outliers taken out, and returns a mask of the pixels where noise cannot explain them.
    [MethodImpl(Hot)]
    private V Weigh<V>(PixelFit fit, int lane)
        where V : unmanaged, ILane<V>
    {
        float* values = fit.Samples.Values, densities = fit.Samples.Densities, weights = fit.Weights;
        float* precisions = fit.Precisions, estimates = Restored, residuals = _residuals, scores = _scores;
        V one = V.Of(1), widening = V.Load(fit.Widening + lane), count = default, energy = default;

        // In a rare pixel, only what stands far out of its own residual is an outlier.
        V doubtful = (V.Of(100) * widening) & (widening > one);
        for (nint at = lane, end = (nint)bands * Width; at < end; at += Width)
        {
            V residual = V.Load(values + at) - V.Load(estimates + at);
            V score = residual * residual * V.Load(precisions + at);
            V weight = V.Select((score < doubtful) & (V.Load(densities + at) > default(V)), one, V.Load(weights + at));
            (weight * residual).Store(residuals + at);
            (weight * score).Store(scores + at);
            count += weight;
            energy = V.MultiplyAdd(weight, score, energy);
        }

        return (widening > one) | (energy > count + V.Of(4) * V.Sqrt(count + count) + V.Of(4));
    }

    // A Wiener gain from the energy of the bands nearby keeps a narrow feature whole, without the noise of the rest.
    [MethodImpl(Hot)]
    private void GiveBack<V>(int lane, V rare)
        where V : unmanaged, ILane<V>
    {
        float* estimates = Restored, residuals = _residuals, scores = _scores;
        V noise = V.Of((1.5f) * Math.Min(2 * Reach + 1, bands));
        for (nint at = lane, end = (nint)bands * Width; at < end; at += Width)
        {
            V energy = default;
            for (nint near = -Reach * Width; near <= Reach * Width; near += Width)
            {
                energy += V.Load(scores + at + near);
            }

            V residual = V.Load(residuals + at), given = (residual * (V.Of(1) - noise / V.Max(energy, noise))) & rare;
            (V.Load(estimates + at) + given).Store(estimates + at);
            (residual - given).Store(residuals + at);
        }
    }
}
