namespace HsiFast;

/// <summary>
/// The model as rows along the bands, padded to whole lanes, for kernels that take one pixel at a time.
/// </summary>
internal sealed unsafe class BandTables(int bands, Workspace workspace)
{
    /// <summary>The floats of a row of <see cref="Pairs"/> are a multiple of this many lanes.</summary>
    public const int PairLanes = 3;

    // Values on a spike are thrown out unseen only where they are mostly wrong.
    private const float LeastSpikeShare = 2e-3f;

    // The share of pixels in which outliers may line up into a run by chance.
    private const float FalseRuns = 1e-4f;

    private readonly float* _loadings = workspace.Take<float>((long)bands * PixelBlock.Pad(MostRank(bands)));
    private readonly float* _spectra = workspace.Take<float>((long)MostRank(bands) * PixelBlock.Pad(bands));
    private readonly float* _pairs = workspace.Take<float>((bands + 1L) * PairLength(MostRank(bands)));

    public int Bands => bands;

    /// <summary>The floats in a row along the bands.</summary>
    public int Stride { get; } = PixelBlock.Pad(bands);

    public int Rank { get; private set; }

    public float* Means { get; } = Row(workspace, bands);

    public float* Noises { get; } = Row(workspace, bands);

    /// <summary>NaN unless the band is live.</summary>
    public float* Gains { get; } = Row(workspace, bands);

    public float* Slopes { get; } = Row(workspace, bands);

    public float* FirstSpikes { get; } = Row(workspace, bands);

    public float* SecondSpikes { get; } = Row(workspace, bands);

    /// <summary>One less the share of a sample in its own estimate.</summary>
    public float* Freedoms { get; } = Row(workspace, bands);

    /// <summary>The reciprocal of the squared error beyond which a sample is more likely an outlier than not.</summary>
    public float* Strictness { get; } = Row(workspace, bands);

    /// <summary>The variance of the band's samples, in units of its noise.</summary>
    public float* Contrasts { get; } = Row(workspace, bands);

    /// <summary>The share of a residual that is kept in any case.</summary>
    public float* Retained { get; } = Row(workspace, bands);

    /// <summary>
    /// 1 where the band is restored, 0 where it comes back as it was, and -1 where it is also unknown.
    /// </summary>
    public float* Known { get; } = Row(workspace, bands);

    /// <summary>The reciprocal variances of a prior so weak that a pixel's own evidence is hardly shrunk.</summary>
    public float* WeakPrecisions { get; } = workspace.Take<float>(SpectralModel.MostRank);

    public int LiveBands { get; private set; }

    public float OutlierShare { get; private set; }

    /// <summary>
    /// So many bands are nearly clean that <see cref="Retained"/> is worth a second look at each pixel.
    /// </summary>
    public bool RetainsDetail { get; private set; }

    /// <summary>So many outliers in a row of bands are a feature of the spectrum, and not chance.</summary>
    public int ShortestRun { get; private set; }

    /// <summary>Some band needs the line's own samples, even in an ordinary pixel.</summary>
    public bool NeedsSamples { get; private set; }

    /// <summary>A row for each band, with zeros beyond the rank.</summary>
    public Matrix Loadings => new(_loadings, bands, Lanes.Pad(Rank));

    /// <summary>The transpose of <see cref="Loadings"/>.</summary>
    public Matrix Spectra => new(_spectra, Rank, Stride);

    /// <summary>The rows of <see cref="SpectralModel.Pairs"/>, and then their sum.</summary>
    public Matrix Pairs => new(_pairs, bands + 1, PairLength(Rank));

    public static int MostRank(int bands) => Math.Min(bands, SpectralModel.MostRank);

    [MethodImpl(Inline)]
    public static int PairLength(int rank) =>
        PairLanes * Lanes.Pad((SpectralModel.PairCount(rank) + PairLanes - 1) / PairLanes);

    [MethodImpl(Hot)]
    public void Fill(OnlineModel learner)
    {
        SpectralModel model = learner.Model;
        (Rank, LiveBands, OutlierShare, NeedsSamples) = (model.Rank, model.LiveBands, model.OutlierShare, false);
        int detailed = 0;
        for (int j = 0; j < Rank; j++)
        {
            WeakPrecisions[j] = 1 / Math.Clamp((float)model.Variances[j], 20, CausalPrior.MostVariance);
        }

        for (int b = 0; b < Stride; b++)
        {
            (Gains[b], Freedoms[b], Contrasts[b], Known[b]) = (float.NaN, 1, 1, -1);
            if (b < bands && learner.HasStarted)
            {
                FillBand(b, model.Bands + b, FillLoadings(b, model));
                Known[b] = learner.Knows(b) ? 1 : model.Bands[b].Kind == BandKind.Missing ? -1 : 0;
                detailed += Retained[b] > 0.1f ? 1 : 0;
                NeedsSamples |= Known[b] < 1;
            }
        }

        // One clean band among many has so much leverage that it keeps its detail anyway.
        RetainsDetail = 8 * detailed > LiveBands;
        NeedsSamples |= RetainsDetail;
        ShortestRun = Math.Max((int)(MathF.Log(FalseRuns / bands) / MathF.Log(OutlierShare + 1e-4f)) + 1, 3);
        int pairs = SpectralModel.PairCount(Rank);
        new Span<float>(model.PairSums, pairs).CopyTo(new Span<float>(Pairs.Row(bands), pairs));
    }

    private static float* Row(Workspace workspace, int bands) => workspace.Take<float>(PixelBlock.Pad(bands));

    // Returns the band's leverage under the weak prior, were it as often missing as usual.
    [MethodImpl(Inline)]
    private float FillLoadings(int b, SpectralModel model)
    {
        int rank = Rank, pairs = SpectralModel.PairCount(rank);
        float* source = model.Loadings(rank).Row(b), row = Loadings.Row(b), column = _spectra + b;
        float leverage = 0;
        for (int j = 0; j < rank; j++, column += Stride)
        {
            *column = row[j] = source[j];
            leverage += source[j] * source[j] / (1 + WeakPrecisions[j]);
        }

        new Span<float>(row + rank, Lanes.Pad(rank) - rank).Clear();
        new Span<float>(model.Pairs.Row(b), pairs).CopyTo(new Span<float>(Pairs.Row(b), pairs));
        return leverage;
    }

    [MethodImpl(Inline)]
    private void FillBand(int b, BandModel* band, float leverage)
    {
        (Means[b], Noises[b], Gains[b], Slopes[b]) = (band->Mean, band->Noise, band->Gain, band->Slope);
        (Strictness[b], Retained[b]) = (0, 0);
        if (band->IsLive)
        {
            bool spiky = band->SpikeShare > LeastSpikeShare;
            FirstSpikes[b] = spiky ? band->FirstSpike.Value : float.NaN;
            SecondSpikes[b] = spiky ? band->SecondSpike.Value : float.NaN;
            Freedoms[b] = MathF.Max(1 - leverage / (1 + leverage * (1 - band->Kept)), 5e-5f);

            // Where the Gaussian density of the error falls to that of outliers.
            float odds = 2.5066f * band->OutlierDensity / MathF.Sqrt(Freedoms[b]);
            Strictness[b] = Freedoms[b] / MathF.Max(-2 * MathF.Log(odds), 6);
            Contrasts[b] = MathF.Max(band->Spread * band->Gain * (band->Spread * band->Gain), 1);
            Retained[b] = band->Detail;
        }
    }
}
