namespace HsiFast;

/// <summary>What scaling and tiling need to know of each method's model.</summary>
internal static class MethodTraits
{
    /// <summary>Its result is the same in any units, so only extreme ones need scaling.</summary>
    public static bool IsScaleFree(SolverOptions options) => options is AutoOptions;

    /// <summary>Its own estimate of a pixel with no sample is better than a blend of the neighbours.</summary>
    public static bool FillsEmptyPixels(SolverOptions options) => options is AutoOptions;

    /// <summary>How far beyond its band's range a hot sample may lie when it reaches the solver, in ranges.</summary>
    public static float Reach(SolverOptions options) => options switch
    {
        // It weighs outliers itself, and clipping would bend the spectrum of a bright target.
        AutoOptions => 4,

        // Its estimate cannot leave [0, 1].
        HsstvOptions => 0,
        _ => 2,
    };

    /// <summary>The options that pose the same problem on <paramref name="ratio"/> times as many pixels.</summary>
    public static SolverOptions Resize(SolverOptions options, double ratio)
    {
        if (ratio == 1)
        {
            return options;
        }

        float root = (float)Math.Sqrt(ratio);
        return options switch
        {
            // Its spectral term is a norm over all pixels, beside sums over them.
            CsswhtvOptions o => o with { Spectral = o.Spectral * root },

            // Its nuclear norm grows as the root of the pixel count, and its other terms as the count.
            AtvlrOptions o => o with { Tv = o.Tv / root, Sparse = o.Sparse / root },

            HsstvOptions o => o with { Epsilon = o.Epsilon * root, Eta = o.Eta * (float)ratio },
            _ => options,
        };
    }
}
