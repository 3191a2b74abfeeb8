#:project ../src/HsiFast/HsiFast.csproj
#:property PublishAot=false
#:property AssemblyName=HsiFast.Benchmarks

// The JIT's half of native_vs_jit.py. Arguments: a file of raw floats, and its rows, columns and bands.
// Prints the vector width, and then the seconds of one run for each name that it reads.
using System.Diagnostics;
using System.Globalization;
using System.Runtime.InteropServices;
using HsiFast;

int[] sizes = [.. args[1..].Select(size => int.Parse(size, CultureInfo.InvariantCulture))];
var shape = new CubeShape(sizes[0], sizes[1], sizes[2]);
float[] noisy = MemoryMarshal.Cast<byte, float>(File.ReadAllBytes(args[0])).ToArray();
float[] restored = new float[noisy.Length];
Console.WriteLine(Kernels.VectorBits);

(string Name, IDisposable? Worker) current = default;
while (Console.ReadLine() is { } name)
{
    if (name != current.Name)
    {
        current.Worker?.Dispose();
        current = (name, name == "lines"
            ? new LineDenoiser(shape.Columns, shape.Bands)
            : new Denoiser(shape, new() { Method = MethodTable.Find(name).Defaults with { Threads = 1 } }));
    }

    long started = Stopwatch.GetTimestamp();
    if (current.Worker is LineDenoiser lines)
    {
        for (int at = 0, length = shape.Columns * shape.Bands; at < noisy.Length; at += length)
        {
            lines.Push(noisy.AsSpan(at, length), restored.AsSpan(at, length));
        }
    }
    else
    {
        ((Denoiser)current.Worker!).Denoise(noisy, restored);
    }

    Console.WriteLine(Stopwatch.GetElapsedTime(started).TotalSeconds.ToString(CultureInfo.InvariantCulture));
}
