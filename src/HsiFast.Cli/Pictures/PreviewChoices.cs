namespace HsiFast.Cli;

/// <summary>The bands and the pixels that a preview shows.</summary>
internal sealed class PreviewChoices
{
    private const int Probes = 1999;
    private const double GoldenRatio = 1.618034;

    private readonly Thumbnail _best;

    // By band: the noise as a share of the band's contrast.
    private readonly float[] _noisiness;

    public PreviewChoices(Thumbnail noisy, Thumbnail best, CubeMetadata metadata)
    {
        (_best, Noise) = (best, noisy.EstimateNoise());
        int[] all = [.. Enumerable.Range(0, Noise.Length)], usable = [.. all.Where(band => Noise[band] > 0)];
        int[] good = [.. usable.Except(metadata.BadBands)];
        Bands = good.Length > 0 ? good : usable.Length > 0 ? usable : all;
        _noisiness = [.. all.Select(band => Noise[band] / Contrast(noisy.Band(band, Probes), Noise[band]))];
        Noisiest = Bands.MaxBy(band => _noisiness[band]);
        Colours = ChooseColours(Nanometres(metadata));
    }

    public float[] Noise { get; }

    /// <summary>The bands that hold data and are not marked as bad; all if there are none.</summary>
    public int[] Bands { get; }

    public int Noisiest { get; }

    /// <summary>The bands shown as red, green and blue.</summary>
    public int[] Colours { get; }

    /// <summary>Up to three ordinary pixels that differ as much as possible in false colour.</summary>
    public List<int> ChoosePixels()
    {
        float[][] planes = [.. Colours.Select(band => _best.Band(band))];
        (float Low, float High)[] usual =
        [
            .. planes.Select(p => (Thumbnail.Quantile(p, 0.04), Thumbnail.Quantile(p, 0.96))),
        ];
        (int rows, int columns) = (_best.Shape.Rows, _best.Shape.Columns);
        int[] candidates =
        [
            .. Enumerable.Range(0, Probes)
                .Select(i => Inner(rows, (double)i / Probes) * columns + Inner(columns, i * GoldenRatio % 1))
                .Where(pixel =>
                    planes.Zip(usual).All(p => p.First[pixel] >= p.Second.Low && p.First[pixel] <= p.Second.High))
                .Distinct(),
        ];
        List<int> chosen = [];
        while (chosen.Count < Math.Min(3, candidates.Length))
        {
            chosen.Add(candidates.Except(chosen).MaxBy(
                pixel => chosen.Count == 0 ? planes[0][pixel] : chosen.Min(other => Distance(pixel, other))));
        }

        return chosen;

        float Distance(int a, int b) =>
            planes.Zip(usual).Sum(p => Math.Abs(p.First[a] - p.First[b]) / (p.Second.High - p.Second.Low + 1e-30f));
    }

    // Away from the edge, where a marker would be cut off.
    private static int Inner(int length, double share) => (int)(length * (0.05 + 0.9 * share));

    private static float Contrast(float[] image, float noise) =>
        Thumbnail.Quantile(image, 0.9) - Thumbnail.Quantile(image, 0.1) is > 0 and float spread
            ? spread
            : 1e9f * noise + 1e-30f;

    // The units are often absent or wrong, and no sensor works below 100 nm or beyond 100 µm.
    private static double[]? Nanometres(CubeMetadata metadata) => metadata.Wavelengths is { } wavelengths
        ? [.. wavelengths.Select(value => value < 100 ? 1000 * value : value)]
        : null;

    /// <summary>
    /// Near infrared, red and green if the cube has them, else its visible bands, else a clean band of each third.
    /// </summary>
    private int[] ChooseColours(double[]? nanometres)
    {
        foreach (double[] targets in new double[][] { [850, 660, 550], [640, 550, 460] })
        {
            if (nanometres is not null
                && targets.All(target => Bands.Any(band => Math.Abs(nanometres[band] - target) < 40)))
            {
                return [.. targets.Select(target => Bands.MinBy(band => Math.Abs(nanometres[band] - target)))];
            }
        }

        // A band of typical noise for its third shows what the method does, without being a hopeless one.
        return [.. Enumerable.Range(0, 3).Reverse().Select(third => Bands
            .Skip(third * Bands.Length / 3)
            .Take(Math.Max(Bands.Length / 3, 1))
            .OrderBy(band => _noisiness[band])
            .ElementAt(Bands.Length / 9))];
    }
}
