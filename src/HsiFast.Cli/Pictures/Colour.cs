namespace HsiFast.Cli;

internal readonly record struct Colour(byte Red, byte Green, byte Blue)
{
    public static Colour White => new(255, 255, 255);

    public static Colour Ink => new(32, 36, 44);

    public static Colour Faint => new(104, 112, 124);

    public static Colour Grid => new(228, 231, 236);

    public static Colour Missing => new(214, 200, 228);

    public static Colour Cold => new(0, 104, 178);

    public static Colour Hot => new(213, 84, 0);

    public static Colour Leaf => new(0, 148, 105);

    public static Colour Mix(Colour from, Colour to, float share) => new(
        (byte)(from.Red + (to.Red - from.Red) * share + 0.5f),
        (byte)(from.Green + (to.Green - from.Green) * share + 0.5f),
        (byte)(from.Blue + (to.Blue - from.Blue) * share + 0.5f));

    /// <summary>From levels of 0 to 1. A NaN among them gives the colour of missing data.</summary>
    public static Colour Of(float red, float green, float blue) =>
        float.IsNaN(red + green + blue) ? Missing : new(Level(red), Level(green), Level(blue));

    /// <summary>Blue at 0, white at one half and orange at 1.</summary>
    public static Colour Diverging(float level) =>
        float.IsNaN(level) ? Missing : Mix(White, level < 0.5f ? Cold : Hot, Math.Min(Math.Abs(2 * level - 1), 1));

    // 64 levels are as many as the eye tells apart in a noisy image, and make a much smaller file.
    private static byte Level(float level) => (byte)(MathF.Round(Math.Clamp(level, 0, 1) * 63) * (255f / 63) + 0.5f);
}
