using System.Drawing;

namespace HsiFast.Cli;

/// <summary>One picture of a noisy cube and, if there is one, its restoration.</summary>
internal sealed class Preview
{
    private const int Side = Thumbnail.Side, Gap = 16, Caption = 28, Heading = 36, ChartHeight = 300;
    private static readonly Colour[] Marks = [Colour.Hot, Colour.Cold, Colour.Leaf];

    private readonly Thumbnail _noisy;
    private readonly Thumbnail? _restored;
    private readonly CubeMetadata _metadata;
    private readonly PreviewChoices _choices;
    private readonly List<int> _pixels;
    private readonly Size _image;
    private readonly Canvas _canvas;

    private Preview(Thumbnail noisy, Thumbnail? restored, CubeMetadata metadata)
    {
        (_noisy, _restored, _metadata) = (noisy, restored, metadata);
        _choices = new PreviewChoices(noisy, Best, metadata);
        _pixels = _choices.ChoosePixels();
        double zoom = (double)Side / Math.Max(noisy.Shape.Rows, noisy.Shape.Columns);
        _image = new((int)Math.Max(noisy.Shape.Columns * zoom, 8), (int)Math.Max(noisy.Shape.Rows * zoom, 8));
        int height = restored is null
            ? Heading + 2 * (Caption + Math.Max(_image.Height, ChartHeight)) + Gap
            : Heading + 2 * Caption + _image.Height + Math.Max(_image.Height, ChartHeight) + Gap;
        _canvas = new Canvas(Left(restored is null ? 3 : 4), height + Gap / 2);
    }

    private Thumbnail Best => _restored ?? _noisy;

    public static Canvas Draw(Thumbnail noisy, Thumbnail? restored, CubeMetadata metadata, string title)
    {
        var preview = new Preview(noisy, restored, metadata);
        preview._canvas.Text(title, Gap, 26, Lettering.Normal + 2, Colour.Ink);
        if (restored is null)
        {
            preview.DrawAlone();
        }
        else
        {
            preview.DrawBeforeAndAfter(restored);
        }

        return preview._canvas;
    }

    private static int Left(int panel) => Gap + panel * (Side + Gap);

    private void DrawAlone()
    {
        int top = Heading + Caption,
            height = Math.Max(_image.Height, ChartHeight),
            below = top + height + Caption + Gap / 2;
        DrawColours(new(Left(0), top), "False colour", _noisy);
        DrawBand(new(Left(0), below), "Noisiest", _noisy);
        DrawSpectra(new(Left(1), top, 2 * Side + Gap, height));
        DrawNoise(new(Left(1), below, 2 * Side + Gap, height));
    }

    private void DrawBeforeAndAfter(Thumbnail restored)
    {
        int top = Heading + Caption, below = top + _image.Height + Caption + Gap / 2;
        DrawColours(new(Left(0), top), "Noisy", _noisy);
        DrawColours(new(Left(1), top), "Restored", restored);
        DrawBand(new(Left(2), top), "Noisiest", _noisy);
        DrawBand(new(Left(3), top), "Restored", restored);

        var chart = new Rectangle(Left(0), below, (3 * Side + Gap) / 2, Math.Max(_image.Height, ChartHeight));
        DrawSpectra(chart);
        DrawNoise(chart with { X = chart.Right + Gap });
        float[] residual = Residual(restored, _choices.Noisiest, int.MaxValue);
        float reach = Math.Max(Thumbnail.Quantile(residual.Select(Math.Abs), 0.99), 1e-30f);
        DrawImage(
            new(Left(3), below), "Residual", $"band {_choices.Noisiest + 1}, within +/-{Units.Round(reach, 2)}",
            pixel => Colour.Diverging(0.5f + MathF.Round(16 * residual[pixel] / reach) / 32));
    }

    private float[] Residual(Thumbnail restored, int band, int most) =>
        [.. _noisy.Band(band, most).Zip(restored.Band(band, most), (before, after) => before - after)];

    // Before and after share one stretch, so that they can be compared.
    private float[] Stretch(Thumbnail cube, int band)
    {
        float[] reference = Best.Band(band, 9973);
        (float low, float high) = (Thumbnail.Quantile(reference, 0.01), Thumbnail.Quantile(reference, 0.99));
        return [.. cube.Band(band).Select(value => high > low ? (value - low) / (high - low) : 0.5f + 0 * value)];
    }

    private void DrawColours(Point corner, string caption, Thumbnail cube)
    {
        float[][] planes = [.. _choices.Colours.Select(band => Stretch(cube, band))];
        DrawImage(
            corner, caption, "bands " + string.Join(", ", _choices.Colours.Select(band => band + 1)),
            pixel => Colour.Of(planes[0][pixel], planes[1][pixel], planes[2][pixel]));
        for (int i = 0; i < _pixels.Count && ReferenceEquals(cube, Best); i++)
        {
            (int row, int column) = Math.DivRem(_pixels[i], cube.Shape.Columns);
            var mark = new Rectangle(
                corner.X + (int)((column + 0.5) * _image.Width / cube.Shape.Columns),
                corner.Y + (int)((row + 0.5) * _image.Height / cube.Shape.Rows), 1, 1);
            _canvas.Fill(Rectangle.Inflate(mark, 5, 5), Colour.White);
            _canvas.Fill(Rectangle.Inflate(mark, 3, 3), Marks[i]);
        }
    }

