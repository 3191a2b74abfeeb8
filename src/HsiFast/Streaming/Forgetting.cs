namespace HsiFast;

/// <summary>
/// How many pixels the model remembers. Few at first, so that it leaves its poor start behind; then more and more, up
/// to the horizon; and fewer again while the lines hold things that it does not know.
/// </summary>
internal sealed class Forgetting(int horizon, int pixelsPerLine)
{
    // The start lasts until both of these are reached.
    private const int StartLines = 20, StartPixels = 1024;

    // After so many updates in which most pixels were strange, the scene or the sensor is another one.
    private const int Patience = 12;

    private readonly double _least = Math.Max(2.5 * pixelsPerLine, 96);
    private double _lastSurprise, _usualSurprise;
    private long _settlesAt;
    private int _misfits;

    /// <summary>The remembered pixels, the latest included.</summary>
    public double Memory { get; private set; }

    /// <summary>The remembered lines.</summary>
    public double Lines { get; private set; }

    /// <summary>The share of the past that outlived the last update.</summary>
    public double Decay { get; private set; }

    /// <summary>A clock that counts the pixels learned.</summary>
    public long Now { get; private set; }

    /// <summary>The length of the start on that clock.</summary>
    public long StartLength { get; } = Math.Max((long)StartLines * pixelsPerLine, StartPixels);

    /// <summary>The start is over, so the memory may grow.</summary>
    public bool IsSettled => Now >= _settlesAt;

    /// <summary>The model is starting, and still takes much of the signal for noise.</summary>
    public bool IsNoiseFalling { get; private set; }

    /// <summary>The first start is over, or has taken twice its time.</summary>
    public bool HasSettled { get; private set; }

    public void Reset()
    {
        (Memory, Lines, Decay, Now, _misfits, _lastSurprise, _usualSurprise) = (0, 0, 0, 0, 0, 0, 0);
        (IsNoiseFalling, HasSettled) = (true, false);
        StartOver();
    }

    public void StartOver() => _settlesAt = Now + StartLength;

    /// <summary>
    /// Takes in some lines, of which so many pixels were learned, and such a share of those was rare.
    /// </summary>
    [MethodImpl(Hot)]
    public void Advance(int lines, int pixels, double rareShare, bool tooQuiet)
    {
        double surprise = tooQuiet ? 1 : rareShare;
        // One strange line is an accident, and what is always there is no news.
        double news = Math.Min(surprise, _lastSurprise) - _usualSurprise - 0.01;
        _lastSurprise = surprise;
        _usualSurprise += (surprise - _usualSurprise) * Math.Min(lines / 64.0, 1) + 1e-12;
        _misfits = surprise < 0.5 ? Math.Max(_misfits - 1, 0) : _misfits + 1;
        if (_misfits > Patience)
        {
            _misfits = 0;
            StartOver();
        }

        // The start goes on for a while after the noise has stopped falling.
        IsNoiseFalling = tooQuiet && !IsSettled;
        _settlesAt = IsNoiseFalling ? Math.Max(_settlesAt, Now + StartLength / 2) : _settlesAt;
        double decay = IsSettled ? Math.Min((horizon - lines) / Lines, 1 - Math.Clamp(4 * news, 0, 0.15)) : 0.3;
        double least = IsSettled ? Math.Max(_least, StartPixels) : IsNoiseFalling ? 0.5 * _least : _least;

        // Growing at half the pace keeps the oldest lines, which were fitted worst, on the wane.
        double kept = Math.Min(Math.Max(decay * Memory, least - pixels), Memory - 0.5 * pixels);
        Decay = Memory > 0 ? Math.Max(kept / Memory, 0) : 0;
        (Memory, Lines) = (Decay * Memory + pixels, Decay * Lines + lines);

        // A line with few usable pixels still counts for a quarter, or a mostly masked sensor would learn for ever.
        Now += Math.Max(pixels, lines * pixelsPerLine / 4);
        HasSettled |= IsSettled || Now >= 2 * StartLength;
    }
}
