namespace HsiFast.Cli;

/// <summary>
/// Farmland with a river, roads and a village, as linear mixtures of made-up reflectance spectra. It stays within
/// [0, 1].
/// </summary>
internal static class DemoScene
{
    private const int Side = 160, Bands = 128;
    private const float Brightness = 1.5f;

    private enum Material
    {
        Crop,
        Forest,
        Straw,
        Soil,
        Water,
        Asphalt,
        Tile,
        Metal,
    }

    public static CubeShape Shape { get; } = new(Side, Side, Bands);

    public static CubeMetadata Metadata => CubeMetadata.Empty
        .WithList(Field.Wavelength, Enumerable.Range(0, Bands).Select(Wavelength))
        .With(Field.WavelengthUnits, "nm");

    public static float[] Create()
    {
        float[][] spectra = [.. Enum.GetValues<Material>().Select(Spectrum)];
        float[] cube = new float[Shape.Length], shares = new float[spectra.Length];
        for (int pixel = 0; pixel < Side * Side; pixel++)
        {
            (int y, int x) = Math.DivRem(pixel, Side);
            Array.Clear(shares);
            Mix(shares, x, y);
            float light = Brightness * (0.88f + 0.12f * Texture(x / 23f, y / 23f, 1));
            for (int material = 0; material < shares.Length; material++)
            {
                for (int band = 0; band < Bands && shares[material] > 0; band++)
                {
                    cube[pixel * Bands + band] += light * shares[material] * spectra[material][band];
                }
            }
        }

        return cube;
    }

    private static double Wavelength(int band) => 400 + 16 * band;

    private static float[] Spectrum(Material material) =>
        [.. Enumerable.Range(0, Bands).Select(band => (float)Reflectance(material, Wavelength(band)))];

    private static double Reflectance(Material material, double nm)
    {
        double Peak(double centre, double width) => Math.Exp(-Math.Pow((nm - centre) / width, 2));
        double Edge(double centre, double width) => 1 / (1 + Math.Exp((centre - nm) / width));
        double wet =
            (1 - 0.1 * Peak(970, 40))
            * (1 - 0.15 * Peak(1200, 50))
            * (1 - 0.6 * Peak(1450, 70))
            * (1 - 0.8 * Peak(1940, 80));
        return material switch
        {
            Material.Crop => 0.04 + 0.08 * Peak(550, 40) + 0.55 * Edge(720, 14) * (1 - 0.6 * Edge(1550, 260)) * wet,
            Material.Forest => 0.02
                + 0.04 * Peak(550, 40)
                + 0.36 * Edge(730, 16) * (1 - 0.75 * Edge(1350, 200)) * wet * wet,
            Material.Straw => 0.06
                + 0.44 * Edge(610, 110) * (1 - 0.3 * Peak(2100, 110)) * (1 - 0.15 * Peak(1720, 60)) * Math.Sqrt(wet),
            Material.Soil => 0.05 + 0.38 * Edge(800, 260) * (1 - 0.3 * Peak(2200, 35)) * (1 - 0.2 * Peak(1910, 50)),
            Material.Water => 0.01 + 0.12 * Peak(520, 140),
            Material.Asphalt => 0.15 + 0.00003 * nm,
            Material.Tile => 0.08 + 0.4 * Edge(590, 25) * (1 - 0.3 * Peak(880, 110)),
            _ => 0.62 - 0.00008 * nm - 0.12 * Peak(1050, 160),
        };
    }

    /// <summary>Lays the fields, the wood, the river, the roads and the houses over each other.</summary>
    private static void Mix(float[] shares, float x, float y)
    {
        // The land is divided on a grid that is turned against the image.
        (float u, float v) = (0.94f * x + 0.34f * y + 8, 0.94f * y - 0.34f * x + 70);
        int strip = (int)(v / 27), field = (int)((u + 40 * Hash(strip, 0, 2)) / (22 + 20 * Hash(strip, 1, 2)));
        float furrows = 0.05f * MathF.Sin(Hash(strip, field, 3) < 0.5f ? 1.3f * u : 1.3f * v);
        shares[(int)Material.Soil] = 1;
        Cover(Hash(strip, field, 4) < 0.6f ? Material.Crop : Material.Straw,
            1.1f * Hash(strip, field, 5) + furrows + 0.25f * Texture(x / 9, y / 9, 6) - 0.05f);

        float river = MathF.Abs(x - 30 - 0.22f * y - 13 * MathF.Sin(y / 21));
        Cover(Material.Forest, (9 + 16 * Texture(x / 14, y / 14, 7) - river) / 3);
        Cover(Material.Water, 5 - river);
        Cover(Material.Asphalt, 2 - MathF.Min(MathF.Abs(v - 108), MathF.Abs(u - 150)));

        (int across, int along) = ((int)(u / 10), (int)(v / 9));
        if (float.Hypot(across - 14.5f, along - 11.5f) < 3.3f && Hash(across, along, 8) < 0.8f)
        {
            float inside = MathF.Min(3.2f - MathF.Abs(u % 10 - 5), 2.6f - MathF.Abs(v % 9 - 4.5f));
            Cover(Hash(across, along, 9) < 0.55f ? Material.Tile : Material.Metal, inside);
        }

        void Cover(Material material, float share)
        {
            share = Math.Clamp(share, 0, 1);
            for (int i = 0; i < shares.Length; i++)
            {
                shares[i] = shares[i] * (1 - share) + (i == (int)material ? share : 0);
            }
        }
    }

    private static float Hash(int x, int y, int layer) => new SeededRandom(layer, x * 1000 + y).Uniform();

    /// <summary>Smooth random values from 0 to 1, with features of size 1.</summary>
    private static float Texture(float x, float y, int layer)
    {
        float Along(int row) => float.Lerp(Hash((int)x, row, layer), Hash((int)x + 1, row, layer), x % 1);
        return float.Lerp(Along((int)y), Along((int)y + 1), y % 1);
    }
}
