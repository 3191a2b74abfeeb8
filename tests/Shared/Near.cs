namespace HsiFast.Testing;

/// <summary>Comparisons that fail on NaN.</summary>
internal static class Near
{
    public static void Equal(double expected, double actual, double tolerance, string what = "value") =>
        Assert.True(
            Math.Abs(expected - actual) <= tolerance, $"{what}: expected {expected} ± {tolerance}, got {actual}");

    public static void Equal(ReadOnlySpan<double> expected, ReadOnlySpan<float> actual, double tolerance)
    {
        Assert.Equal(expected.Length, actual.Length);
        for (int i = 0; i < expected.Length; i++)
        {
            if (!(Math.Abs(expected[i] - actual[i]) <= tolerance))
            {
                Equal(expected[i], actual[i], tolerance, $"element {i} of {expected.Length}");
            }
        }
    }

    public static void Equal(ReadOnlySpan<float> expected, ReadOnlySpan<float> actual, double tolerance) =>
        Equal(Array.ConvertAll(expected.ToArray(), value => (double)value), actual, tolerance);

    public static void AtMost(double actual, double limit, string what = "value") =>
        Assert.True(actual <= limit, $"{what}: expected at most {limit}, got {actual}");

    public static void AtLeast(double actual, double limit, string what = "value") =>
        Assert.True(actual >= limit, $"{what}: expected at least {limit}, got {actual}");
}
