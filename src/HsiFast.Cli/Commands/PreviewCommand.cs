namespace HsiFast.Cli;

internal sealed class PreviewCommand : ToolCommand
{
    private readonly Argument<string> _noisy, _restored;
    private readonly Option<string> _output;
    private readonly Option<bool> _force;
    private readonly ReadFlags _read;

    public PreviewCommand()
        : base("preview", "Draw false colour, the noisiest band, the residual, some spectra and the noise by band.")
    {
        _noisy = File("NOISY", "A cube of any size");
        _restored = File("RESTORED", "Its restoration, to show beside it", optional: true);
        _output = Flag("output", "FILE", "The picture, a .png");
        _output.Aliases.Add("-o");
        _force = WriteFlags.ForceSwitch(this);
        _read = new(this);
    }

    public override string[] Examples =>
        ["hsifast preview scene.hdr -o scene.png", "hsifast preview scene.hdr restored.hdr -o both.png"];

    public override void Run(ParseResult parsed, Terminal terminal)
    {
        string path = PngFile.CheckName(parsed.GetValue(_output) ?? throw FlagValues.Missing(_output));
        ReadOptions reading = _read.Parse(parsed);
        using CubeReader noisy = CubeFiles.Open(parsed.GetRequiredValue(_noisy), reading, terminal);
        using CubeReader? restored =
            parsed.GetValue(_restored) is { } second ? CubeFiles.OpenMatching(second, noisy, reading, terminal) : null;
        var picture = new PngFile(path, [.. noisy.Files, .. restored?.Files ?? []], parsed.GetValue(_force));
        picture.Save(Preview.Draw(
            Thumbnail.Read(noisy),
            restored is null ? null : Thumbnail.Read(restored),
            noisy.Metadata,
            $"{Path.GetFileName(parsed.GetRequiredValue(_noisy))}, {noisy.Shape}"));
        terminal.Print("wrote", path);
    }
}
