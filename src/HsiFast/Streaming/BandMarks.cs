using System.Numerics;

namespace HsiFast;

/// <summary>A set of a pixel's bands, as one bit each.</summary>
internal static unsafe class BandMarks
{
    [MethodImpl(Inline)]
    public static int Words(int bands) => (bands + 63) / 64;

    /// <summary>Marks the bands whose score passes a limit, and counts them.</summary>
    [MethodImpl(Inline)]
    public static int MarkAbove<V>(float* scores, nint bands, float limit, ulong* marks)
        where V : unmanaged, ILane<V>
    {
        int count = 0;
        for (nint start = 0; start < bands; start += 64)
        {
            ulong word = 0;
            for (nint at = start, end = Math.Min(start + 64, bands); at < end; at += V.Count)
            {
                word |= (ulong)V.Bits(V.Load(scores + at) > V.Of(limit)) << (int)at;
            }

            count += BitOperations.PopCount(*marks++ = word);
        }

        return count;
    }

    /// <summary>The highest score within any long run of marked bands, such as a narrow absorption leaves.</summary>
    [MethodImpl(Hot)]
    public static float PeakOfRuns(float* scores, int bands, int shortest, ulong* marks)
    {
        float peak = 0, own = 0;
        for (int word = 0, length = 0, last = -2; word < Words(bands); word++)
        {
            for (ulong bits = marks[word]; bits != 0; bits &= bits - 1)
            {
                int band = word * 64 + BitOperations.TrailingZeroCount(bits);
                (length, own) = band == last + 1 ? (length + 1, float.MaxNative(own, scores[band])) : (1, scores[band]);
                (peak, last) = (length >= shortest ? float.MaxNative(peak, own) : peak, band);
            }
        }

        return peak;
    }
}
