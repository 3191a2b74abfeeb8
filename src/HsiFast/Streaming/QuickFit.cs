using System.Numerics;

namespace HsiFast;

/// <summary>
/// The robust projection that every pixel gets. Unlike <see cref="PixelFit"/> it keeps or drops a sample outright, so
/// a pixel's system is the full one less a few rows of a table, and costs little more than a plain projection. One for
/// each worker.
/// </summary>
internal sealed unsafe class QuickFit(BandTables tables, Workspace workspace)
{
    /// <summary>A pixel of this rarity or more is like nothing that the model knows.</summary>
    public const float Wild = 1e3f;

    private const int Width = PixelBlock.Width;
    private const int MostTests = 3;

    // Dropping samples that move the coefficients by less than this, squared, needs no further test.
    private const float Settled = 9;

    private readonly int _words = BandMarks.Words(tables.Bands);
    private readonly float* _values = PixelBlock.Take(workspace, tables.Bands);
    private readonly float* _errors = PixelBlock.Take(workspace, tables.Bands);
    private readonly float* _scores = PixelBlock.Take(workspace, tables.Bands);
    private readonly float* _rows = PixelBlock.Take(workspace, PixelSystems.Length(BandTables.MostRank(tables.Bands)));
    private readonly ulong* _dropped = workspace.Take<ulong>((Width + 1) * BandMarks.Words(tables.Bands));
    private readonly float** _listed = (float**)workspace.Take<nint>(tables.Bands);
    private readonly int* _usable = workspace.Take<int>(Width);

    public float* PriorMeans { get; } = PixelBlock.Take(workspace, SpectralModel.MostRank);

    public float* PriorPrecisions { get; } = PixelBlock.Take(workspace, SpectralModel.MostRank);

    /// <summary>A block.</summary>
    public float* Coefficients { get; } = PixelBlock.Take(workspace, SpectralModel.MostRank);

    /// <summary>Room for a strip's systems.</summary>
    public float* Work { get; } = PixelBlock.Take(workspace, PixelSystems.Length(BandTables.MostRank(tables.Bands)));

    /// <summary>A pixel's samples in units of the noise. Exactly zero marks those that are unusable.</summary>
    [MethodImpl(Inline)]
    public float* Values(int pixel) => _values + pixel * tables.Stride;

    /// <summary>
    /// After <see cref="Run"/>, each sample less what the others predict. After Estimate, the estimates.
    /// </summary>
    [MethodImpl(Inline)]
    public float* Errors(int pixel) => _errors + pixel * tables.Stride;

    /// <summary>The squared errors, scaled so that an outlier's is above 1.</summary>
    [MethodImpl(Inline)]
    public float* Scores(int pixel) => _scores + pixel * tables.Stride;

    /// <summary>
    /// Fills a pixel's <see cref="Values"/>, and marks its unusable bands. Returns the sum of its observed samples,
    /// and whether any is missing.
    /// </summary>
    [MethodImpl(Hot)]
    public (float Sum, bool HasGaps) Whiten<V>(int pixel, float* samples, float* offsets, Observer observer)
        where V : unmanaged, ILane<V>
    {
        float* values = Values(pixel), means = tables.Means, gains = tables.Gains;
        float* firstSpikes = tables.FirstSpikes, secondSpikes = tables.SecondSpikes;
        ulong* marks = _dropped + pixel * _words;
        var rule = new Observer.Rule<V>(observer);
        V sum = default, gaps = default;
        ulong word = 0;
        for (nint at = 0, bands = tables.Bands; at < bands; at += V.Count)
        {
            V sample = at + V.Count <= bands ? V.Load(samples + at) : V.LoadPart(samples + at, (int)(bands - at));
            V gain = V.Load(gains + at), observed = rule.IsObserved(sample), live = V.Equal(gain, gain);
            V value = V.MultiplyAdd(sample - V.Load(means + at) - V.Load(offsets + at), gain, V.Of(1e-20f));
            V onSpike = V.Equal(sample, V.Load(firstSpikes + at)) | V.Equal(sample, V.Load(secondSpikes + at));
            V usable = V.Select(onSpike, default, observed & V.Equal(value, value));
            (LaneMath.Clamp(value, V.Of(-SampleBlock.Largest), V.Of(SampleBlock.Largest)) & usable).Store(values + at);
            sum += sample & observed;
            gaps |= V.Select(observed, default, live);
            word = ((at & 63) == 0 ? 0 : word) | (ulong)V.Bits(V.Select(usable, default, live)) << (int)at;
            marks[at >> 6] = word;
        }

        return (V.Sum(sum), V.Bits(gaps) != 0);
    }

