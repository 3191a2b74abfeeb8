using System.Runtime.CompilerServices;

namespace HsiFast.IO;

/// <summary>
/// The file as PureHDF reads it. PureHDF follows a loop in a damaged file for ever, or until the stack overflows and
/// ends the process. It reads as it goes, so this is the place to stop it.
/// </summary>
internal sealed class Hdf5Stream(ByteStore store) : ReadOnlyStream
{
    private readonly BufferedStream _file = new(store.Slice(0, store.Length));
    private long _reads;

    public override bool CanSeek => true;

    public override long Length => store.Length;

    public override long Position { get => _file.Position; set => _file.Position = value; }

    /// <summary>Starts counting reads afresh, for a new request.</summary>
    public void Renew() => _reads = 0;

    public override int Read(Span<byte> buffer)
    {
        if (++_reads > 1_000_000 + 4 * store.Length || !RuntimeHelpers.TryEnsureSufficientExecutionStack())
        {
            throw new InvalidDataException("its structures form a loop");
        }

        return _file.Read(buffer);
    }

    public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default) =>
        ValueTask.FromResult(Read(buffer.Span));

    public override long Seek(long offset, SeekOrigin origin) => _file.Seek(offset, origin);

    protected override void Dispose(bool disposing)
    {
        _file.Dispose();
        base.Dispose(disposing);
    }
}