    private void DrawBand(Point corner, string caption, Thumbnail cube)
    {
        int band = _choices.Noisiest;
        float[] levels = Stretch(cube, band);
        string wavelength = _metadata.Wavelengths is { } all ? $" ({all[band]:G4}{Unit(" ")})" : "";
        DrawImage(corner, caption, $"band {band + 1}{wavelength}", pixel =>
            Colour.Of(levels[pixel], levels[pixel], levels[pixel]));
    }

    private void DrawImage(Point corner, string caption, string detail, Func<int, Colour> colourOf)
    {
        DrawCaption(corner, caption, detail);
        (int rows, int columns) = (_noisy.Shape.Rows, _noisy.Shape.Columns);
        for (int y = 0; y < _image.Height; y++)
        {
            for (int x = 0; x < _image.Width; x++)
            {
                _canvas.Paint(
                    corner.X + x,
                    corner.Y + y,
                    colourOf(y * rows / _image.Height * columns + x * columns / _image.Width));
            }
        }
    }

    private void DrawCaption(Point corner, string caption, string detail)
    {
        _canvas.Text(caption, corner.X, corner.Y - 8, Lettering.Normal, Colour.Ink);
        _canvas.Text(
            detail,
            corner.X + Lettering.Width(caption, Lettering.Normal) + 10,
            corner.Y - 8,
            Lettering.Small,
            Colour.Faint);
    }

    private void DrawSpectra(Rectangle area)
    {
        List<Series> lines =
        [
            .. _pixels.Select((pixel, i) => new Series(Shown(Best.Spectrum(pixel)), Marks[i], Place(pixel))),
            .. _restored is null
                ? []
                : _pixels.Select((pixel, i) => new Series(Shown(_noisy.Spectrum(pixel)), Marks[i], Faint: true)),
        ];
        DrawChart(
            area,
            "Spectra",
            "at row, column" + (_restored is null ? "" : "; the noisy ones are faint"),
            lines,
            fromZero: false);

        string Place(int pixel) => $"{Best.Origin(pixel).Row + 1}, {Best.Origin(pixel).Column + 1}";
    }

    private void DrawNoise(Rectangle area)
    {
        List<Series> lines = [new(Shown(_choices.Noise), Colour.Cold, "Gaussian part, estimated")];
        if (_restored is { } restored)
        {
            float[] removed = [.. _choices.Noise.Select((_, band) => RootMeanSquare(Residual(restored, band, 4999)))];
            lines.Insert(0, new(Shown(removed), Colour.Hot, "all that was removed"));
        }

        DrawChart(area, "Noise by band", "root mean square", lines, fromZero: true);

        static float RootMeanSquare(float[] values) =>
            (float)Math.Sqrt(values.Where(float.IsFinite).Average(value => (double?)value * value) ?? double.NaN);
    }

    private void DrawChart(Rectangle area, string caption, string detail, List<Series> lines, bool fromZero)
    {
        DrawCaption(area.Location, caption, detail);
        float[] values =
        [
            .. lines.Where(line => !line.Faint).SelectMany(line => line.Values).Where(float.IsFinite).DefaultIfEmpty(),
        ];
        (float low, float high) = (values.Min(), values.Max());
        bool logarithmic = fromZero && low > 0 && high > 12 * Thumbnail.Quantile(values, 0.5);
        float margin = (_restored is null ? 0.03f : 0.15f) * (high - low);
        (low, high) = logarithmic ? (low / 2, high) : fromZero ? (0, high) : (low - margin, high + margin);

        (IEnumerable<double> positions, string name) =
            _metadata.Wavelengths is { } all && all.All(double.IsFinite) && all[0] != all[^1]
            ? (all, "wavelength" + Unit(", "))
            : (Enumerable.Range(1, _noisy.Shape.Bands).Select(band => (double)band), "band");
        new Chart([.. positions], name) { Logarithmic = logarithmic }.Draw(_canvas, area, lines, low, high);
    }

    private float[] Shown(float[] values) =>
        [.. values.Select((value, band) => Array.BinarySearch(_choices.Bands, band) >= 0 ? value : float.NaN)];

    private string Unit(string before) => _metadata.WavelengthUnits?.ToLowerInvariant() switch
    {
        "nanometers" or "nanometres" => before + "nm",
        "micrometers" or "micrometres" or "microns" => before + "um",
        null or "unknown" or { Length: > 12 } => "",
        _ => before + _metadata.WavelengthUnits,
    };
}
