namespace HsiFast;

/// <summary>
/// The robust projection of a block of pixels onto the model. It solves each pixel's weighted least squares exactly,
/// tests every sample against what the others predict, and repeats until the weights settle. One for each worker.
/// </summary>
internal sealed unsafe class PixelFit(int bands, Workspace workspace)
{
    private const int Width = PixelBlock.Width;
    private const int MostPasses = 4;

    // A sample this many robust deviations from its band's mean starts as an outlier.
    private const float Gross = 10;

    private readonly NormalEquations _equations = new(bands, workspace);
    private readonly float* _uncertainties = PixelBlock.Take(workspace, SpectralModel.MostKeys(bands));
    private readonly float* _gradient = PixelBlock.Take(workspace, SpectralModel.MostRank);

    public SampleBlock Samples { get; } = new(bands, workspace);

    /// <summary>Advance it before each block.</summary>
    public ErrorRows Errors { get; } = new(bands, workspace);

    /// <summary>In: what each coefficient is expected to be.</summary>
    public float* PriorMean { get; } = PixelBlock.Take(workspace, SpectralModel.MostRank);

    /// <summary>In: the reciprocal variance of that expectation, 3e-6 at least.</summary>
    public float* PriorPrecision { get; } = PixelBlock.Take(workspace, SpectralModel.MostRank);

    /// <summary>In and out: the chance that each sample is sound, and zero where it is unusable.</summary>
    public float* Weights { get; } = PixelBlock.Take(workspace, bands);

    /// <summary>Out: the posterior mean of the coefficients.</summary>
    public float* Coefficients { get; } = PixelBlock.Take(workspace, SpectralModel.MostRank);

    /// <summary>Out: each sample as the prior and the pixel's other samples predict it.</summary>
    public float* Predictions { get; } = PixelBlock.Take(workspace, bands);

    /// <summary>Out: the share of noise in the variance of each prediction's error.</summary>
    public float* Certainties { get; } = PixelBlock.Take(workspace, bands);

    /// <summary>Out: the reciprocal of the noise's variance at each sample.</summary>
    public float* Precisions { get; } = PixelBlock.Take(workspace, bands);

    /// <summary>Out: see <see cref="OutlierWeights.Score"/>.</summary>
    public float* Scores { get; } = PixelBlock.Take(workspace, bands);

    /// <summary>Out: see <see cref="OutlierWeights.Widening"/>.</summary>
    public float* Widening { get; } = PixelBlock.Take(workspace, 1);

    /// <summary>First weights, for want of earlier ones: only spikes and gross values are doubted.</summary>
    [MethodImpl(Hot)]
    public void GuessWeights<V>(SpectralModel model)
        where V : unmanaged, ILane<V>
    {
        float* values = Samples.Values, densities = Samples.Densities, weights = Weights;
        for (nint band = 0, at = 0; band < bands; band++)
        {
            V limit = V.Of(Gross * model.Bands[band].Spread * model.Bands[band].Gain);
            for (int lane = 0; lane < Width; lane += V.Count, at += V.Count)
            {
                V sound = (V.Load(densities + at) > default(V)) & (V.Abs(V.Load(values + at)) < limit);
                (V.Of(1) & sound).Store(weights + at);
            }
        }
    }

    [MethodImpl(Hot)]
    public void Run<V>(SpectralModel model, int mostPasses = MostPasses)
        where V : unmanaged, ILane<V>
    {
        bool settled = false;
        for (int pass = 0; pass < mostPasses && !settled; pass++)
        {
            Solve<V>(model);
            for (int lane = 0; lane < Width; lane += V.Count)
            {
                LeaveOneOut<V>(model, lane);
            }

            OutlierWeights.Score<V>(Errors, Samples.Densities, Scores, model);
            settled = true;
            for (int lane = 0; lane < Width; lane += V.Count)
            {
                // Settled means that the new weights would move no pixel by twice one component's noise.
                settled &= Reweigh<V>(model, lane) < 4;
            }
        }
    }

