namespace HsiFast.IO;

/// <summary>
/// What a format is given to start a file. It writes everything but the samples, and returns the array they go to.
/// </summary>
internal sealed record WriteContext(
    string Path, CubeShape Shape, SampleType Type, CubeMetadata Metadata, WriteOptions Options, OutputFiles Files)
{
    /// <summary>The input whose form the output follows.</summary>
    public CubeSource? Source { get; init; }

    public List<string> Warnings { get; } = [];

    public long DataBytes => Shape.Length * Type.Size();

    public void Warn(string message) => Warnings.Add(FileText.OneLine(message));

    public void WarnLost(IEnumerable<string> parts, string reason)
    {
        if (FileText.Some(parts) is { Length: > 0 } list)
        {
            Warn($"{Path} leaves out {list}: {reason}");
        }
    }
}
