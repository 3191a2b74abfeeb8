namespace HsiFast;

/// <summary>Decides, after a line's first pass, whether the model should learn from it.</summary>
internal sealed unsafe class LineGate(int columns, SpectralModel model, LineParts parts)
{
    // More wild lines in a row than this are no accident, but another scene or another gain.
    private const int LongestAccident = 8;

    private int _wildLines;

    /// <summary>The last line was like nothing known, and is taken for an accident.</summary>
    public bool SawAccident => _wildLines is > 0 and <= LongestAccident;

    public void Reset() => _wildLines = 0;

    [MethodImpl(Hot)]
    public bool Admits<V>(in LineView line, PixelMarks marks, bool isLearning, StripWorker reader)
        where V : unmanaged, ILane<V>
    {
        float balance = 0;
        for (int column = 0; column < columns && model.Rank > 0; column++)
        {
            balance += parts.Pixels.Fitted[column] * (parts.Pixels.Rarities[column] >= QuickFit.Wild ? 1 : -1);
        }

        _wildLines = balance > 0 ? Math.Min(_wildLines + 1, LongestAccident + 1) : 0;

        // In a very short line, a repeat may well be chance.
        bool repeats = (marks & PixelMarks.Fresh) == 0 && columns >= 4;
        bool blank = !isLearning && IsFeatureless() && IsExtreme(reader.Read<V>(line, columns / 2 / PixelBlock.Width));
        return !(SawAccident || repeats || blank);
    }

    // The scene had contrast, and this line has none.
    [MethodImpl(Hot)]
    private bool IsFeatureless()
    {
        double variance = 0;
        for (int j = 0; j < model.Rank; j++)
        {
            variance = Math.Max(variance, model.Variances[j]);
            if (parts.Prior.Contrast(j) > 3)
            {
                return false;
            }
        }

        return columns >= 8 && variance >= 16;
    }

    // As dark as anything that was seen, like a closed shutter; or brighter than all of it, like a blinded sensor.
    // It is inlined, so that its first use compiles nothing.
    [MethodImpl(Inline)]
    private bool IsExtreme(Matrix samples)
    {
        int dark = 0, bright = 0, all = 0;
        for (int pixel = 0; pixel < samples.Rows; pixel++)
        {
            BandModel* band = model.Bands;
            for (float* sample = samples.Row(pixel), end = sample + samples.Columns; sample < end; sample++, band++)
            {
                if (band->IsLive && parts.Observer.IsObserved(*sample))
                {
                    dark += *sample <= band->Low + 4 * band->Noise ? 1 : 0;
                    bright += *sample > band->High ? 1 : 0;
                    all++;
                }
            }
        }

        return 4 * Math.Max(dark, bright) > 3 * all;
    }
}
