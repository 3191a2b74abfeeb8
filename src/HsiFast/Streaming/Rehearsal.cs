using System.Runtime.InteropServices;

namespace HsiFast;

/// <summary>
/// Runs a new denoiser on made-up lines and resets it, so that its first real line finds all code compiled and paged
/// in, and the stack already touched.
/// </summary>
internal static unsafe class Rehearsal
{
    private const int StackBytes = 32 << 10;

    public static void Run(LineDenoiser denoiser)
    {
        TouchStack();
        MultiplyAtEveryWidth();
        int length = denoiser.Columns * denoiser.Bands;
        void* memory = NativeMemory.AllocZeroed((nuint)length, sizeof(float) + sizeof(ushort));
        try
        {
            var floats = new Span<float>(memory, length);
            var counts = new Span<ushort>((float*)memory + length, length);
            denoiser.Reset();
            denoiser.Push(floats, floats);
            uint state = 1;

            // The limit is for options that make these samples missing.
            int most = 64 + 2048 / denoiser.Columns;
            for (int line = 0, restored = 0; restored < 4 && line < most; line++)
            {
                Invent(counts, denoiser.Bands, line, ref state);
                restored += denoiser.Push(counts, floats) == LineStatus.Restored ? 1 : 0;
            }

            denoiser.Push(floats, floats, LineLayout.ByBand);
            denoiser.Push(counts, counts, LineLayout.ByBand);
            denoiser.Prime(counts);
            denoiser.Prime(floats);
            denoiser.GetNoise(floats[..denoiser.Bands]);
            denoiser.GetOffsets(floats);
            denoiser.Reset();
        }
        finally
        {
            NativeMemory.Free(memory);
        }
    }

    // Two spectra in varying shares, with noise.
    [MethodImpl(Hot)]
    private static void Invent(Span<ushort> samples, int bands, int line, ref uint state)
    {
        for (int pixel = 0, at = 0; at < samples.Length; pixel++)
        {
            int first = (pixel + line) % 7, second = (pixel + 2 * line) % 5;
            for (int band = 0; band < bands; band++)
            {
                state = state * 1664525 + 1013904223;
                samples[at++] = (ushort)(20 + 20 * first + (band & 1) * 20 * second + (state >> 29));
            }
        }
    }

    // Which of the product's kernels a line needs depends on the rank.
    private static void MultiplyAtEveryWidth()
    {
        float* zeros = stackalloc float[3 * Lanes.Count];
        for (int width = 1; width <= 3 * Lanes.Count; width++)
        {
            Gemm.Multiply(new Matrix(zeros, 1, 1), new Matrix(zeros, 1, width), new Matrix(zeros, 1, width));
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void TouchStack()
    {
        Span<byte> stack = stackalloc byte[StackBytes];
        stack.Fill(1);
    }
}
