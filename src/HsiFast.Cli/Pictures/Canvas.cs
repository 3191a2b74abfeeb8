using System.Drawing;

namespace HsiFast.Cli;

/// <summary>An RGB picture to draw on. Whatever falls outside it is dropped.</summary>
internal sealed class Canvas
{
    public Canvas(int width, int height)
    {
        (Width, Height, Pixels) = (width, height, new byte[3 * width * height]);
        Array.Fill(Pixels, byte.MaxValue);
    }

    public int Width { get; }

    public int Height { get; }

    public byte[] Pixels { get; }

    public void Paint(int x, int y, Colour colour, float opacity = 1)
    {
        if ((uint)x < Width && (uint)y < Height)
        {
            int at = 3 * (y * Width + x);
            (Pixels[at], Pixels[at + 1], Pixels[at + 2]) =
                Colour.Mix(new(Pixels[at], Pixels[at + 1], Pixels[at + 2]), colour, opacity);
        }
    }

    public void Fill(Rectangle area, Colour colour)
    {
        for (int y = area.Top; y < area.Bottom; y++)
        {
            for (int x = area.Left; x < area.Right; x++)
            {
                Paint(x, y, colour);
            }
        }
    }

    public void Frame(Rectangle area, Colour colour)
    {
        Fill(area with { Height = 1 }, colour);
        Fill(area with { Width = 1 }, colour);
        Fill(area with { Y = area.Bottom - 1, Height = 1 }, colour);
        Fill(area with { X = area.Right - 1, Width = 1 }, colour);
    }

    /// <summary>A smooth line through points, within an area. It breaks at a point that is not finite.</summary>
    public void Line(IReadOnlyList<PointF> points, Rectangle area, Colour colour, float width, float opacity = 1)
    {
        // Coverage is gathered first, so that joints are not painted twice.
        float[] coverage = new float[area.Width * area.Height];
        for (int i = 0; i < points.Count; i++)
        {
            if (float.IsFinite(points[i].Y))
            {
                PointF from = i > 0 && float.IsFinite(points[i - 1].Y) ? points[i - 1] : points[i];
                Cover(coverage, area, from, points[i], width);
            }
        }

        for (int i = 0; i < coverage.Length; i++)
        {
            if (coverage[i] > 0)
            {
                Paint(area.X + i % area.Width, area.Y + i / area.Width, colour, opacity * Math.Min(coverage[i], 1));
            }
        }
    }

    private static void Cover(float[] coverage, Rectangle area, PointF from, PointF to, float width)
    {
        (float dx, float dy) = (to.X - from.X, to.Y - from.Y);
        int left = (int)Math.Max(Math.Min(from.X, to.X) - width, area.Left);
        int right = (int)Math.Min(Math.Max(from.X, to.X) + width, area.Right - 1);
        int top = (int)Math.Max(Math.Min(from.Y, to.Y) - width, area.Top);
        int bottom = (int)Math.Min(Math.Max(from.Y, to.Y) + width, area.Bottom - 1);
        for (int y = top; y <= bottom; y++)
        {
            for (int x = left; x <= right; x++)
            {
                (float px, float py) = (x + 0.5f - from.X, y + 0.5f - from.Y);
                float along = Math.Clamp((px * dx + py * dy) / (dx * dx + dy * dy + 1e-6f), 0, 1);
                ref float covered = ref coverage[(y - area.Y) * area.Width + x - area.X];
                covered = Math.Max(covered, width / 2 + 0.5f - float.Hypot(px - along * dx, py - along * dy));
            }
        }
    }
}
