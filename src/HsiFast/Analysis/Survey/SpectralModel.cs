namespace HsiFast;

/// <summary>
/// A factor model of the spectra: each band's mean and noise, and an orthonormal basis of the signal once every band
/// is divided by its <see cref="BandModel.Scale"/>. A pixel's coefficients in that basis carry unit white noise.
/// </summary>
internal sealed unsafe class SpectralModel
{
    /// <summary>The most components that a pixel is fitted with.</summary>
    public const int MostRank = 24;

    /// <summary>The most vectors in the basis. Those beyond the rank are candidates for it.</summary>
    public const int MostVectors = 32;

    // Below this leverage, it hardly matters to a band's own test which other samples of the pixel are missing.
    private const float KeyLeverage = 0.1f;

    private readonly float* _pairs, _keyPairs, _loadings;

    public SpectralModel(int bands, Workspace workspace)
    {
        BandCount = bands;
        Capacity = Math.Min(bands, MostVectors);
        int pairs = PairCount(Math.Min(bands, MostRank));
        Bands = workspace.Take<BandModel>(bands);
        Basis = workspace.Take<double>((long)Capacity * bands);
        Variances = workspace.Take<double>(Capacity);
        _loadings = workspace.Take<float>((long)bands * Capacity);
        _pairs = workspace.Take<float>((long)bands * pairs);
        _keyPairs = workspace.Take<float>((long)MostKeys(bands) * pairs);
        PairSums = workspace.Take<float>(pairs);
        KeyBands = workspace.Take<int>(MostKeys(bands));
    }

    public int BandCount { get; }

    /// <summary>The most vectors that this number of bands allows.</summary>
    public int Capacity { get; }

    public BandModel* Bands { get; }

    /// <summary>One vector in each row, the strongest first.</summary>
    public double* Basis { get; }

    /// <summary>The variance along each vector, unit noise included.</summary>
    public double* Variances { get; }

    public int Vectors { get; set; }

    public int Rank { get; set; }

    /// <summary>
    /// The variance that noise alone can reach along some direction, given the number of pixels seen.
    /// </summary>
    public double NoiseEdge { get; set; }

    public int LiveBands { get; private set; }

    /// <summary>The outliers that a pixel is expected to hold, spikes aside, as a share of its samples.</summary>
    public float OutlierShare { get; private set; }

    /// <summary>The products of each band's loadings in pairs, as a packed lower triangle.</summary>
    public Matrix Pairs => new(_pairs, BandCount, PairCount(Rank));

    /// <summary>
    /// The sum of the rows of <see cref="Pairs"/>: the normal matrix of a pixel with nothing missing.
    /// </summary>
    public float* PairSums { get; }

    /// <summary>The bands of high leverage, in order.</summary>
    public int* KeyBands { get; }

    /// <summary>The rows of <see cref="Pairs"/> for <see cref="KeyBands"/>.</summary>
    public Matrix KeyPairs { get; private set; }

    [MethodImpl(Inline)]
    public static int PairCount(int rank) => rank * (rank + 1) / 2;

    /// <summary>Leverages sum to about the rank, so more than this are seldom high.</summary>
    public static int MostKeys(int bands) => Math.Min(bands, 128);

    /// <summary>The first vectors as columns, with each band in units of its noise.</summary>
    public Matrix Loadings(int count) => new(_loadings, BandCount, count, Capacity);

    /// <summary>Brings the tables up to date, after a change to the bands or the basis.</summary>
    [MethodImpl(Hot)]
    public void Tabulate()
    {
        int pairs = PairCount(Rank), keys = 0, live = 0;
        double* sums = stackalloc double[PairCount(MostRank)];
        double outliers = 0;
        for (int band = 0; band < BandCount; band++)
        {
            BandModel* model = Bands + band;
            float* loading = _loadings + (long)band * Capacity, products = _pairs + (long)band * pairs;
            double scale = 1 / Math.Sqrt(model->Kept), leverage = 0, signal = 0;
            for (int j = 0; j < Vectors; j++)
            {
                loading[j] = (float)(Basis[(long)j * BandCount + band] * scale);
            }

            for (int i = 0, pair = 0; i < Rank; i++)
            {
                leverage += loading[i] * loading[i] * model->Kept * (1 - 1 / Math.Max(Variances[i], 1));
                signal += loading[i] * loading[i] * Math.Max(Variances[i] - 1, 0);
                for (int j = 0; j <= i; j++, pair++)
                {
                    sums[pair] += products[pair] = loading[i] * loading[j];
                }
            }

            (model->Leverage, model->Signal) = ((float)leverage, (float)signal);
            if (leverage > KeyLeverage * model->Kept && keys < MostKeys(BandCount))
            {
                new Span<float>(products, pairs).CopyTo(new Span<float>(_keyPairs + (long)keys * pairs, pairs));
                KeyBands[keys++] = band;
            }

            live += model->IsLive ? 1 : 0;
            outliers += model->OutlierShare;
        }

        for (int pair = 0; pair < pairs; pair++)
        {
            PairSums[pair] = (float)sums[pair];
        }

        (KeyPairs, LiveBands) = (new Matrix(_keyPairs, keys, pairs), live);
        OutlierShare = (float)(outliers / Math.Max(live, 1));
    }
}
