namespace HsiFast.IO;

/// <summary>Working memory that grows to the largest request. Its content is undefined.</summary>
internal sealed class ByteBuffer
{
    private byte[] _bytes = [];

    public Span<byte> Take(int length)
    {
        if (_bytes.Length < length)
        {
            _bytes = GC.AllocateUninitializedArray<byte>(length);
        }

        return _bytes.AsSpan(0, length);
    }
}
