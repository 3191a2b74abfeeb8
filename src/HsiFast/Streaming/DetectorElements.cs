namespace HsiFast;

/// <summary>
/// The evidence on each detector element, as a row along the bands for each column. An element is dead while it
/// repeats one value. Its offset shows in the mean error of predicting it from the pixel's other bands, so whatever
/// the model can explain, such as a road along the track, is no offset.
/// </summary>
internal sealed unsafe class DetectorElements(int columns, BandTables tables, Workspace workspace)
{
    /// <summary>The repeats that make an element dead. Even noise of half a count rarely gives so many.</summary>
    public const int DeadRun = 12;

    public const float LeastTrust = 1e-6f;

    // The recent errors are a mean over about sixteen visits, so noise gives them a deviation of 0.18.
    private const float RecentGain = 1f / 16, Changed = 0.8f, Stirred = 0.4f;

    private readonly Matrix _last = Take(workspace, columns, tables), _runs = Take(workspace, columns, tables);
    private readonly Matrix _recent = Take(workspace, columns, tables);
    private readonly float* _stirred = workspace.Take<float>(columns);

    /// <summary>What is subtracted from each sample, in the lines' units; NaN for a dead element.</summary>
    public Matrix Offsets { get; } = Take(workspace, columns, tables);

    /// <summary>Each element's mean error, its offset included, in the lines' units.</summary>
    public Matrix Means { get; } = Take(workspace, columns, tables);

    /// <summary>The reciprocal variance of each mean, in units of the noise.</summary>
    public Matrix Trusts { get; } = Take(workspace, columns, tables);

    public void Reset()
    {
        foreach (Matrix table in (ReadOnlySpan<Matrix>)[_last, _runs, _recent, Offsets, Means, Trusts])
        {
            table.Clear();
        }

        new Span<float>(_stirred, columns).Clear();
    }

    /// <summary>Counts the repeats of a pixel's samples, and marks the elements that have died or come back.</summary>
    [MethodImpl(Hot)]
    public void Watch<V>(int column, float* samples, Observer observer)
        where V : unmanaged, ILane<V>
    {
        float* last = _last.Row(column), runs = _runs.Row(column), offsets = Offsets.Row(column);
        var rule = new Observer.Rule<V>(observer);
        for (nint at = 0, bands = tables.Bands; at < bands; at += V.Count)
        {
            V sample = at + V.Count <= bands ? V.Load(samples + at) : V.LoadPart(samples + at, (int)(bands - at));
            V observed = rule.IsObserved(sample), before = V.Load(last + at), run = V.Load(runs + at);
            V offset = V.Load(offsets + at), most = V.Of(DeadRun);
            run = V.Select(observed, V.Min(run + V.Of(1), most) & V.Equal(sample, before), run);
            V.Select(run < most, offset & V.Equal(offset, offset), V.Of(float.NaN)).Store(offsets + at);
            V.Select(observed, sample, before).Store(last + at);
            run.Store(runs + at);
        }
    }

    /// <summary>Adds a fitted pixel's errors to its elements' means.</summary>
    [MethodImpl(Hot)]
    public void Add<V>(int column, QuickFit fit, float rarity, float decay)
        where V : unmanaged, ILane<V>
    {
        int pixel = column % PixelBlock.Width;
        float* offsets = Offsets.Row(column), means = Means.Row(column), trusts = Trusts.Row(column);
        float* recents = _recent.Row(column), values = fit.Values(pixel), errors = fit.Errors(pixel);
        float* scores = fit.Scores(pixel), gains = tables.Gains, noises = tables.Noises, freedoms = tables.Freedoms;

        // When many of a column's bands stir at once, the scene has changed and not the detector.
        V changed = V.Of(3 * _stirred[column] < tables.LiveBands ? Changed : float.MaxValue);
        V one = V.Of(1), count = default, belief = V.Of(rarity > 1 ? 8 / rarity : 1);
        for (nint at = 0, bands = tables.Bands; at < bands; at += V.Count)
        {
            V usable = V.Abs(V.Load(values + at)) > default(V), error = V.Load(errors + at), mean = V.Load(means + at);
            V step = V.MultiplyAdd(V.Load(offsets + at) - mean, V.Load(gains + at), error) & usable;
            V freedom = V.Load(freedoms + at) & usable;

            // A strong stripe is all outliers, so these keep a little weight, of bounded influence.
            V trust = V.Max(belief & (V.Load(scores + at) <= one), V.Of(0.5f) / (one + V.Abs(error))) * freedom;
            V recent = V.Load(recents + at), news = LaneMath.Clamp(step * freedom, V.Of(-2), V.Of(2));
            recent = V.MultiplyAdd((news - recent) & usable, V.Of(RecentGain), recent);
            V kept = V.Select(V.Abs(recent) > changed, V.Of(0.6f), V.Of(decay));
            V total = V.MultiplyAdd(V.Load(trusts + at), kept, trust + V.Of(LeastTrust));
            V.MultiplyAdd(step * (trust / total), V.Load(noises + at), mean).Store(means + at);
            total.Store(trusts + at);
            recent.Store(recents + at);
            count += one & (V.Abs(recent) > V.Of(Stirred));
        }

        _stirred[column] = V.Sum(count);
    }

    private static Matrix Take(Workspace workspace, int columns, BandTables tables) =>
        Matrix.Take(workspace, columns, tables.Stride);
}
