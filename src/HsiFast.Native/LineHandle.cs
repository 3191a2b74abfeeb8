namespace HsiFast.Native;

/// <summary><c>hsifast_line_denoiser</c>.</summary>
internal sealed unsafe class LineHandle(int columns, int bands, LineDenoiserOptions options) : Handle
{
    public LineDenoiser Denoiser { get; } = new(columns, bands, options);

    public static LineDenoiserOptions Parse(byte** options)
    {
        var parsed = new LineDenoiserOptions();
        foreach ((string key, string value) in Arguments.Pairs(options))
        {
            parsed = LineOption.Find(key)?.With(parsed, value) ?? throw new ArgumentException(
                $"A line denoiser has no option '{key}'; it has " +
                $"{string.Join(", ", LineOption.All.Select(option => option.Name))}.");
        }

        return parsed;
    }

    public override void Dispose() => Denoiser.Dispose();
}
