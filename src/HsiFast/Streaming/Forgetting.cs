namespace HsiFast;

/// <summary>
/// How many pixels the model remembers. Few at first, so that it leaves its poor start behind; then all it is given,
/// up to the horizon; and few again when line after line does not fit it.
/// </summary>
internal sealed class Forgetting(int horizon, int pixelsPerLine)
{
    // The start lasts until both of these are reached.
    private static readonly int StartLines = (int)Tune.Get("SL", 24), StartPixels = (int)Tune.Get("SP", 1024);

    // The updates that must fit badly before the memory is cut.
    private const int Patience = 12;

    private readonly double _least = Math.Max(Tune.Get("LM", 2) * pixelsPerLine, Tune.Get("LP", 96));
    private int _misfits;

    /// <summary>The remembered lines.</summary>
    public double Lines { get; private set; }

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
        (Memory, Lines, Decay, Now, _misfits) = (0, 0, 0, 0, 0);
        StartOver();
    }

    public void StartOver() => SettlesAt = Now + StartLength;

    /// <summary>Takes in some lines, of which so many pixels were learned.</summary>
    [MethodImpl(Hot)]
    public void Advance(int lines, int pixels, bool fitted)
    {
        _misfits = fitted ? Math.Max(_misfits - 1, 0) : Math.Min(_misfits + 1, Patience + 4);
        double decay = !IsSettled ? 0 : _misfits > Patience ? 0.7 : (horizon - lines) / Lines;
        double least = IsSettled && _misfits <= Patience ? Math.Max(_least, StartPixels) : _least;
        Decay = Memory > 0 ? Math.Min(Math.Max(decay, (least - pixels) / Memory), 1 - Tune.G * pixels / Memory) : 0;
        (Memory, Lines) = (Decay * Memory + pixels, Decay * Lines + lines);

        // A line with few usable pixels still counts for a quarter, or a mostly masked sensor would learn for ever.
        Now += Math.Max(pixels, lines * pixelsPerLine / 4);
    }
}

internal static class Tune
{
    public static readonly float G = Get("G", 0), A = Get("A", 0), B = Get("B", 0), C = Get("C", 0), D = Get("D", 0), E = Get("E", 0), F = Get("F", 0);
    public static readonly int P1 = (int)Get("P1", 1), P2 = (int)Get("P2", 1);
    public static float Get(string name, float value) => Environment.GetEnvironmentVariable("T_" + name) is { } text ? float.Parse(text) : value;
}
