namespace HsiFast;

/// <summary>
/// How many pixels the model remembers. Few at first, so that it leaves its poor start behind; then all it is given,
/// up to the horizon; and few again when line after line does not fit it.
/// </summary>
internal sealed class Forgetting(int horizon, int pixelsPerLine)
{
    // The start lasts until both of these are reached.
    private const int StartLines = 24, StartPixels = 1024;

    private const int Patience = 16;

    private readonly double _least = Math.Max(2 * pixelsPerLine, 96);
    private readonly double _most = Math.Max((double)horizon * pixelsPerLine, StartPixels);
    private int _misfits;

    /// <summary>The remembered pixels, the present line's included.</summary>
    public double Memory { get; private set; }

    /// <summary>The share of the past that outlives the present line.</summary>
    public double Decay { get; private set; }

    /// <summary>A clock that runs from 0 to <see cref="StartLength"/> during the start, and on at that pace.</summary>
    public long Now { get; private set; }

    /// <summary>The length of the start on <see cref="Now"/>.</summary>
    public long StartLength => Math.Max((long)StartLines * pixelsPerLine, StartPixels);

    /// <summary>When the memory may grow again.</summary>
    public long SettlesAt { get; private set; }

    public bool IsSettled => Now >= SettlesAt;

    public void Reset()
    {
        (Memory, Decay, Now, _misfits) = (0, 0, 0, 0);
        StartOver();
    }

    public void StartOver() => SettlesAt = Now + StartLength;

    /// <summary>Takes in a line of which so many pixels were learned.</summary>
    [MethodImpl(Hot)]
    public void Advance(int pixels, bool fitted)
    {
        _misfits = fitted ? Math.Max(_misfits - 1, 0) : Math.Min(_misfits + 1, Patience + 4);
        double limit = !IsSettled ? _least : _misfits > Patience ? Math.Max(0.7 * Memory, _least) : _most;
        double memory = Math.Min(Memory + pixels, limit);
        memory = Math.Max(memory, pixels);
        (Decay, Memory) = (Memory > 0 ? (memory - pixels) / Memory : 0, memory);

        // A line with few usable pixels still counts for a quarter, or a mostly masked sensor would learn for ever.
        Now += Math.Max(pixels, pixelsPerLine / 4);
    }
}
