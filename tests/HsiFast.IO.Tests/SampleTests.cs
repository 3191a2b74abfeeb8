namespace HsiFast.IO.Tests;

public class SampleTests : FileTest
{
    public static TheoryData<SampleType> Types => [.. Enum.GetValues<SampleType>()];

    /// <summary>Long enough for the vector code, with the awkward values far apart.</summary>
    [Theory]
    [MemberData(nameof(Types))]
    public void Floats_are_rounded_clamped_and_read_back(SampleType type)
    {
        var random = new Random(3);
        (double lowest, double highest) = type.Range();
        float[] samples = [.. Enumerable.Range(0, 5001).Select(_ => random.NextSingle() * 120 - (lowest < 0 ? 60 : 0))];
        (samples[700], samples[1400], samples[2100], samples[2800]) = (3e38f, -3e38f, 2.5f, 3.5f);
        double[] expected = [.. samples.Select(value => type.Nearest(Math.Clamp(value, lowest, highest))!.Value)];

        using CubeWriter writer = CubeFile.Create(At("x.npy"), new(1, 1667, 3), type);
        writer.WriteRows(samples);
        writer.Commit();

        Assert.Equal(highest < 3e38 ? 2 : 0, writer.Clamped);
        Assert.Equal(expected, SampleConverter.ToDoubles(Stored(At("x.npy")), type));
        Assert.Equal(expected.Select(value => (float)value), Floats(At("x.npy")));
    }

    [Theory]
    [MemberData(nameof(Types))]
    public void Only_missing_samples_get_the_no_data_value(SampleType type)
    {
        float[] samples = [.. Enumerable.Repeat(9f, 2000)];
        (samples[500], samples[1000], samples[1999]) = (float.NaN, 100, 100);

        string path = Write("x.tif", new(2, 500, 2), type, samples, NoData("100"));
        float[] read = Floats(path);

        Assert.Equal([500], SampleConverter.ToDoubles(Stored(path), type).Index().Where(x => x.Item == 100)
            .Select(x => x.Index));
        Assert.Equal([500], read.Index().Where(x => float.IsNaN(x.Item)).Select(x => x.Index));
        Assert.InRange(read[1000], 100, 101);
    }

    [Theory]
    [InlineData("0", -5f, 1)]
    [InlineData("0", 0.3f, 1)]
    [InlineData("255", 300f, 254)]
    [InlineData("7", 6.8f, 6)]
    [InlineData("7", 7.2f, 8)]
    public void A_valid_sample_steps_off_the_no_data_value_to_the_nearer_side(
        string noData, float sample, byte stored) =>
        Assert.Equal([stored], Stored(Write("x.hdr", new(1, 1, 1), SampleType.UInt8, [sample], NoData(noData))));

    [Fact]
    public void No_data_is_compared_with_stored_values_not_with_their_floats()
    {
        int[] stored = [.. Enumerable.Range(0, 60).Select(i => int.MaxValue - i)];
        float[] read = Floats(Envi("data type = 3\ndata ignore value = 2147483647", Bytes(stored)));

        Assert.Equal([0], read.Index().Where(x => float.IsNaN(x.Item)).Select(x => x.Index));
    }

    [Fact]
    public void A_no_data_value_outside_the_type_marks_nothing()
    {
        string path = Envi("data ignore value = -9999");
        using CubeReader reader = CubeFile.Open(path);

        Assert.Equal(Ramp(Small), Floats(path));
        Assert.Contains("marks nothing", Assert.Single(reader.Warnings));
        Assert.Equal(float.NaN, Floats(path, new ReadOptions { NoData = 2 })[2]);
    }

    [Fact]
    public void NaN_takes_the_stored_sample_of_the_original()
    {
        double[] stored = [.. Enumerable.Range(0, 60).Select(i => Math.PI + i)];
        (stored[4], stored[5]) = (-9999, double.NaN);
        using CubeReader reader = CubeFile.Open(Envi("data type = 5\ndata ignore value = -9999", Bytes(stored)));
        float[] result = [.. Enumerable.Range(0, 60).Select(i => i is 4 or 5 || i % 3 == 0 ? float.NaN : 1)];

        using CubeWriter writer = CubeFile.Create(At("y.mat"), reader);
        writer.WriteRows(result.AsSpan(0, 15), reader);
        writer.WriteRows(result.AsSpan(15), reader);
        writer.Commit();

        Assert.Equal(Bytes([.. stored.Select((value, i) => float.IsNaN(result[i]) ? value : 1)]), Stored(At("y.mat")));
    }

    [Fact]
    public void A_change_of_type_moves_a_no_data_value_that_does_not_fit()
    {
        string input = Write("x.hdr", new(1, 1, 3), SampleType.Int16, [float.NaN, 255, 3], NoData("-9999"));
        string output = Convert(input, "y.hdr", new WriteOptions { Type = SampleType.UInt8 });

        Assert.Equal([255, 254, 3], Stored(output));
        Assert.Equal([float.NaN, 254, 3], Floats(output));
    }

    [Fact]
    public void Large_integers_stay_exact_between_types()
    {
        long[] stored = [.. Enumerable.Range(0, 60).Select(i => long.MaxValue - i)];
        string output = Convert(Envi("data type = 14", Bytes(stored)), "y.hdr", new() { Type = SampleType.UInt64 });

        Assert.Equal(Bytes(stored), Stored(output));
    }

    [Fact]
    public void NaN_does_not_silently_become_an_integer()
    {
        Refused(() => Write("x.hdr", new(1, 1, 1), SampleType.Int16, [float.NaN]), "NaN", "--nodata");
        Assert.Empty(Listing);
    }

    [Theory]
    [InlineData(SampleType.Int8, "x.hdr", SampleType.Int16)]
    [InlineData(SampleType.Float16, "x.hdr", SampleType.Float32)]
    [InlineData(SampleType.Float16, "x.mat", SampleType.Float32)]
    public void A_type_that_the_format_lacks_is_widened(SampleType type, string name, SampleType written)
    {
        using CubeReader reader = CubeFile.Open(Convert(Write("in.npy", Small, type, Ramp(Small)), name));

        Assert.Equal(written, reader.Type);
        Assert.Equal(Ramp(Small), Floats(At(name)));
    }

    private static CubeMetadata NoData(string value) => CubeMetadata.Empty.With("data ignore value", value);
}
