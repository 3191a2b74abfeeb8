using System.IO.Compression;
using System.Text;

namespace HsiFast.IO.Tests;

/// <summary>Assembles MATLAB version 5 files in the forms that MATLAB writes and SciPy does not.</summary>
internal sealed class MatBuilder(bool bigEndian = false)
{
    public byte[] File(params byte[][] elements) =>
    [
        .. Encoding.ASCII.GetBytes("MATLAB 7.3 is only a banner".PadRight(124)),
        .. Number(0x100, 2), .. Number('M' << 8 | 'I', 2), .. elements.SelectMany(element => element),
    ];

    /// <summary>A variable of class double that is stored as uint16.</summary>
    public byte[] Double(string name, int[] dimensions, params int[] values) =>
        Matrix(name, 6, dimensions, Element(4, [.. values.SelectMany(value => Number(value, 2))]));

    public byte[] Struct(string name, params (string Name, byte[] Value)[] fields) => Matrix(name, 2, [1, 1],
    [
        .. Element(5, Number(8, 4)),
        .. Element(1, Encoding.ASCII.GetBytes(string.Concat(fields.Select(field => field.Name.PadRight(8, '\0'))))),
        .. fields.SelectMany(field => field.Value),
    ]);

    public byte[] Matrix(string name, int flags, int[] dimensions, byte[] body) => Element(14,
    [
        .. Element(6, [.. Number(flags, 4), 0, 0, 0, 0]),
        .. Element(5, [.. dimensions.SelectMany(size => Number(size, 4))]),
        .. Element(1, Encoding.ASCII.GetBytes(name)),
        .. body,
    ]);

    public byte[] Compressed(byte[] element)
    {
        var packed = new MemoryStream();
        using (var zlib = new ZLibStream(packed, CompressionLevel.Fastest, leaveOpen: true))
        {
            zlib.Write(element);
        }

        return [.. Number(15, 4), .. Number((int)packed.Length, 4), .. packed.ToArray()];
    }

    private byte[] Element(int type, byte[] payload) => payload.Length is > 0 and <= 4
        ? [.. Number(payload.Length << 16 | type, 4), .. payload, .. new byte[4 - payload.Length]]
        : [.. Number(type, 4), .. Number(payload.Length, 4), .. payload, .. new byte[-payload.Length & 7]];

    private byte[] Number(int value, int size) =>
        [.. Enumerable.Range(0, size).Select(i => (byte)(value >> 8 * (bigEndian ? size - 1 - i : i)))];
}