    /// <summary>Leaves a pixel to its prior.</summary>
    [MethodImpl(Inline)]
    public void Exclude(int pixel)
    {
        new Span<float>(Values(pixel), tables.Stride).Clear();
        _usable[pixel] = 0;
    }

    /// <summary>Takes a whitened pixel into the fit. False if none of its samples is usable.</summary>
    [MethodImpl(Inline)]
    public bool Include(int pixel)
    {
        _usable[pixel] = tables.LiveBands;
        for (int word = 0; word < _words; word++)
        {
            _usable[pixel] -= BitOperations.PopCount(_dropped[pixel * _words + word]);
        }

        return _usable[pixel] > 0;
    }

    /// <summary>
    /// Fits the strip under the weak prior, and leaves its systems, outliers dropped. <paramref name="rarities"/>
    /// gets 0 for an ordinary pixel, and for a rare one the score that its outliers would pass.
    /// </summary>
    [MethodImpl(Hot)]
    public void Run<V>(int strip, PixelSystems systems, float* rarities)
        where V : unmanaged, ILane<V>
    {
        int rank = tables.Rank, length = PixelSystems.Length(rank);
        Matrix loadings = tables.Loadings;
        var values = new Matrix(_values, Width, tables.Bands, tables.Stride);
        Gemm.Multiply(values, loadings, new Matrix(_rows, Width, loadings.Columns, length));
        for (int pixel = 0; pixel < Width; pixel++)
        {
            FormMatrix<V>(pixel, _rows + pixel * length + PixelSystems.MatrixStart(rank));
            rarities[pixel] = 0;
        }

        for (int at = 0; at < rank * Width; at += V.Count)
        {
            default(V).Store(PriorMeans + at);
            V.Of(tables.WeakPrecisions[at / Width]).Store(PriorPrecisions + at);
        }

        uint unsettled = (1 << Width) - 1;
        bool changed = true;
        for (int test = 0; changed; test++)
        {
            systems.Set<V>(strip, rank, _rows);
            systems.Solve<V>(strip, rank, PriorMeans, PriorPrecisions, Coefficients, Work);
            changed = false;
            if (test == 0)
            {
                Estimate();
            }

            for (uint left = test < MostTests ? unsettled : 0; left != 0; left &= left - 1)
            {
                int pixel = BitOperations.TrailingZeroCount(left);
                if (test > 0)
                {
                    Estimate<V>(pixel);
                }

                float movement = _usable[pixel] > 0 ? Test<V>(pixel, _rows + pixel * length, rarities + pixel) : 0;
                changed |= movement > 0;
                unsettled &= movement > Settled ? ~0u : ~(1u << pixel);
            }
        }
    }

    /// <summary>Puts the spectra of the <see cref="Coefficients"/> in place of the <see cref="Errors"/>.</summary>
    [MethodImpl(Inline)]
    public void Estimate() => Gemm.MultiplyTransposed(
        PixelBlock.View(Coefficients, tables.Rank), tables.Spectra, new Matrix(_errors, Width, tables.Stride));

    [MethodImpl(Inline)]
    private void Estimate<V>(int pixel)
        where V : unmanaged, ILane<V>
    {
        Matrix spectra = tables.Spectra;
        float* estimates = Errors(pixel), coefficients = Coefficients + pixel;
        for (nint at = 0; at < spectra.Columns; at += V.Count)
        {
            V sum = default;
            for (int j = 0; j < spectra.Rows; j++)
            {
                sum = V.MultiplyAdd(V.Of(coefficients[j * Width]), V.Load(spectra.Row(j) + at), sum);
            }

            sum.Store(estimates + at);
        }
    }

    // The sum of the pairs of all bands, less those of the unusable ones. It clears the marks for the outliers.
    [MethodImpl(Hot)]
    private void FormMatrix<V>(int pixel, float* matrix)
        where V : unmanaged, ILane<V>
    {
        Matrix pairs = tables.Pairs;
        float** first = _listed, last = first;
        for (int word = 0; word < _words; word++)
        {
            ulong* marks = _dropped + pixel * _words + word;
            for (ulong bits = _usable[pixel] > 0 ? *marks : 0; bits != 0; bits &= bits - 1)
            {
                *last++ = pairs.Row(word * 64 + BitOperations.TrailingZeroCount(bits));
            }

            *marks = 0;
        }

        float* all = pairs.Row(tables.Bands);
        V present = V.Of(_usable[pixel]) > default(V);
        for (nint at = 0; at < pairs.Columns; at += BandTables.PairLanes * V.Count)
        {
            V a = V.Load(all + at), b = V.Load(all + at + V.Count), c = V.Load(all + at + 2 * V.Count);
            for (float** row = first; row < last; row++)
            {
                a -= V.Load(*row + at);
                b -= V.Load(*row + at + V.Count);
                c -= V.Load(*row + at + 2 * V.Count);
            }

            (a & present).Store(matrix + at);
            (b & present).Store(matrix + at + V.Count);
            (c & present).Store(matrix + at + 2 * V.Count);
        }
    }

