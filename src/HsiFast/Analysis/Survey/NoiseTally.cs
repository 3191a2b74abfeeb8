namespace HsiFast;

/// <summary>The sums over a band's fitted samples from which its noise and its outliers are estimated.</summary>
internal enum Tally
{
    Usable,
    Weight,
    SpikeOutliers,
    OutlierSize,
    Filled,

    // The regression of the squared error, e, on the predicted signal, p.
    Trust,
    TrustP,
    TrustPP,
    TrustE,
    TrustEP,

    // What remains of a line's offset.
    LineTrust,
    LineError,
}

/// <summary>Turns fitted blocks into filled spectra, and sums what they say about each band. One for each worker.</summary>
internal sealed unsafe class NoiseTally(int bands, Workspace workspace)
{
    public const int Count = (int)Tally.LineError + 1;

    private const int Width = PixelBlock.Width;

    // For each band, Count rows of a block: the sums are kept by column.
    private readonly float* _sums = workspace.Take<float>((long)bands * Count * Width);

    /// <summary>
    /// Updates a band from the totals of its sums. The error of predicting a sample from all else has a known
    /// share of noise, so this is a regression on the other bands with its upward bias taken out.
    /// </summary>
    public static void Learn(BandModel* band, double* sums, double pixels, int rank, bool learnSlope)
    {
        double usable = sums[(int)Tally.Usable], weight = sums[(int)Tally.Weight], trust = sums[(int)Tally.Trust];
        band->Kept = (float)Math.Max(weight / Math.Max(pixels, 1), 0.05);
        if (!(trust > 0))
        {
            return;
        }

        band->SpikeShare = (float)(sums[(int)Tally.SpikeOutliers] / usable);
        band->OutlierShare = (float)Math.Clamp(1 - weight / usable - band->SpikeShare, 1e-5, 0.5);
        double level = sums[(int)Tally.TrustP] / trust, variance = sums[(int)Tally.TrustE] / trust, slope = 0;
        double spread = sums[(int)Tally.TrustPP] - trust * level * level;
        if (learnSlope && spread > 1e-4 * sums[(int)Tally.TrustPP] && variance > 0)
        {
            // The slope counts as far as it stands above four standard errors.
            slope = (sums[(int)Tally.TrustEP] - trust * level * variance) / spread;
            slope *= Math.Max(1 - 32 * variance * variance / (slope * slope * spread), 0);
        }

        variance = Math.Max(variance - slope * level, BandModel.LeastVariance * variance);
        double before = band->Noise, unbiased = variance * weight / Math.Max(weight - rank - 1, 0.25 * weight);
        band->SetNoise(rank > 0 ? before * Math.Sqrt(unbiased) : before);
        band->Slope = slope == 0 ? 0 : (float)(slope / variance * band->Noise / before);
    }

    public void Clear() => new Span<float>(_sums, bands * Count * Width).Clear();

    /// <summary>One sum for each of the block's columns.</summary>
    [MethodImpl(Inline)]
    public float* Of(int band, Tally tally) => _sums + ((nint)band * Count + (int)tally) * Width;

    /// <summary>Adds a fitted block to the sums.</summary>
    /// <param name="model">The model of the fit.</param>
    /// <param name="fit">The block.</param>
    /// <param name="filled">
    /// Receives each estimate plus its weighted residual: the signal with Gaussian noise alone, and no gaps.
    /// </param>
    /// <param name="levels">Receives each pixel's mean variance of noise; zero if it has no usable sample.</param>
    /// <param name="rowTrust">Receives <see cref="Tally.LineTrust"/> summed along the block, for each band.</param>
    /// <param name="rowError">Receives <see cref="Tally.LineError"/> likewise.</param>
    [MethodImpl(Hot)]
    public void Add<V>(SpectralModel model, PixelFit fit, float* filled, float* levels, float* rowTrust, float* rowError)
        where V : unmanaged, ILane<V>
    {
        float* values = fit.Samples.Values, densities = fit.Samples.Densities, weights = fit.Weights;
        float* predictions = fit.Predictions, certainties = fit.Certainties, precisions = fit.Precisions;
        for (int lane = 0; lane < Width; lane += V.Count)
        {
            // Narrowing bounds the pull of a rare pixel on the model.
            V one = V.Of(1), narrowing = one / V.Load(fit.Widening + lane), pull = V.Sqrt(narrowing), level = default;
            V present = V.Load(fit.Samples.Usable + lane) > default(V);
            BandModel* band = model.Bands;
            float* sums = _sums + lane;
            for (nint b = 0, at = lane, end = bands; b < end; b++, band++, at += Width, sums += Count * Width)
            {
                V weight = V.Load(weights + at), certainty = V.Load(certainties + at), density = V.Load(densities + at);
                V predicted = V.Load(predictions + at), precision = V.Load(precisions + at);
                V usable = SampleBlock.IsUsable(density), error = (V.Load(values + at) - predicted) & usable;
                V doubt = (one - weight) & usable, own = weight * (one - certainty);
                V share = V.MultiplyAdd(weight * certainty, pull * V.Of(1 / band->Kept), own) / (certainty + own);
                V spectrum = V.MultiplyAdd(share, error, predicted) & present;
                spectrum.Store(filled + at);
                level += OutlierWeights.Variance(band, predicted);
                Add(sums, Tally.Usable, one & usable);
                Add(sums, Tally.Weight, weight);
                Add(sums, Tally.SpikeOutliers, doubt & (density < default(V)));
                Add(sums, Tally.OutlierSize, doubt * V.Abs(error));
                Add(sums, Tally.Filled, spectrum);

                V trust = weight * certainty * precision * precision;
                V square = trust * error * error * certainty * narrowing;
                Add(sums, Tally.Trust, trust);
                Add(sums, Tally.TrustP, trust * predicted);
                Add(sums, Tally.TrustPP, trust * predicted * predicted);
                Add(sums, Tally.TrustE, square);
                Add(sums, Tally.TrustEP, square * predicted);

                // A strong stripe is all outliers, so these keep a little weight, of bounded influence.
                V least = (V.Of(0.3f) / (one + V.Abs(error))) & (density > default(V));
                V lineTrust = V.Max(weight, least) * certainty * precision;
                Add(sums, Tally.LineTrust, lineTrust);
                Add(sums, Tally.LineError, lineTrust * error);
                rowTrust[b] = (lane > 0 ? rowTrust[b] : 0) + V.Sum(lineTrust);
                rowError[b] = (lane > 0 ? rowError[b] : 0) + V.Sum(lineTrust * error);
            }

            ((level * V.Of(1f / bands)) & present).Store(levels + lane);
        }
    }

    [MethodImpl(Inline)]
    private static void Add<V>(float* sums, Tally tally, V value)
        where V : unmanaged, ILane<V> => (V.Load(sums + (int)tally * Width) + value).Store(sums + (int)tally * Width);
}
