using System.Globalization;
using System.Text;

namespace HsiFast.IO.Tests;

public class EnviHeaderTests : FileTest
{
    private const string Clean = "ENVI\n" + Layout + "wavelength units = µm\nwavelength = {0.4, 0.6, 0.5}\n";

    [Theory]
    [InlineData("\n", "\r\n")]
    [InlineData("\n", "\r")]
    [InlineData("\n", " \n\n\t ")]
    [InlineData(" = ", "=")]
    [InlineData(" = ", "\t=\t")]
    [InlineData("samples", "SAMPLES")]
    [InlineData("interleave = bip", "INTERLEAVE = BIP")]
    [InlineData("wavelength =", "Wavelengths =")]
    [InlineData("wavelength units", "wavelength_units")]
    [InlineData("bands = 3", "bands = 3.0000000000e+000\nheaderoffset = 0\nfile type = ENVI")]
    [InlineData("bands = 3", "bands = 3\n; bands = {4\nsensor type =\ndescription = no braces, a = b")]
    [InlineData("bands = 3", "bands = 3\ndescription = {\nbands = 4,\nlines = 9}")]
    [InlineData("bands = 3", "bands = 3\ndescription = {a {b}\nlines = 9}")]
    [InlineData("bands = 3", "description = {a { b}\nbands = 3")]
    [InlineData("{0.4, 0.6, 0.5}", "\n{\n0.4\n,0.6\n; 0.7, }\n\t,5e-1,\n}")]
    [InlineData("{0.4, 0.6, 0.5}", "0.4, 0.6, 0.5")]
    public void Spellings_read_alike(string clean, string spelling) =>
        AssertClean(Encoding.UTF8.GetBytes(Clean.Replace(clean, spelling)));

    [Theory]
    [InlineData("utf-8")]
    [InlineData("latin1")]
    [InlineData("utf-16")]
    [InlineData("utf-16BE")]
    public void Encodings_read_alike(string name) =>
        AssertClean([.. Encoding.GetEncoding(name).GetPreamble(), .. Encoding.GetEncoding(name).GetBytes(Clean)]);

    [Fact]
    public void A_stray_Latin_1_byte_affects_only_its_line() =>
        AssertClean([.. Encoding.UTF8.GetBytes(Clean), .. Encoding.Latin1.GetBytes("description = Café")]);

    [Fact]
    public void The_culture_changes_nothing()
    {
        CultureInfo original = CultureInfo.CurrentCulture;
        var commas = (CultureInfo)CultureInfo.InvariantCulture.Clone();
        commas.NumberFormat.NumberDecimalSeparator = ",";
        CultureInfo.CurrentCulture = commas;
        try
        {
            AssertClean(Encoding.UTF8.GetBytes(Clean));
            AssertClean(File.ReadAllBytes(
                Convert(Convert(At("x.hdr"), "y.mat"), "z.hdr", new() { Interleave = Interleave.Bip })));
        }
        finally
        {
            CultureInfo.CurrentCulture = original;
        }
    }

    [Theory]
    [InlineData("bands = 3", "repeats 'bands'")]
    [InlineData("wavelength = {1, 2}", "2 items for 3 bands")]
    [InlineData("bbl = {1, x, 1}", "not a list of numbers")]
    [InlineData("wavelength = {400, 500, 600}\nwavelength units = um", "units")]
    [InlineData("autodarkstartline = 3", "dark frames")]
    public void Doubts_are_warnings(string more, string words)
    {
        using CubeReader reader = CubeFile.Open(Envi(more));

        Assert.Contains(words, Assert.Single(reader.Warnings));
        Assert.Equal(SmallBytes(), Stored(reader));
    }

    [Fact]
    public void Keys_and_comments_are_carried_as_they_are()
    {
        string[] lines =
        [
            @"Vendor_Path = C:\cal\a=b, c",
            "map info = {UTM, 1, 1, 5e+005, 4e+006, 2, 2, 15, T, WGS-84, units  meters}",
            "default bands = {0}", "reflectance scale factor = 10000.000", "data gain values = {2, 2, 2}",
            "bbl = {1.0, 0.0, 1.0}", ";Exposure (ms) = 12.5", "wavelength units = µm",
        ];
        string output = Convert(Envi(string.Join('\n', lines) + "\nband_names = {a, b, c}"), "y.hdr");
        using CubeReader reader = CubeFile.Open(output);

        Assert.Empty(lines.Concat(["band names = {a, b, c}", "byte order = 0", "header offset = 0", "interleave = bip"])
            .Except(File.ReadAllLines(output)));
        Assert.Equal("ENVI\n"u8, File.ReadAllBytes(output).AsSpan(0, 5));
        Assert.Equal([1], reader.Metadata.BadBands);
        Assert.Equal(Ramp(Small), Floats(output));
    }

    [Fact]
    public void Long_lists_are_wrapped()
    {
        var shape = new CubeShape(1, 1, 5000);
        double[] values = [.. Enumerable.Range(0, 5000).Select(i => 400 + i / 7.0)];
        CubeMetadata metadata = CubeMetadata.Empty.WithList("wavelength", values).WithList("stdev", values);
        using CubeReader reader = CubeFile.Open(Write("x.hdr", shape, SampleType.UInt16, Ramp(shape), metadata));

        Assert.InRange(File.ReadLines(At("x.hdr")).Max(line => line.Length), 1, 100);
        Assert.Equal(values, reader.Metadata.Wavelengths);
        Assert.Equal(values, reader.Metadata.Find("stdev")?.Numbers());
    }

    [Theory]
    [InlineData("note", "a}\nbyte order = 1\nb = {c")]
    [InlineData("note", "a\rbyte order = 1")]
    [InlineData("note", "{a")]
    [InlineData("note", "{a} b")]
    [InlineData("note", "a\n;b")]
    [InlineData("note", "</Item><Item name=\"bbl\" sample=\"0\">0 & \u001b")]
    [InlineData("a\nbyte order", "1")]
    [InlineData("byte order = 1 ;", "1")]
    [InlineData("Byte_Order", "1")]
    [InlineData("a\" sample=\"0", "1")]
    public void Text_stays_text(string key, string value)
    {
        CubeMetadata metadata = CubeMetadata.Empty.With(key, value).With("last", "kept");
        foreach (string name in new[] { "x.hdr", "y.tif", "z.mat" })
        {
            using CubeReader reader = CubeFile.Open(Write(name, Small, SampleType.UInt16, Ramp(Small), metadata));

            Assert.Empty(reader.Warnings);
            Assert.Equal(SmallBytes(), Stored(reader));
            Assert.Equal("kept", reader.Metadata["last"]);
            Assert.Equal(key == "Byte_Order" ? 1 : 2, reader.Metadata.Keys.Count);
        }
    }

    [Fact]
    public void A_message_cannot_steer_a_terminal() => Refused(Envi("data type = \u001b[2J\u202E"), "'?[2J?'");

    private void AssertClean(byte[] header)
    {
        Put("x.img", SmallBytes());
        using CubeReader reader = CubeFile.Open(Put("x.hdr", header));

        Assert.Empty(reader.Warnings);
        Assert.Equal(Small, reader.Shape);
        Assert.Equal(SmallBytes(), Stored(reader));
        Assert.Equal([0.4, 0.6, 0.5], reader.Metadata.Wavelengths);
        Assert.Equal("µm", reader.Metadata.WavelengthUnits);
    }
}
