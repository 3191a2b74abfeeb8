using static StbTrueTypeSharp.StbTrueType;

namespace HsiFast.Cli;

internal enum Anchor
{
    Left,
    Centre,
    Right,
}

/// <summary>Text in an embedded font, so that a machine needs none of its own. It has only ASCII.</summary>
internal static unsafe class Lettering
{
    public const float Small = 14, Normal = 17;

    private static readonly stbtt_fontinfo Font = Load();

    public static float Width(string text, float size) => Printable(text).Sum(letter => Advance(letter, size));

    /// <summary>Draws one line; <paramref name="y"/> is its baseline.</summary>
    public static void Text(
        this Canvas canvas,
        string text,
        float x,
        int y,
        float size,
        Colour colour,
        Anchor anchor = default)
    {
        float scale = stbtt_ScaleForPixelHeight(Font, size);
        x -= Width(text, size) * (int)anchor / 2;
        foreach (char letter in Printable(text))
        {
            int left, top, right, bottom;
            stbtt_GetCodepointBitmapBoxSubpixel(Font, letter, scale, scale, x % 1, 0, &left, &top, &right, &bottom);
            int width = right - left;
            byte[] coverage = new byte[width * (bottom - top)];
            fixed (byte* bitmap = coverage)
            {
                stbtt_MakeCodepointBitmapSubpixel(
                    Font, bitmap, width, bottom - top, width, scale, scale, x % 1, 0, letter);
            }

            for (int i = 0; i < coverage.Length; i++)
            {
                canvas.Paint((int)x + left + i % width, y + top + i / width, colour, coverage[i] / 255f);
            }

            x += Advance(letter, size);
        }
    }

    private static IEnumerable<char> Printable(string text) =>
        text.Select(letter => letter is >= ' ' and <= '~' ? letter : letter is '\u00b5' or '\u03bc' ? 'u' : '?');

    private static float Advance(char letter, float size)
    {
        int advance, bearing;
        stbtt_GetCodepointHMetrics(Font, letter, &advance, &bearing);
        return advance * stbtt_ScaleForPixelHeight(Font, size);
    }

    private static stbtt_fontinfo Load()
    {
        using Stream resource = typeof(Lettering).Assembly.GetManifestResourceStream("font")!;
        byte[] font = new byte[resource.Length];
        resource.ReadExactly(font);
        return CreateFont(font, 0);
    }
}
