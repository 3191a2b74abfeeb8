namespace HsiFast;

/// <summary>The options that decide a single sample's way to the solver and back.</summary>
internal readonly struct SampleRules
{
    public SampleRules(DenoiserOptions options)
    {
        (NoData, Fill, MarkUntouched) = (options.NoData ?? float.NaN, options.Fill, options.MarkUntouched);
        (Reach, Margin) = options.Scale == Scaling.None
            ? (float.PositiveInfinity, 0)
            : MethodTraits.Clipping(options.Method.Method);
    }

    /// <summary>NaN if there is none.</summary>
    public float NoData { get; }

    public bool Fill { get; }

    public bool MarkUntouched { get; }

    /// <inheritdoc cref="MethodTraits.Clipping"/>
    public float Reach { get; }

    /// <inheritdoc cref="MethodTraits.Clipping"/>
    public float Margin { get; }
}
