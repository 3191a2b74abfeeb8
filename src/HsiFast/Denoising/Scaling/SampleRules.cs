namespace HsiFast;

/// <summary>The options that decide what becomes of a missing sample.</summary>
internal readonly struct SampleRules(DenoiserOptions options)
{
    /// <summary>NaN if there is none.</summary>
    public float NoData { get; } = options.NoData ?? float.NaN;

    public bool Fill { get; } = options.Fill;

    public bool MarkUntouched { get; } = options.MarkUntouched;
}
