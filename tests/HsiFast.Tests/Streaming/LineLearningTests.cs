namespace HsiFast.Tests;

/// <summary>What <see cref="LineDenoiser"/> learns, and what it must not. Gains are in dB below the noise.</summary>
public class LineLearningTests
{
    private const int Columns = 64, Bands = 48, Length = Columns * Bands;

    private readonly Pushbroom _flight = new(Columns, Bands);

    public static TheoryData<string, int> Accidents => new()
    {
        { "nan", 50 }, { "infinite", 50 }, { "blank", 50 }, { "saturated", 50 }, { "dark frame", 50 },
        { "shutter", 2000 }, { "frozen", 200 }, { "half nan", 20 }, { "mostly clipped", 20 }, { "garbage", 1 },
        { "flash", 1 }, { "garbage", 4 },
    };

    [Fact]
    public void FindsEachBandsNoise()
    {
        using LineDenoiser denoiser = Settled();
        float[] noise = new float[Bands];
        denoiser.GetNoise(noise);
        Assert.All(noise, (sigma, band) => Near.Equal(1, sigma / _flight.SigmaOf(band), 0.08));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1500)]
    public void LearnsStripesAndDeadElementsAndSeesThemGo(int soundLines)
    {
        const int Strong = 7 * Bands + 3, Weak = 20 * Bands + 30, Stuck = 41 * Bands + 11, DeadColumn = 50;
        using LineDenoiser denoiser = _flight.NewDenoiser();
        _flight.Fly(denoiser, soundLines);
        _flight.Damage = line =>
        {
            (line[Strong], line[Weak], line[Stuck]) = (line[Strong] + 0.5f, line[Weak] - 0.1f, 0.3f);
            line.AsSpan(DeadColumn * Bands, Bands).Clear();
        };
        _flight.Fly(denoiser, 80);
        float[] offsets = Offsets(denoiser);
        Near.Equal(0.5, offsets[Strong], 0.02);
        Near.Equal(-0.1, offsets[Weak], 0.03);
        Assert.Equal(Bands + 1, offsets.Count(float.IsNaN));
        Assert.True(float.IsNaN(offsets[Stuck]));
        Assert.InRange(offsets.Count(offset => Math.Abs(offset) > 0.02), 2, 4);
        Near.AtLeast(_flight.Fly(denoiser, 40, at => at is Strong or Weak or Stuck), 8);
        Near.AtLeast(_flight.Fly(denoiser, 40, at => at / Bands == DeadColumn), -6);

        _flight.Damage = null;
        _flight.Fly(denoiser, 80);
        Near.Equal(new float[Length], Offsets(denoiser), 0.03);
    }

    [Fact]
    public void LearnsAnOffsetInEveryElement()
    {
        float[] pattern = [.. Enumerable.Range(0, Length).Select(_ => 0.04f * _flight.Gaussian())];
        _flight.Damage = line => Add(line, pattern);
        using LineDenoiser denoiser = Settled(300);
        float[] missed = [.. Offsets(denoiser).Zip(pattern, (found, real) => found - real)];
        Near.AtMost(Math.Sqrt(missed.Average(error => error * error)), 0.02);
        Near.AtLeast(_flight.Fly(denoiser, 40), 7);
    }

    [Theory]
    [InlineData(1, 0)]
    [InlineData(9, 0)]
    [InlineData(9, 300)]
    public void ARoadAlongTheTrackIsNoStripe(int material, int linesBefore)
    {
        const int Road = 30;
        using LineDenoiser denoiser = Settled(linesBefore);
        _flight.Paint = line => PaintColumn(line, Road, band => _flight.Spectrum(material, band));
        _flight.Fly(denoiser, 1200);
        Near.Equal(new float[Bands], Offsets(denoiser).AsSpan(Road * Bands, Bands), 0.015);
        Near.AtLeast(_flight.Fly(denoiser, 50, at => at / Bands == Road), 7);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(0.05)]
    public void ANewMaterialIsKeptFromItsFirstPixel(double impulses)
    {
        var random = new Random(1);
        _flight.Damage = line =>
        {
            for (int i = 0; i < impulses * Length; i++)
            {
                line[random.Next(20 * Bands) + (random.Next(2) * 24 * Bands)] = random.Next(2);
            }
        };
        using LineDenoiser denoiser = Settled();
        _flight.Paint = line => PaintColumn(line, 21, band => _flight.Spectrum(11, band));
        Near.AtLeast(_flight.Fly(denoiser, 1, at => at / Bands == 21), -2.5);

        _flight.Paint = line =>
            PaintColumn(line, 23, band => line[23 * Bands + band] - (band is >= 20 and < 24 ? 0.3f : 0));
        Near.AtLeast(_flight.Fly(denoiser, 1, at => at / Bands == 23 && at % Bands is >= 20 and < 24), -6);
    }

    [Theory]
    [InlineData(1, 1)]
    [InlineData(0, 4)]
    [InlineData(0, 0.25)]
    public void FollowsANewSceneAndNewNoise(int scene, float noiseFactor)
    {
        using LineDenoiser denoiser = Settled(1200);
        (_flight.Scene, _flight.Sigma) = (scene, _flight.Sigma * noiseFactor);
        Near.AtLeast(_flight.Fly(denoiser, 20), -1);
        Near.AtLeast(_flight.Fly(denoiser, 80), 9);

        // After a horizon, little is left of the past.
        _flight.Fly(denoiser, 1024);
        var same = new Pushbroom(Columns, Bands) { Scene = scene, Sigma = _flight.Sigma };
        using LineDenoiser fresh = same.NewDenoiser();
        same.Fly(fresh, 1300);
        Near.AtLeast(_flight.Fly(denoiser, 100), same.Fly(fresh, 100) - 1);
    }

    [Theory]
    [MemberData(nameof(Accidents))]
    public void AnAccidentDoesNotPoisonTheModel(string accident, int lines)
    {
        var calm = new Pushbroom(Columns, Bands);
        using LineDenoiser denoiser = Settled(), reference = calm.NewDenoiser();
        calm.Fly(reference, 150);
        Pushbroom noise = new(1, 1, seed: 2);
        float[] line = new float[Length], restored = new float[Length];
        for (int row = 0; row < lines; row++)
        {
            for (int at = 0; at < Length; at++)
            {
                line[at] = accident switch
                {
                    "nan" => float.NaN,
                    "infinite" => at % 3 == 0 ? float.NegativeInfinity : float.PositiveInfinity,
                    "blank" => 0,
                    "saturated" => 65535,
                    "dark frame" => 0.001f * (at % Bands),
                    "shutter" => _flight.SigmaOf(at % Bands) * noise.Gaussian(),
                    "frozen" => _flight.Noisy[at],
                    "half nan" => noise.Gaussian() > 0 ? float.NaN : _flight.Clean[at] + 0.04f * noise.Gaussian(),
                    "mostly clipped" => MathF.Min(8 * _flight.Clean[at] + 0.04f * noise.Gaussian(), 2),
                    "garbage" => 1e30f * noise.Gaussian(),
                    _ => 1e4f * _flight.Noisy[at],
                };
            }

            LineStatus status = denoiser.Push(line, restored);
            Assert.True(line.Select(float.IsFinite).SequenceEqual(restored.Select(float.IsFinite)));
            if (lines >= 50)
            {
                Assert.Equal(LineStatus.Skipped, status);
                Assert.True(accident is "shutter" or "frozen" || line.Bits().SequenceEqual(restored.Bits()));
            }
        }

        Near.AtLeast(_flight.Fly(denoiser, 30), calm.Fly(reference, 30) - 0.7);
    }

    [Fact]
    public void StartsBehindAClosedShutter()
    {
        using LineDenoiser denoiser = _flight.NewDenoiser();
        _flight.Paint = line => Array.Clear(line);
        _flight.Fly(denoiser, 500);
        _flight.Paint = null;
        Near.AtLeast(_flight.Fly(denoiser, 30), -1);
        Near.AtLeast(_flight.Fly(denoiser, 50), 9);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void MissingSamplesComeBackOrAreFilled(bool fill)
    {
        using LineDenoiser denoiser = _flight.NewDenoiser(new() { NoData = -9999, Saturation = 5, Fill = fill });
        _flight.Damage = line => (line[100], line[900], line[2000]) = (float.NaN, -9999, 5);
        _flight.Fly(denoiser, 80);
        double gain = _flight.Fly(denoiser, 40, at => fill == at is 100 or 900 or 2000);
        Near.AtLeast(gain, 7);
        Assert.All([100, 900, 2000], at => Assert.Equal(!fill, _flight.Restored[at].Equals(_flight.Noisy[at])));
    }

    [Fact]
    public void AConstantBandIsLeftAloneUntilItVaries()
    {
        _flight.Damage = line => Array.ForEach([.. Enumerable.Range(0, Columns)], x => line[x * Bands + 9] = 7);
        using LineDenoiser denoiser = Settled();
        Assert.Equal(7, _flight.Restored[9]);
        _flight.Damage = null;
        Near.AtLeast(_flight.Fly(denoiser, 900, at => at % Bands == 9), 0);
        Near.AtLeast(_flight.Fly(denoiser, 50, at => at % Bands == 9), 9);
    }

    [Theory]
    [InlineData(1e-20, 0)]
    [InlineData(1e25, 0)]
    [InlineData(100, -30000)]
    public void AnyUnitsGiveTheSameGain(double scale, double shift)
    {
        var other = new Pushbroom(Columns, Bands);
        using LineDenoiser denoiser = Settled(), scaled = other.NewDenoiser();
        for (int row = 0; row < 150; row++)
        {
            float[] line = [.. other.Next().Select((sample, at) => (float)(sample * scale * (1 + at % Bands) + shift))];
            scaled.Push(line, other.Restored);
        }

        float[] back = [.. other.Restored.Select((sample, at) => (float)((sample - shift) / scale / (1 + at % Bands)))];
        Near.Equal(Landscape.Psnr(_flight.Clean, _flight.Restored), Landscape.Psnr(other.Clean, back), 0.3);
    }

    [Theory]
    [InlineData(1, 1, -0.5)]
    [InlineData(1, 40, 6)]
    [InlineData(2, 2, -0.5)]
    [InlineData(5, 16, 5)]
    [InlineData(100, 1, 0.5)]
    [InlineData(100, 3, 1.5)]
    [InlineData(17, 1000, 14)]
    [InlineData(700, 33, 9)]
    public void AnyShapeGainsWhatItCan(int columns, int bands, double leastGain)
    {
        var flight = new Pushbroom(columns, bands);
        using LineDenoiser denoiser = flight.NewDenoiser();
        flight.Fly(denoiser, 40 + 2000 / columns);
        Assert.False(denoiser.IsLearning);
        Near.AtLeast(flight.Fly(denoiser, 20 + 1000 / columns), leastGain);
    }

    [Fact]
    public void RecoversFromAJumpOfThirtyOrdersOfMagnitude()
    {
        using LineDenoiser denoiser = Settled();
        for (int row = 0; row < 100; row++)
        {
            float[] line = [.. _flight.Next().Select((sample, at) => at % Bands > 30 ? 9e35f : 1e30f * sample)];
            denoiser.Push(line, line);
            Assert.True(line.All(float.IsFinite));
        }

        _flight.Fly(denoiser, 200);
        Near.AtLeast(_flight.Fly(denoiser, 50), 9);
    }

    [Fact]
    public void ANearlyCleanSceneIsNotHarmed()
    {
        _flight.Sigma = 1e-5f;
        using LineDenoiser denoiser = Settled();
        Near.AtLeast(_flight.Fly(denoiser, 30), -1);
    }

    private static void Add(float[] line, float[] pattern)
    {
        for (int at = 0; at < Length; at++)
        {
            line[at] += pattern[at];
        }
    }

    private static void PaintColumn(float[] line, int column, Func<int, float> spectrum)
    {
        for (int band = 0; band < Bands; band++)
        {
            line[column * Bands + band] = spectrum(band);
        }
    }

    private static float[] Offsets(LineDenoiser denoiser)
    {
        float[] offsets = new float[Length];
        denoiser.GetOffsets(offsets);
        return offsets;
    }

    private LineDenoiser Settled(int lines = 150)
    {
        LineDenoiser denoiser = _flight.NewDenoiser();
        _flight.Fly(denoiser, lines);
        return denoiser;
    }
}
