using System.Numerics;

namespace HsiFast;

/// <summary>
/// The threshold that takes one contiguous vector onto an ℓ1 ball. It is the sum of a float and a small correction, so
/// that a radius far below the elements is not lost in rounding.
/// </summary>
internal readonly unsafe struct L1Threshold<V>(float coarse, double fine)
    where V : unmanaged, ILane<V>
{
    // The length of a run that is summed in single precision.
    private static int Run => 32 * V.Count;

    private readonly float _coarse = coarse;
    private readonly double _fine = fine;

    public float Value => (float)(_coarse + _fine);

    /// <summary>False if an element is not finite, or the sums overflow.</summary>
    [MethodImpl(Hot)]
    public static bool TryFind(float* source, nint length, float radius, float guess, out L1Threshold<V> threshold)
    {
        (double total, double excess, long count, float largest) = Survey(source, length, guess);
        threshold = default;
        if (!(total <= 1e37) || total <= radius)
        {
            return total <= 1e37;
        }

        // Three lower bounds: Newton steps from zero and from the guess, and the largest element alone.
        double bound = Math.Max((total - radius) / length, count > 0 ? guess + (excess - radius) / count : 0);
        double margin = 1e-6 * largest;
        threshold = largest - (double)radius >= bound - margin
            ? new L1Threshold<V>(largest, 0).Plus(-radius)
            : default(L1Threshold<V>).Plus(bound - margin);
        for (long before = long.MaxValue; ; before = count)
        {
            (excess, count) = threshold.Measure(source, length);
            double step = count > 0 ? (excess - radius) / count : 0;
            threshold = threshold.Plus(step);

            // A step too small to change any result needs no pass to confirm it.
            if (count >= before || Math.Abs(step) * count <= 1e-7 * radius)
            {
                break;
            }
        }

        return true;
    }

    [MethodImpl(Inline)]
    public void Apply(float* source, float* destination, nint length) => LaneMap<V>.Run(
        new Shrink(source, V.Of(_coarse), V.Of((float)_fine)), destination, length, StoreOrder.Ascending);

    [MethodImpl(Inline)]
    private static (double Total, double Excess, long Count, float Largest) Survey(
        float* source, nint length, float guess)
    {
        double total = 0, excess = 0;
        var body = new First { Rest = new(source, V.Of(guess), default) };
        for (nint left = length; left > 0; left -= Run, body.Rest.Source += Run)
        {
            body.Total = body.Rest.Sum = default;
            LaneLoop<V>.Run(ref body, Math.Min(Run, left));
            total += V.Sum(body.Total);
            excess += V.Sum(body.Rest.Sum);
        }

        return (total, excess, body.Rest.Count, V.Largest(body.Largest));
    }

    [MethodImpl(Inline)]
    private (double Excess, long Count) Measure(float* source, nint length)
    {
        double excess = 0;
        var body = new Excess(source, V.Of(_coarse), V.Of((float)_fine));
        for (nint left = length; left > 0; left -= Run, body.Source += Run)
        {
            body.Sum = default;
            LaneLoop<V>.Run(ref body, Math.Min(Run, left));
            excess += V.Sum(body.Sum);
        }

        return (excess, body.Count);
    }

    [MethodImpl(Inline)]
    private L1Threshold<V> Plus(double step)
    {
        // Never below zero, where the zeros of a part-filled lane would count.
        float coarse = (float)(_coarse + (_fine + step));
        return coarse > 0 ? new(coarse, (double)_coarse - coarse + (_fine + step)) : default;
    }

    private struct Excess(float* source, V coarse, V fine) : ILoopBody<V>
    {
        public float* Source = source;
        public V Sum;
        public long Count;

        [MethodImpl(Inline)]
        public void Step<E>(nint at, E extent)
            where E : struct, IExtent<V>
        {
            V excess = V.Abs(extent.Load(Source + at)) - coarse - fine;
            Sum += V.Max(excess, default);
            Count += BitOperations.PopCount(V.Bits(excess > default(V)));
        }
    }

    private struct First : ILoopBody<V>
    {
        public Excess Rest;
        public V Total, Largest;

        [MethodImpl(Inline)]
        public void Step<E>(nint at, E extent)
            where E : struct, IExtent<V>
        {
            V magnitude = V.Abs(extent.Load(Rest.Source + at));
            Total += magnitude;
            Largest = V.Max(Largest, magnitude);
            Rest.Step(at, extent);
        }
    }

    private readonly struct Shrink(float* source, V coarse, V fine) : ILaneMap<V>
    {
        [MethodImpl(Inline)]
        public V At<E>(nint at, E extent)
            where E : struct, IExtent<V>
        {
            Cache.FetchAhead(source + at);
            V value = extent.Load(source + at);
            return LaneMath.WithSign(V.Max(V.Abs(value) - coarse - fine, default), value);
        }
    }
}
