using static HsiFast.Testing.Landscape;
using static HsiFast.Tests.Restoration;

namespace HsiFast.Tests;

public sealed class MissingDataTests
{
    private static readonly CubeShape Shape = new(56, 48, 30);
    private static readonly float[] Truth = Clean(Shape), Cube = Noisy(Shape);

    public static TheoryData<string> Methods => Restoration.Methods;

    [Theory]
    [MemberData(nameof(Methods))]
    public void However_a_sample_is_marked_it_comes_back_and_the_others_do_not_change(string method)
    {
        DenoiserOptions options = Options(method, "iterations", "5") with { NoData = -9999 };
        float[] marks =
        [
            BitConverter.Int32BitsToSingle(0x7FC01234),
            float.PositiveInfinity,
            float.NegativeInfinity,
            -9999,
            float.MinValue,
        ];
        static bool Missing(int i) => IsScattered(i) || IsInCorner(Shape, i);
        float[] marked = [.. Cube.Select((value, i) => Missing(i) ? marks[i % 7 % marks.Length] : value)];
        float[] restored = options.Denoise(marked, Shape);
        Assert.Equal(marked.Bits(Missing), restored.Bits(Missing));
        Assert.Equal(
            options.Denoise(Cube.With(Missing, float.NaN), Shape).Bits(i => !Missing(i)),
            restored.Bits(i => !Missing(i)));
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void Missing_constant_and_unselected_bands_are_as_if_absent(string method)
    {
        int Band(int i) => i % Shape.Bands;
        bool LeftOut(int i) => Band(i) is 0 or 11 or 12 or 20 or 29;
        float[] cube = Cube.With(i => Band(i) is 0 or 11, float.NaN)
            .With(i => Band(i) == 12, 7)
            .With(i => Band(i) == 29, 0);
        DenoiserOptions options = Options(method, "iterations", "5");
        float[] restored = (options with { Bands = [.. Enumerable.Range(0, 30).Where(band => band != 20)] }).Denoise(
            cube, Shape);
        float[] expected = options.Denoise(
            [.. cube.Where((_, i) => !LeftOut(i))], new CubeShape(Shape.Rows, Shape.Columns, 25));
        Assert.Equal(expected.Bits(), restored.Bits(i => !LeftOut(i)));
        Assert.Equal(cube.Bits(LeftOut), restored.Bits(LeftOut));
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void The_edge_of_the_data_is_as_good_as_the_edge_of_an_image(string method)
    {
        // The same share of the pixels is left in each: 34 of 48 columns.
        static int Column(int i) => i / 30 % 48;
        float[] Crop(float[] cube) => [.. cube.Where((_, i) => Column(i) < 34)];
        float[] truth = Crop(Truth), cropped = Options(method).Denoise(Crop(Cube), new CubeShape(56, 34, 30));
        float[] blanked = Crop(Options(method).Denoise(Cube.With(i => Column(i) >= 34, float.NaN), Shape));
        static bool AtEdge(int i) => i / 30 % 34 >= 32;
        Near.AtLeast(Psnr(truth, blanked), Psnr(truth, cropped) - 0.3, "beside a straight gap");

        // hsstv inpaints the gap, whose variation then pulls on the outermost pixel: that costs about 1 dB.
        double loss = method == "hsstv" ? 1.2 : 0.5;
        Near.AtLeast(Psnr(truth, blanked, AtEdge), Psnr(truth, cropped, AtEdge) - loss, "along its edge");

        float[] corners = Cube.With(i => IsInCorner(Shape, i), float.NaN);
        float[] turned = (Options(method) with { Fill = true }).Denoise(corners, Shape);
        static bool AtCorner(int i) => !IsInCorner(Shape, i) && IsInCorner(Shape, i, margin: 2);
        Near.AtLeast(Psnr(Truth, turned, i => !IsInCorner(Shape, i)), Psnr(truth, cropped) - 1, "inside a flight line");
        Near.AtLeast(Psnr(Truth, turned, AtCorner), Psnr(truth, cropped, AtEdge) - 1 - loss, "its edge");
        Assert.All(turned, value => Assert.InRange(value, -0.1f, 1.1f));
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void Holes_do_not_bleed_and_fill_restores_them(string method)
    {
        DenoiserOptions options = Options(method) with { Fill = true };
        float[] whole = options.Denoise(Cube, Shape);

        // Scattered samples, a block that lacks some bands, single pixels and a whole band.
        static bool InBlock(int i) =>
            i / 30 / 48 is >= 25 and < 40 && i / 30 % 48 is >= 10 and < 30 && i % 30 is >= 4 and < 8;
        static bool InPixel(int i) => i / 30 % 53 == 9;
        static bool InBand(int i) => i % 30 == 17;
        static bool Missing(int i) => IsScattered(i) || InBlock(i) || InPixel(i) || InBand(i);
        float[] holed = options.Denoise(Cube.With(Missing, float.NaN), Shape);
        Check(holed, i => !Missing(i), 1, "between holes");
        Check(holed, i => IsScattered(i) && !InPixel(i), 2.5, "filled samples");
        Check(holed, i => InBand(i) && !InPixel(i), 2.5, "a filled band");
        Near.AtLeast(Psnr(Truth, holed, i => InBlock(i) && !InPixel(i)), Psnr(Truth, Cube), "a filled block");

        // No fill can know on which side of an edge a whole pixel lies, so the yardstick is its clean neighbours' mean.
        float[] guess = [.. Truth.Select((_, i) => new[] { -30, 30, -48 * 30, 48 * 30 }.Average(
            step => Truth[i + step >= 0 && i + step < Truth.Length ? i + step : i - step]))];
        Near.AtLeast(Psnr(Truth, holed, InPixel), Psnr(Truth, guess, InPixel) - 1, "filled pixels");

        void Check(float[] restored, Func<int, bool> where, double loss, string what) =>
            Near.AtLeast(Psnr(Truth, restored, where), Psnr(Truth, whole, where) - loss, what);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void Hot_pixels_do_not_spoil_their_bands(string method)
    {
        // One sample, one whole spectrum, and one cold sample in the same band.
        static bool IsHot(int i) => i == 700 * 30 + 5 || i / 30 == 1500;
        static bool IsFar(int i) => new[] { 700, 1500, 2000 }.All(
            pixel => Math.Abs(i / 30 / 48 - pixel / 48) + Math.Abs(i / 30 % 48 - pixel % 48) > 2);
        float[] restored = Options(method)
            .Denoise(Cube.With(IsHot, 65535).With(i => i == 2000 * 30 + 5, -1e20f), Shape);
        float[] plain = Options(method).Denoise(Cube, Shape);
        Near.AtLeast(Psnr(Truth, restored, IsFar), Psnr(Truth, plain, IsFar) - 0.5, "all bands");
        Near.AtLeast(
            Psnr(Truth, restored, i => IsFar(i) && i % 30 == 5),
            Psnr(Truth, plain, i => IsFar(i) && i % 30 == 5) - 0.7);
    }

    [Theory]
    [InlineData("auto")]
    [InlineData("ctv")]
    [InlineData("hsstv")]
    public void A_small_target_far_beyond_the_range_keeps_its_brightness(string method)
    {
        static bool InTarget(int i) => i / 30 / 48 is >= 20 and < 24 && i / 30 % 48 is >= 20 and < 24;
        float[] cube = [.. Cube.Select((value, i) => InTarget(i) ? value + 20 : value)];
        float[] restored = (method == "hsstv" ? Options(method, "outliers", "0") : Options(method)).Denoise(
            cube, Shape);
        Near.Equal(20.5, restored.Where((_, i) => InTarget(i)).Average(), 1);
    }

    [Fact]
    public void A_hot_column_does_not_count_towards_the_range()
    {
        float[] ranges = new float[60];
        using var team = new WorkerTeam(1);
        using var survey = new RangeSurvey(Shape, new(), 1);
        survey.Add(0, Cube.With(i => i / 30 % 48 == 7, 4095), team);
        survey.GetRanges(ranges);
        Assert.Equal(Cube.Where((_, i) => i % 30 == 3 && i / 30 % 48 != 7).Max(), ranges[7]);
    }

    [Theory]
    [InlineData("auto")]
    [InlineData("hsstv")]
    public void Samples_outside_a_sampling_mask_are_reconstructed(string method)
    {
        var random = new Random(1);
        bool[] observed = [.. Cube.Select((_, i) => i == 5 || random.Next(100) < 40)];
        float[] sampled = Cube.With(i => !observed[i], 1e9f).With(i => i == 5, float.NaN),
            restored = new float[Cube.Length];
        using var denoiser = new Denoiser(Shape, Options(method));
        denoiser.Denoise(sampled, observed, restored, default, default);
        Assert.True(float.IsNaN(restored[5]));
        Near.AtLeast(Psnr(Truth, restored, i => !observed[i]), Psnr(Truth, Cube) + 3);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_cube_with_nothing_to_restore_comes_back_and_the_next_is_restored(bool fill)
    {
        DenoiserOptions options = Options("ctv") with { Fill = fill };
        using var denoiser = new Denoiser(Shape, options);
        float[] restored = new float[Cube.Length];
        foreach (float value in new[] { float.NaN, 3 })
        {
            denoiser.Denoise(Cube.With(_ => true, value), restored);
            Assert.Equal(Cube.With(_ => true, value), restored);
        }

        denoiser.Denoise(Cube.With(_ => true, 3).With(IsScattered, float.NaN), restored);
        Assert.Equal(Cube.With(_ => true, 3).With(IsScattered, fill ? 3 : float.NaN), restored);
        denoiser.Denoise(Cube.With(i => i % 30 == 1, 0), restored);
        denoiser.Denoise(Cube, restored);
        Assert.Equal(options.Denoise(Cube, Shape), restored);
    }

    [Fact]
    public void Fill_leaves_unselected_bands_alone()
    {
        float[] cube = Cube.With(i => i % 30 == 29 && i % 4 == 1, float.NaN);
        float[] restored = (Options("ctv") with { Fill = true, Bands = [0, 1, 2] }).Denoise(cube, Shape);
        Assert.Equal(cube.Bits(i => i % 30 > 2), restored.Bits(i => i % 30 > 2));
    }

    [Fact]
    public void A_restored_sample_never_lands_on_the_no_data_value()
    {
        // The box of hsstv sets many of these to exactly 0.
        float[] dark = [.. Cube.Select(value => value - 0.2f)];
        DenoiserOptions options = Options("hsstv", "iterations", "20") with { Scale = Scaling.None };
        Assert.Contains(0, options.Denoise(dark, Shape));
        Assert.DoesNotContain(0, (options with { NoData = 0 }).Denoise(dark, Shape));
    }

    private static bool IsScattered(int sample) => new SeededRandom(1, sample).Uniform() < 0.05f;
}
