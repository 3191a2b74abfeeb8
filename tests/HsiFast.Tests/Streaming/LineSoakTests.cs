namespace HsiFast.Tests;

/// <summary>The soak of a million lines is the benchmarks' <c>line-soak</c>; this is the start of it.</summary>
public class LineSoakTests
{
    [Fact]
    public void ALongFlightAllocatesNothingAndLosesNoQuality()
    {
        LineSoak.Lap[] laps = [.. LineSoak.Run(laps: 8)];
        Assert.All(laps, lap => Assert.Equal(0, lap.AllocatedBytes));
        Near.AtLeast(laps[0].Gain, 5);
        Assert.All(laps, lap => Near.AtLeast(lap.Gain, laps[1].Gain - 0.3));
        Near.AtLeast(laps[^1].Gain, laps[0].Gain - 0.5);
    }
}
