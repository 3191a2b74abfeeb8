using System.Runtime.InteropServices;
using System.Text;

namespace HsiFast.IO.Tests;

/// <summary>A folder for one test, and a small cube whose every sample is different.</summary>
public abstract class FileTest : IDisposable
{
    protected const string Layout = "samples = 5\nlines = 4\nbands = 3\ndata type = 12\ninterleave = bip\n";

    protected static readonly CubeShape Small = new(4, 5, 3);

    protected string Folder { get; } = Directory.CreateTempSubdirectory("hsifast-").FullName;

    protected string[] Listing =>
        [.. Directory.GetFileSystemEntries(Folder).Select(path => Path.GetFileName(path)).Order()];

    public void Dispose()
    {
        Directory.Delete(Folder, recursive: true);
        GC.SuppressFinalize(this);
    }

    protected static float[] Ramp(CubeShape shape) => [.. Enumerable.Range(0, (int)shape.Length).Select(i => (float)i)];

    protected static byte[] Bytes<T>(params T[] values)
        where T : unmanaged => MemoryMarshal.AsBytes(values.AsSpan()).ToArray();

    protected static byte[] SmallBytes() => Bytes([.. Ramp(Small).Select(value => (ushort)value)]);

    protected static float[] Floats(string path, ReadOptions? options = null)
    {
        using CubeReader reader = CubeFile.Open(path, options);
        var samples = new float[reader.Shape.Length];
        reader.ReadRows(0, samples);
        return samples;
    }

    protected static byte[] Stored(CubeReader reader)
    {
        var bytes = new byte[reader.Shape.Length * reader.Type.Size()];
        reader.ReadStoredRows(0, bytes);
        return bytes;
    }

    protected static byte[] Stored(string path, ReadOptions? options = null)
    {
        using CubeReader reader = CubeFile.Open(path, options);
        return Stored(reader);
    }

    protected static void Refused(Action action, params string[] words)
    {
        string message = Assert.Throws<CubeFileException>(action).Message;
        Assert.All(words, word => Assert.Contains(word, message));
    }

    protected static void Refused(string path, params string[] words) => Refused(() => Floats(path), words);

    protected string At(string name) => Path.Combine(Folder, name);

    protected string Put(string name, byte[] content)
    {
        File.WriteAllBytes(At(name), content);
        return At(name);
    }

    protected string Put(string name, string content) => Put(name, Encoding.UTF8.GetBytes(content));

    /// <summary>The small cube as x.img and x.hdr, with more lines of header.</summary>
    protected string Envi(string more = "", byte[]? data = null)
    {
        Put("x.img", data ?? SmallBytes());
        return Put("x.hdr", "ENVI\n" + Layout + more);
    }

    protected string Write(
        string name, CubeShape shape, SampleType type, float[] samples, CubeMetadata? metadata = null,
        WriteOptions? options = null)
    {
        using CubeWriter writer = CubeFile.Create(At(name), shape, type, metadata, options);
        writer.WriteRows(samples);
        writer.Commit();
        return At(name);
    }

    protected string Convert(string input, string name, WriteOptions? options = null, ReadOptions? reading = null)
    {
        using CubeReader reader = CubeFile.Open(input, reading);
        using CubeWriter writer = CubeFile.Create(At(name), reader, options);
        writer.CopyFrom(reader);
        writer.Commit();
        return At(name);
    }
}
