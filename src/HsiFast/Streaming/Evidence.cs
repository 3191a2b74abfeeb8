namespace HsiFast;

/// <summary>
/// What the strips learned from since the last update say, after the full <see cref="PixelFit"/>: the sums for each
/// band, and the spectra with their outliers and gaps made good. One thread at a time.
/// </summary>
internal sealed unsafe class Evidence(SpectralModel model, LineParts parts, FilledCube filled, Workspace workspace)
{
    private const int Width = PixelBlock.Width;

    // No pixel counts for more than this many times the mean squared distance from the mean spectrum.
    private const float MostEnergy = 16;

    // Nor does its residual count for more than this many times the noise's variance.
    private const float MostWidening = 64;

    private readonly PixelFit _fit = new(model.BandCount, workspace);
    private readonly NoiseTally _tally = new(model.BandCount, workspace);
    private readonly float* _levels = workspace.Take<float>(Width);
    private readonly float* _rowSums = workspace.Take<float>(2L * model.BandCount);
    private readonly float* _noRowOffsets = workspace.Take<float>(model.BandCount);
    private int _rarePixels;

    /// <summary>The strips, which are the first blocks of the filled cube.</summary>
    public int Blocks { get; private set; }

    public int Pixels { get; private set; }

    /// <summary>The share of the pixels that the quick fit found rare.</summary>
    public double RareShare => Math.Min((double)_rarePixels / Pixels, 1);

    [MethodImpl(Inline)]
    public void Clear()
    {
        _tally.Clear();
        (Blocks, Pixels, _rarePixels) = (0, 0, 0);
    }

    /// <summary>Fits a strip under the prior that the quick fit had, and adds it.</summary>
    /// <remarks>If it learns <paramref name="boldly"/>, rare pixels pull the model harder.</remarks>
    [MethodImpl(Hot)]
    public void Add<V>(int strip, Matrix samples, QuickFit quick, bool boldly)
        where V : unmanaged, ILane<V>
    {
        Load<V>(strip, samples);
        int length = model.Rank * Width;
        new Span<float>(quick.PriorMeans, length).CopyTo(new Span<float>(_fit.PriorMean, length));
        new Span<float>(quick.PriorPrecisions, length).CopyTo(new Span<float>(_fit.PriorPrecision, length));
        _fit.GuessWeights<V>(model);

        // The line above left no errors, so a first pass over this one stands in for it: what pixels side by side
        // share is still a fault of the model, and no outlier.
        for (int pass = 0; pass < 2; pass++)
        {
            _fit.Errors.Advance(top: pass == 0);
            _fit.Run<V>(model, mostPasses: 1);
        }

        for (int lane = 0; lane < Width; lane++)
        {
            Pixels += _fit.Samples.Usable[lane] > 0 ? 1 : 0;
            _rarePixels += parts.Pixels.Rarities[strip * Width + lane] > 0 ? 1 : 0;
        }

        BoundInfluence<V>(boldly);
        _tally.Add<V>(model, _fit, filled.Block(Blocks++, 0), _levels, _rowSums, _rowSums + model.BandCount);
    }

    [MethodImpl(Inline)]
    public double Total<V>(int band, Tally tally)
        where V : unmanaged, ILane<V>
    {
        V sum = default;
        for (int lane = 0; lane < Width; lane += V.Count)
        {
            sum += V.Load(_tally.Of(band, tally) + lane);
        }

        return V.Sum(sum);
    }

    /// <summary>Whether the errors were far below the model's noise, in the bands where that can still fall.</summary>
    [MethodImpl(Hot)]
    public bool IsTooQuiet<V>()
        where V : unmanaged, ILane<V>
    {
        double trust = 0, squares = 0;
        for (int band = 0; band < model.BandCount; band++)
        {
            double own = Total<V>(band, Tally.Trust);
            trust += own;
            bool canFall = model.Bands[band].Noise > 1.5f * model.Bands[band].NoiseFloor;
            squares += canFall ? Total<V>(band, Tally.TrustE) : own;
        }

        // The margin is three standard errors.
        return squares < 0.7 * trust - 3 * Math.Sqrt(2 * trust);
    }

    [MethodImpl(Hot)]
    private void Load<V>(int strip, Matrix samples)
        where V : unmanaged, ILane<V>
    {
        float* raw = _fit.Samples.Raw;
        float** rows = stackalloc float*[Width];
        Matrix offsets = parts.Elements.Offsets.SliceRows(strip * Width, samples.Rows);
        PixelBlock.Gather<V>(LineView.ListRows(offsets, rows), model.BandCount, 0, _fit.Samples.ColumnOffsets);
        for (int lane = 0; lane < Width; lane++)
        {
            rows[lane] = parts.Pixels.Has(strip * Width + lane, PixelMarks.Present) ? samples.Row(lane) : null;
        }

        PixelBlock.Gather<V>(rows, model.BandCount, float.NaN, raw);
        var rule = new Observer.Rule<V>(parts.Observer);
        for (nint at = 0, end = (nint)model.BandCount * Width; at < end; at += V.Count)
        {
            V.Select(rule.IsObserved(V.Load(raw + at)), V.Load(raw + at), V.Of(float.NaN)).Store(raw + at);
        }

        _fit.Samples.Whiten<V>(model, _noRowOffsets);
    }

    // The tally narrows only part of a rare pixel's residual, so one wild line could still outweigh a thousand others.
    [MethodImpl(Hot)]
    private void BoundInfluence<V>(bool boldly)
        where V : unmanaged, ILane<V>
    {
        double variance = model.BandCount;
        for (int j = 0; j < model.Rank; j++)
        {
            variance += model.Variances[j];
        }

        float* values = _fit.Samples.Values, predictions = _fit.Predictions;
        for (nint lane = 0, end = (nint)model.BandCount * Width; lane < Width; lane += V.Count)
        {
            V energy = default, limit = V.Of((float)(MostEnergy * variance));
            for (nint at = lane; at < end; at += Width)
            {
                energy = V.MultiplyAdd(V.Load(predictions + at), V.Load(predictions + at), energy);
            }

            V widening = V.Load(_fit.Widening + lane), bounded = V.Min(widening, V.Of(MostWidening));
            V.Max(bounded * V.Of(boldly ? 1f / 8 : 1), V.Of(1)).Store(_fit.Widening + lane);
            V shrink = V.Sqrt(limit / V.Max(energy, limit)), narrow = V.Sqrt(bounded / widening);
            for (nint at = V.Bits(shrink * narrow < V.Of(1)) != 0 ? lane : end; at < end; at += Width)
            {
                V predicted = V.Load(predictions + at), error = (V.Load(values + at) - predicted) * narrow;
                (predicted * shrink).Store(predictions + at);
                V.MultiplyAdd(predicted, shrink, error).Store(values + at);
            }
        }
    }
}
