namespace HsiFast;

/// <summary>
/// The projection onto the ℓ1 ball: soft-thresholding at the root θ of Σ max(|x| - θ, 0) = radius. That function is
/// convex and piecewise linear, so a Newton step from anywhere lands at or below the root, later steps only climb, and
/// the step that leaves the count of survivors unchanged is exact (Michelot's iteration).
/// </summary>
internal readonly unsafe struct L1Ball : IGroupOperator
{
    private const float Huge = 1e37f;

    // A long vector's first guess comes from a sample of this many floats, in pieces of a cache line.
    private const int SampleLength = 4096, SamplePiece = 16;

    public static int LongestTransposed => 128;

    [MethodImpl(Hot)]
    public static void MapOne<V>(float* source, float* destination, nint length, float size, ref float hint)
        where V : unmanaged, ILane<V>
    {
        float guess = length >= 4 * SampleLength ? GuessFromSample<V>(source, length, size) : hint;
        if (L1Threshold<V>.TryFind(source, length, size, guess, out L1Threshold<V> threshold))
        {
            threshold.Apply(source, destination, length);
            hint = threshold.Value;
        }
        else
        {
            MapExtreme<V>(source, destination, length, size);
        }
    }

    [MethodImpl(Hot)]
    public static bool TryMapTile<V>(float* tile, nint length, float size)
        where V : unmanaged, ILane<V>
    {
        // The two halves of the tile advance together, which hides the latency of each one's divisions.
        Column<V> left = default, right = default;
        float* end = tile + 2 * V.Count * length;
        V radius = V.Of(size);
        for (float* row = tile; row < end; row += 2 * V.Count)
        {
            left.Survey(V.Load(row));
            right.Survey(V.Load(row + V.Count));
        }

        if (V.Bits(left.Sum + right.Sum <= V.Of(Huge)) != (1u << V.Count) - 1)
        {
            return false;
        }

        left.Start(radius, length);
        right.Start(radius, length);
        do
        {
            for (float* row = tile; row < end; row += 2 * V.Count)
            {
                left.Add(V.Load(row));
                right.Add(V.Load(row + V.Count));
            }
        }
        while ((left.Step(radius) | right.Step(radius)) != 0);

        for (float* row = tile; row < end; row += 2 * V.Count)
        {
            left.Shrink(V.Load(row)).Store(row);
            right.Shrink(V.Load(row + V.Count)).Store(row + V.Count);
        }

        return true;
    }

    [MethodImpl(Hot)]
    [SkipLocalsInit]
    private static float GuessFromSample<V>(float* source, nint length, float radius)
        where V : unmanaged, ILane<V>
    {
        float* sample = stackalloc float[SampleLength];
        nint gap = length / (SampleLength / SamplePiece);
        for (nint piece = 0; piece < SampleLength / SamplePiece; piece++)
        {
            // An uneven offset keeps the pieces from meeting the same bands of every pixel.
            float* from = source + piece * gap + piece * 7919 % (gap - SamplePiece);
            Unsafe.CopyBlockUnaligned(sample + piece * SamplePiece, from, SamplePiece * sizeof(float));
        }

        float share = (float)((double)radius * SampleLength / length);
        return L1Threshold<V>.TryFind(sample, SampleLength, share, 0, out var threshold) ? threshold.Value : 0;
    }

    // The sums overflowed, or an element is not finite.
    private static void MapExtreme<V>(float* source, float* destination, nint length, float radius)
        where V : unmanaged, ILane<V>
    {
        const float Down = 1f / (1L << 40);
        double sum = 0;
        for (nint i = 0; i < length; i++)
        {
            sum += Math.Abs(source[i]);
        }

        float factor = !double.IsFinite(sum) ? float.NaN : sum > radius ? Down : 1;
        for (nint i = 0; i < length; i++)
        {
            destination[i] = source[i] * factor;
        }

        if (factor == Down)
        {
            float hint = 0;
            MapOne<V>(destination, destination, length, radius * Down, ref hint);
            for (nint i = 0; i < length; i++)
            {
                destination[i] /= Down;
            }
        }
    }

    /// <summary>
    /// The iteration for a lane of groups. The threshold is <c>_coarse + _fine</c>, where the first part is the largest
    /// magnitude if the threshold is near it, so that a radius far below that magnitude is not lost in rounding.
    /// </summary>
    private struct Column<V>
        where V : unmanaged, ILane<V>
    {
        public V Sum;
        private V _coarse, _fine, _count, _countBefore;

        [MethodImpl(Inline)]
        public void Survey(V value)
        {
            Sum += V.Abs(value);
            _coarse = V.Max(_coarse, V.Abs(value));
        }

        [MethodImpl(Inline)]
        public void Start(V radius, nint length)
        {
            V largest = _coarse, level = (Sum - radius) * V.Of(1f / length), near = largest > radius + radius;
            _coarse = near & largest;
            _fine = V.Select(near, -radius, V.Max(V.Max(level, largest - radius), default));
            _countBefore = (Sum > radius) & V.Of(length + 1);
            Sum = default;
        }

        [MethodImpl(Inline)]
        public void Add(V value)
        {
            V excess = V.Abs(value) - _coarse - _fine;
            Sum += V.Max(excess, default);
            _count += (excess > default(V)) & V.Of(1);
        }

        /// <summary>Takes a Newton step, and returns the groups that may need another.</summary>
        [MethodImpl(Inline)]
        public uint Step(V radius)
        {
            V live = V.Min(_count, _countBefore) > default(V), moving = live & (_count < _countBefore);
            _fine = V.Max(_fine + (live & ((Sum - radius) / _count)), -_coarse);
            _countBefore = moving & _count;
            Sum = _count = default;
            return V.Bits(moving);
        }

        [MethodImpl(Inline)]
        public readonly V Shrink(V value) => LaneMath.WithSign(V.Max(V.Abs(value) - _coarse - _fine, default), value);
    }
}
