using System.Runtime.InteropServices;
using HsiFast;
using HsiFast.IO;

// Restores the cube in one file, writes raw floats to another, and prints the vector width.
using CubeReader reader = CubeFile.Open(args[0]);
float[] noisy = new float[reader.Shape.Length], restored = new float[noisy.Length];
reader.ReadRows(0, noisy);

using var denoiser = new Denoiser(reader.Shape);
denoiser.Denoise(noisy, restored);
File.WriteAllBytes(args[1], MemoryMarshal.AsBytes(restored.AsSpan()));
Console.WriteLine(Kernels.VectorBits);
