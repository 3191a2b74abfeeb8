namespace HsiFast;

/// <summary>
/// Some strips spread evenly over a line. They move on with each turn, so that every strip has its share.
/// </summary>
internal readonly struct StripChoice(int strips, int most, long turn)
{
    private readonly int _first = (int)(turn % strips);

    public int Count { get; } = Math.Min(strips, most);

    public int this[int index]
    {
        [MethodImpl(Inline)]
        get => (_first + (int)((long)index * strips / Count)) % strips;
    }

    [MethodImpl(Inline)]
    public bool Contains(int strip)
    {
        long distance = (strip - _first + strips) % strips, index = (distance * Count + strips - 1) / strips;
        return index * strips / Count == distance;
    }
}
