using System.Drawing;

namespace HsiFast.Cli;

/// <summary>A line of a chart. One with a label is listed in the legend.</summary>
internal sealed record Series(float[] Values, Colour Colour, string? Label = null, bool Faint = false);

/// <summary>Values by band, as lines with a grid, axes and a legend.</summary>
internal sealed class Chart(double[] positions, string positionName)
{
    private const int LeftMargin = 52, BottomMargin = 40;

    /// <summary>The vertical axis is logarithmic, and its ends must be above zero.</summary>
    public bool Logarithmic { get; init; }

    /// <summary>The vertical axis spans at least the given values; what lies far beyond is cut off.</summary>
    public void Draw(Canvas canvas, Rectangle area, IReadOnlyList<Series> lines, float low, float high)
    {
        var plot = new Rectangle(area.X + LeftMargin, area.Y, area.Width - LeftMargin, area.Height - BottomMargin);
        var across = new Scale(positions.Min(), positions.Max(), plot.Left, plot.Right - 1);
        var up = new Scale(Height(low), Height(high) + 0.15 * (Height(high) - Height(low)), plot.Bottom - 1, plot.Top);
        foreach (double tick in across.Ticks(plot.Width / 60, leastStep: positionName == "band" ? 1 : 0))
        {
            canvas.Fill(plot with { X = (int)across.Pixel(tick), Width = 1 }, Colour.Grid);
            canvas.Text(
                $"{tick:G6}", across.Pixel(tick), plot.Bottom + 16, Lettering.Small, Colour.Faint, Anchor.Centre);
        }

        foreach (double tick in up.Ticks(6, leastStep: Logarithmic ? 1 : 0))
        {
            (int y, double value) = ((int)up.Pixel(tick), Logarithmic ? Math.Pow(10, tick) : tick);
            canvas.Fill(plot with { Y = y, Height = 1 }, Colour.Grid);
            canvas.Text($"{value:G6}", plot.Left - 6, y + 4, Lettering.Small, Colour.Faint, Anchor.Right);
        }

        canvas.Text(
            positionName, plot.X + plot.Width / 2, area.Bottom - 4, Lettering.Small, Colour.Faint, Anchor.Centre);
        double usualStep = Thumbnail.Quantile(positions.Zip(positions.Skip(1), (a, b) => (float)(b - a)), 0.5);
        foreach (Series line in lines.OrderBy(line => !line.Faint))
        {
            List<PointF> points = [];
            for (int band = 0; band < positions.Length; band++)
            {
                // The line breaks where a sensor skips wavelengths, or its next detector starts further back.
                if (band > 0 && (positions[band] - positions[band - 1]) / usualStep is < 0 or > 8)
                {
                    points.Add(new(0, float.NaN));
                }

                points.Add(new(across.Pixel(positions[band]), up.Pixel(Height(line.Values[band]))));
            }

            (float width, float opacity) = line.Faint ? (1, 0.35f) : (positions.Length > 1 ? 2 : 8, 1f);
            canvas.Line(points, plot, line.Colour, width, opacity);
        }

        canvas.Frame(plot, Colour.Faint);
        DrawLegend(canvas, plot, lines);
    }

    private double Height(double value) => Logarithmic ? Math.Log10(value) : value;

    private static void DrawLegend(Canvas canvas, Rectangle plot, IReadOnlyList<Series> lines)
    {
        int x = plot.Left + 6;
        foreach (Series line in lines.Where(line => line.Label is not null))
        {
            int width = 34 + (int)Lettering.Width(line.Label!, Lettering.Small);
            canvas.Fill(new(x, plot.Top + 4, width, 18), Colour.White);
            canvas.Fill(new(x + 4, plot.Top + 12, 16, 3), line.Colour);
            canvas.Text(line.Label!, x + 25, plot.Top + 18, Lettering.Small, Colour.Ink);
            x += width;
        }
    }

    private readonly struct Scale(double low, double high, int lowPixel, int highPixel)
    {
        private readonly double _low = high > low ? low : low - Math.Max(Math.Abs(low), 1);
        private readonly double _span = high > low ? high - low : 2 * Math.Max(Math.Abs(low), 1);

        // Far values are brought in, so that a line to them stays steep and cheap to draw.
        public float Pixel(double value) =>
            (float)(lowPixel + 0.5 + Math.Clamp((value - _low) / _span, -10, 10) * (highPixel - lowPixel));

        /// <summary>At most about this many multiples of 1, 2 or 5 times a power of ten.</summary>
        public IEnumerable<double> Ticks(int most, double leastStep)
        {
            double least = Math.Max(_span / most, leastStep), power = Math.Pow(10, Math.Floor(Math.Log10(least)));
            double step = power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
            (double first, double end) = (Math.Ceiling(_low / step), _low + _span);
            return Enumerable.Range(0, most + 1).Select(i => (first + i) * step).Where(tick => tick <= end);
        }
    }
}
