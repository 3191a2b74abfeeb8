using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace HsiFast.IO;

internal static unsafe class Prefetch
{
    /// <summary>Only a hint: the range may lie outside any allocation.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Range(void* start, int bytes)
    {
        for (int at = 0; Sse.IsSupported && at < bytes; at += 64)
        {
            Sse.Prefetch1((byte*)start + at);
        }
    }
}
