using System.Runtime.CompilerServices;

namespace HsiFast.IO;

/// <summary>Decodes TIFF's LZW: codes of 9 to 12 bits, highest bit first, that widen one code early.</summary>
internal sealed class LzwStream(Stream source) : ReadOnlyStream
{
    /// <summary>A code of 12 bits stands for fewer than 4,096 bytes.</summary>
    public const int Ratio = 2731;

    private const int Clear = 256, End = 257, FirstFree = 258, Codes = 4096;

    // Each code above End is an earlier code and one more byte.
    private readonly ushort[] _prefix = new ushort[Codes];
    private readonly byte[] _suffix = new byte[Codes];
    private readonly byte[] _input = new byte[4096];

    // The current code's bytes are built backwards, and lie from _pending to the end.
    private readonly byte[] _text = new byte[Codes];
    private int _pending = Codes;
    private int _inputAt, _inputEnd, _bits, _bitCount;
    private int _width = 9, _free = FirstFree, _previous = -1;
    private byte _previousFirst;
    private bool _ended;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override int Read(Span<byte> buffer)
    {
        int done = 0;
        while (done < buffer.Length && (_pending < Codes || DecodeNext()))
        {
            buffer[done++] = _text[_pending++];
        }

        return done;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool DecodeNext()
    {
        int code = _ended ? End : NextCode();
        for (; code == Clear; code = NextCode())
        {
            (_width, _free, _previous) = (9, FirstFree, -1);
        }

        if (code == End)
        {
            _ended = true;
            return false;
        }

        if (code > _free || (code == _free && _previous < 0))
        {
            throw new InvalidDataException("An LZW code is not in the table.");
        }

        int at = Codes, link = code;
        if (code == _free)
        {
            (_text[--at], link) = (_previousFirst, _previous);
        }

        for (; link >= FirstFree; link = _prefix[link])
        {
            _text[--at] = _suffix[link];
        }

        _text[--at] = (byte)link;
        if (_previous >= 0 && _free < Codes)
        {
            (_prefix[_free], _suffix[_free]) = ((ushort)_previous, (byte)link);
            _width += ++_free == (1 << _width) - 1 && _width < 12 ? 1 : 0;
        }

        (_pending, _previous, _previousFirst) = (at, code, (byte)link);
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int NextCode()
    {
        for (; _bitCount < _width; _bitCount += 8)
        {
            if (_inputAt == _inputEnd)
            {
                (_inputAt, _inputEnd) = (0, source.Read(_input));
                if (_inputEnd == 0)
                {
                    return End;
                }
            }

            _bits = _bits << 8 | _input[_inputAt++];
        }

        _bitCount -= _width;
        return _bits >> _bitCount & ((1 << _width) - 1);
    }
}