    // Tests each sample against the others' prediction. Returns how far its verdicts move the coefficients, squared.
    [MethodImpl(Hot)]
    private float Test<V>(int pixel, float* system, float* rarity)
        where V : unmanaged, ILane<V>
    {
        float* values = Values(pixel), errors = Errors(pixel), scores = Scores(pixel);
        float* freedoms = tables.Freedoms, strictness = tables.Strictness, slopes = tables.Slopes;
        V one = V.Of(1), energy = default, high = default;
        for (nint at = 0, bands = tables.Bands; at < bands; at += V.Count)
        {
            V value = V.Load(values + at), estimate = V.Load(errors + at), freedom = V.Load(freedoms + at);
            V variance = V.Max(V.MultiplyAdd(estimate, V.Load(slopes + at), one), V.Of(BandModel.LeastVariance));
            V residual = (value - estimate) & (V.Abs(value) > default(V)), scaled = residual / (variance * freedom);
            V error = scaled * variance, score = error * scaled * V.Load(strictness + at), outlier = score > one;
            energy = V.Select(outlier, energy, V.MultiplyAdd(scaled, residual, energy));
            high |= outlier;
            error.Store(errors + at);
            score.Store(scores + at);
        }

        // The residual of a sample that was dropped is its error already.
        ulong* dropped = _dropped + pixel * _words, verdicts = _dropped + Width * _words;
        bool any = V.Bits(high) != 0;
        for (int word = 0; word < _words; word++)
        {
            for (ulong bits = dropped[word]; bits != 0; bits &= bits - 1, any = true)
            {
                int band = word * 64 + BitOperations.TrailingZeroCount(bits);
                errors[band] *= freedoms[band];
                scores[band] *= freedoms[band] * freedoms[band];
            }
        }

        // A pixel that is off in more bands than outliers explain is rare, or is bent by its worst samples.
        float usable = _usable[pixel], expected = usable * tables.OutlierShare, limit = 1;
        float plausible = MathF.Min(expected + 3 * MathF.Sqrt(expected) + 2, usable / 2);
        int count = any ? BandMarks.MarkAbove<V>(scores, tables.Bands, limit, verdicts) : 0;
        int run = tables.ShortestRun;
        float peak = count >= run ? BandMarks.PeakOfRuns(scores, tables.Bands, run, verdicts) : 0;
        while (count > plausible && limit < 1e18f)
        {
            count = BandMarks.MarkAbove<V>(scores, tables.Bands, limit *= 4, verdicts);
        }

        *rarity = limit > 1 ? 8 * limit : V.Sum(energy) > usable + 4 * MathF.Sqrt(2 * usable) + 4 ? 1 : 0;
        *rarity = MathF.Max(*rarity, 2 * peak);
        return any ? Apply<V>(pixel, verdicts, system) : 0;
    }

    // Takes newly dropped samples out of a pixel's system, and puts acquitted ones back.
    [MethodImpl(Hot)]
    private float Apply<V>(int pixel, ulong* verdicts, float* system)
        where V : unmanaged, ILane<V>
    {
        (Matrix loadings, Matrix pairs) = (tables.Loadings, tables.Pairs);
        ulong* dropped = _dropped + pixel * _words;
        float movement = 0;
        for (int word = 0; word < _words; word++)
        {
            for (ulong bits = dropped[word] ^ verdicts[word]; bits != 0; bits &= bits - 1)
            {
                int band = word * 64 + BitOperations.TrailingZeroCount(bits);
                float sign = (dropped[word] >> band & 1) * 2f - 1, error = Errors(pixel)[band];
                AddScaled<V>(sign * Values(pixel)[band], loadings.Row(band), system, loadings.Columns);
                AddScaled<V>(sign, pairs.Row(band), system + loadings.Columns, pairs.Columns);
                movement += error * error * (1 - tables.Freedoms[band]) + 1e-6f;
            }

            dropped[word] = verdicts[word];
        }

        return movement;
    }

    [MethodImpl(Inline)]
    private static void AddScaled<V>(float scale, float* source, float* destination, nint length)
        where V : unmanaged, ILane<V>
    {
        for (nint at = 0; at < length; at += V.Count)
        {
            V.MultiplyAdd(V.Of(scale), V.Load(source + at), V.Load(destination + at)).Store(destination + at);
        }
    }
}