    // Solving for the step from the prior keeps the rounding of a nearly singular system small.
    [MethodImpl(Hot)]
    private void Solve<V>(SpectralModel model)
        where V : unmanaged, ILane<V>
    {
        int rank = model.Rank;
        float* estimates = Predictions, values = Samples.Values, weights = Weights;
        Matrix loadings = model.Loadings(rank), spectra = PixelBlock.View(estimates, bands);
        Gemm.Multiply(loadings, PixelBlock.View(PriorMean, rank), spectra);
        for (nint at = 0, end = (nint)bands * Width; at < end; at += V.Count)
        {
            (V.Load(weights + at) * (V.Load(values + at) - V.Load(estimates + at))).Store(estimates + at);
        }

        Gemm.MultiplyTransposed(loadings, spectra, PixelBlock.View(_gradient, rank));
        _equations.Factor<V>(model, weights, Samples.Usable, PriorPrecision);
        _equations.Solve<V>(rank, _gradient, Coefficients);
        _equations.Uncertainties(model, _uncertainties);
        for (int at = 0; at < rank * Width; at += V.Count)
        {
            (V.Load(Coefficients + at) + V.Load(PriorMean + at)).Store(Coefficients + at);
        }

        Gemm.Multiply(loadings, PixelBlock.View(Coefficients, rank), spectra);
    }

    [MethodImpl(Hot)]
    private void LeaveOneOut<V>(SpectralModel model, int lane)
        where V : unmanaged, ILane<V>
    {
        float* values = Samples.Values, weights = Weights, predictions = Predictions, certainties = Certainties;
        float* precisions = Precisions, errors = Errors.Here, densities = Samples.Densities;
        float* uncertainties = _uncertainties + lane;
        int* key = model.KeyBands, lastKey = key + model.KeyPairs.Rows;
        BandModel* band = model.Bands;
        for (nint b = 0, at = lane, end = bands; b < end; b++, band++, at += Width)
        {
            V uncertainty = V.Of(band->Leverage);
            if (key < lastKey && *key == b)
            {
                uncertainty = V.Max(V.Load(uncertainties), default);
                uncertainties += Width;
                key++;
            }

            V value = V.Load(values + at), freedom = V.Max(V.Of(1) - V.Load(weights + at) * uncertainty, V.Of(1e-4f));
            V error = LaneMath.Clamp((value - V.Load(predictions + at)) / freedom, V.Of(-1e8f), V.Of(1e8f));
            V certainty = freedom / (freedom + uncertainty);
            V precision = V.Of(1) / OutlierWeights.Variance(band, value - error);
            (value - error).Store(predictions + at);
            certainty.Store(certainties + at);
            precision.Store(precisions + at);
            ((error * V.Sqrt(certainty * precision)) & SampleBlock.IsUsable(V.Load(densities + at))).Store(errors + at);
        }
    }

    [MethodImpl(Hot)]
    private float Reweigh<V>(SpectralModel model, int lane)
        where V : unmanaged, ILane<V>
    {
        float* densities = Samples.Densities, weights = Weights, certainties = Certainties;
        float* precisions = Precisions, scores = Scores;
        V widening = OutlierWeights.Widening(
            scores + lane, densities + lane, bands, V.Load(Samples.Usable + lane), model.OutlierShare);
        widening.Store(Widening + lane);

        // With few bands to spare, predictions lean on the neighbours, whose errors have the heavy tails of texture.
        float tail = 2 * model.Rank > model.LiveBands ? 0.05f * OutlierWeights.Leniency(model) : 0;
        V narrowing = V.Of(1) / widening, movement = default;
        for (nint at = lane, end = (nint)bands * Width; at < end; at += Width)
        {
            V score = V.Load(scores + at), certainty = V.Load(certainties + at), density = V.Load(densities + at);
            V texture = V.Of(1) - certainty, precision = certainty * V.Load(precisions + at) * narrowing;
            V weight = OutlierWeights.Weigh(score * narrowing, precision, density, texture * texture * V.Of(tail))
                & SampleBlock.IsUsable(density);
            V change = weight - V.Load(weights + at);
            movement = V.MultiplyAdd(change * change * score, texture, movement);
            weight.Store(weights + at);
        }

        return V.Largest(movement * narrowing);
    }
}
