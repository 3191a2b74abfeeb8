namespace HsiFast;

/// <summary>
/// Writes the cube from its coefficients, and gives back the part of each residual that is not noise: that of rare
/// pixels, and the fine detail of bands that are nearly clean.
/// </summary>
internal sealed unsafe class Reconstruction(RobustFit fit, Workspace workspace)
{
    private const int Width = PixelBlock.Width;

    // Any real scene holds detail that no model predicts. Noise below this share of a band's contrast passes for it.
    private const double Detail = 0.008;

    private readonly float* _retained = workspace.Take<float>(fit.Model.BandCount);
    private CoefficientImage _coefficients;
    private int _planes;
    private float* _restored;

    /// <summary>With no planes, the usable samples are copied and the others get their band's mean.</summary>
    public void Run(CoefficientImage coefficients, int planes, float* restored, WorkerTeam team)
    {
        (_coefficients, _planes) = (coefficients, planes);
        _restored = restored;
        SpectralModel model = fit.Model;

        // A signal with more components than the basis has room for goes on in the residual.
        double unmodelled = planes == 0 ? 1
            : planes < model.Vectors ? 1 - model.NoiseEdge / Math.Max(model.Variances[planes], model.NoiseEdge)
            : 0;
        for (int band = 0; band < model.BandCount; band++)
        {
            double detail = Math.Pow(Detail * model.SignalToNoise(band), 2);
            _retained[band] = (float)Math.Max(unmodelled, detail / (1 + detail));
        }

        team.Run(new Job(this), fit.Grid.Strips);
    }

    [MethodImpl(Hot)]
    private void RunStrip<V>(int strip, PixelFit scratch)
        where V : unmanaged, ILane<V>
    {
        (SpectralModel model, PixelGrid grid, SampleBlock samples) = (fit.Model, fit.Grid, scratch.Samples);
        float* estimates = scratch.Predictions;
        float** pixels = stackalloc float*[Width];
        float* still = stackalloc float[Width];
        fit.LoadColumnOffsets<V>(strip, samples);
        for (int row = 0; row < grid.Rows; row++)
        {
            for (int lane = 0, column = strip * Width; lane < Width; lane++, column++)
            {
                pixels[lane] = column < grid.Columns ? _restored + grid.Offset(row, column) : null;
                still[lane] = column < grid.Columns && fit.Still.Flags[(long)row * grid.Columns + column] ? 1 : 0;
            }

            grid.Load<V>(row, strip, null, samples.Raw);
            samples.Whiten<V>(model, fit.RowLines.Offsets.Row(row));
            Gemm.Multiply(
                model.Loadings(_planes), _coefficients.Block(row, strip, _planes), PixelBlock.View(estimates, grid.Bands));
            for (int lane = 0; lane < Width; lane += V.Count)
            {
                V rare = Weigh<V>(scratch, lane);
                Combine(scratch, lane, rare, V.Load(still + lane) > V.Of(_planes > 0 ? 0 : -1));
            }

            InterpolateMissingBands(estimates, samples.Raw);
            PixelBlock.Scatter<V>(estimates, grid.Bands, pixels);
        }
    }

    // Weighs the residuals, and returns the share of each pixel's residual that is beyond what noise could give.
    [MethodImpl(Hot)]
    private V Weigh<V>(PixelFit scratch, int lane)
        where V : unmanaged, ILane<V>
    {
        float* values = scratch.Samples.Values, densities = scratch.Samples.Densities, estimates = scratch.Predictions;
        float* scores = scratch.Certainties, precisions = scratch.Precisions, weights = scratch.Weights;
        nint end = (nint)fit.Model.BandCount * Width;
        BandModel* band = fit.Model.Bands;
        for (nint at = lane; at < end; at += Width, band++)
        {
            V estimate = V.Load(estimates + at), precision = V.Of(1) / OutlierWeights.Variance(band, estimate);
            V residual = V.Load(values + at) - estimate;
            precision.Store(precisions + at);
            (residual * residual * precision).Store(scores + at);
        }

        V one = V.Of(1), usable = V.Load(scratch.Samples.Usable + lane), count = default, energy = default;
        V widening = OutlierWeights.Widening(
            scores + lane, densities + lane, fit.Model.BandCount, usable, fit.Model.OutlierShare);

        // Once a pixel is known to be rare, only what stands far out of its own residual is an outlier.
        V narrowing = V.Select(widening > one, V.Of(1f / 16) / widening, one);
        for (nint at = lane; at < end; at += Width)
        {
            V score = V.Load(scores + at), density = V.Load(densities + at);
            V weight = OutlierWeights.Weigh(score * narrowing, V.Load(precisions + at), density)
                & SampleBlock.IsUsable(density);
            weight.Store(weights + at);
            count += weight;
            energy = V.MultiplyAdd(weight, score, energy);
        }

        V limit = count + V.Of(4) * V.Sqrt(count + count) + V.Of(4);
        return one - limit / V.Max(energy, limit);
    }

    [MethodImpl(Hot)]
    private void Combine<V>(PixelFit scratch, int lane, V rare, V still)
        where V : unmanaged, ILane<V>
    {
        float* raw = scratch.Samples.Raw, values = scratch.Samples.Values, estimates = scratch.Predictions;
        float* weights = scratch.Weights, retained = _retained;
        BandModel* band = fit.Model.Bands;
        for (nint at = lane, end = (nint)fit.Model.BandCount * Width; at < end; at += Width, band++, retained++)
        {
            V estimate = V.Load(estimates + at), sample = V.Load(raw + at), observed = V.Equal(sample, sample);
            V share = V.Max(rare, V.Of(*retained)) * V.Load(weights + at);
            estimate = V.MultiplyAdd(share, V.Load(values + at) - estimate, estimate);
            estimate = V.MultiplyAdd(estimate, V.Of(band->Noise), V.Of(band->Mean));
            V.Select(band->IsLive ? still & observed : observed, sample, estimate).Store(estimates + at);
        }
    }

    // A band of which nothing was seen is drawn straight between the nearest that were.
    [MethodImpl(Hot)]
    private void InterpolateMissingBands(float* estimates, float* raw)
    {
        SpectralModel model = fit.Model;
        for (int below = -1, above = 0; model.LiveBands < model.BandCount && above <= model.BandCount; above++)
        {
            if (above < model.BandCount && model.Bands[above].Kind == BandKind.Missing)
            {
                continue;
            }

            float* low = estimates + (nint)(below < 0 ? above % model.BandCount : below) * Width;
            float* high = above < model.BandCount ? estimates + (nint)above * Width : low;
            for (nint band = below + 1; band < above; band++)
            {
                float share = (float)(band - below) / (above - below);
                for (nint lane = 0, at = band * Width; lane < Width; lane++, at++)
                {
                    estimates[at] = float.IsNaN(raw[at]) ? low[lane] + share * (high[lane] - low[lane]) : raw[at];
                }
            }

            below = above;
        }
    }

    private readonly struct Job(Reconstruction owner) : IBlockJob
    {
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V> => owner.RunStrip<V>(block, owner.ScratchOf(worker));
    }

    private PixelFit ScratchOf(int worker) => fit.Sweep.Fits[worker];
}
