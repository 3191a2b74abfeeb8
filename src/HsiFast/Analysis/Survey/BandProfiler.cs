namespace HsiFast;

/// <summary>Starts each band's model from the order statistics of up to 1,024 pixels.</summary>
internal sealed unsafe class BandProfiler
{
    private const int MostPixels = 1024;
    private const int CoarseSteps = 12;
    private const int Width = PixelBlock.Width;

    // With fewer pixels than this there is nothing to learn, and every band is left as a constant one is.
    private const int FewestPixels = 3;

    // With fewer pixels than this, signal that the fit cannot resolve would pass for noise.
    private const int FewPixels = 256;

    private readonly int _capacity;
    private readonly nint* _offsets;
    private readonly float* _sorted;
    private PixelGrid _grid;
    private BandModel* _bands;
    private int _count;

    public BandProfiler(PixelGrid largest, Workspace workspace, int workers)
    {
        _capacity = (int)Math.Min(largest.Pixels, MostPixels);
        _offsets = workspace.Take<nint>(_capacity);
        _sorted = workspace.Take<float>((long)workers * _capacity * Width);
    }

    /// <summary>The pixels that there were to choose from.</summary>
    public long UsablePixels { get; private set; }

    public void Run(in PixelGrid grid, bool* skipped, BandModel* bands, WorkerTeam team)
    {
        _grid = grid;
        _bands = bands;
        UsablePixels = ChoosePixels(skipped);
        if (UsablePixels == 0)
        {
            // There is no noise to learn, but missing samples still need a level.
            ChoosePixels(null);
        }

        team.Run(new Job(this), PixelBlock.Pad(grid.Bands) / Width);
    }

    // Batcher's merge exchange: the comparisons do not depend on the data, so every lane sorts a band of its own.
    [MethodImpl(Hot)]
    private static void Sort<V>(float* values, int count)
        where V : unmanaged, ILane<V>
    {
        int top = (int)System.Numerics.BitOperations.RoundUpToPowerOf2((uint)count) / 2;
        for (int p = top; p > 0; p /= 2)
        {
            for (int q = top, r = 0, distance = p; distance > 0; distance = q - p, q /= 2, r = p)
            {
                // Visits the indices whose bit p equals r.
                for (int i = r; i < count - distance; i++, i += (i & p) == r ? 0 : p)
                {
                    float* lower = values + i * Width, upper = lower + distance * Width;
                    V a = V.Load(lower), b = V.Load(upper);
                    V.Min(a, b).Store(lower);
                    V.Max(a, b).Store(upper);
                }
            }
        }
    }

    private static BandModel Blank(BandKind kind, float mean)
    {
        var none = new Spike { Value = float.NaN, Quantum = float.PositiveInfinity };
        return new BandModel { Kind = kind, Mean = mean, Kept = 1, FirstSpike = none, SecondSpike = none };
    }

    [MethodImpl(Hot)]
    private static BandModel Describe(float* sorted, int count)
    {
        while (count > 0 && float.IsInfinity(sorted[(count - 1) * Width]))
        {
            count--;
        }

        if (count == 0 || sorted[(count - 1) * Width] - sorted[0] < 1e-30f)
        {
            return count == 0 ? Blank(BandKind.Missing, 0) : Blank(BandKind.Constant, *sorted);
        }

        BandModel band = Blank(BandKind.Live, 0);
        float range = sorted[(count - 1) * Width] - sorted[0];
        (band.Floor, band.Ceiling) = (sorted[0] - range / 2, sorted[0] + 1.5f * range);
        FindSpikes(sorted, count, ref band);
        int rest = 0;
        for (int i = 0; i < count; i++)
        {
            float value = sorted[rest * Width] = sorted[i * Width];
            rest += value == band.FirstSpike.Value || value == band.SecondSpike.Value ? 0 : 1;
        }

        // A spike needs a rarer value beside it, so some samples remain.
        (band.Low, band.High) = (sorted[0], sorted[(rest - 1) * Width]);
        band.Mean = sorted[rest / 2 * Width];
        float quartiles = sorted[3 * rest / 4 * Width] - sorted[rest / 4 * Width];
        band.Spread = MathF.Max(quartiles > 0 ? quartiles / 1.349f : range / 4, 1e-30f);
        band.NoiseFloor = MathF.Max(1e-3f * band.Spread, 1e-7f * MathF.Abs(band.Mean));
        band.NoiseCeiling = range / 2;
        (band.SpikeShare, band.OutlierShare) = (1 - (float)rest / count, 0.05f);
        return band;
    }

    [MethodImpl(Hot)]
    private static void FindSpikes(float* sorted, int count, ref BandModel band)
    {
        float quantum = float.MaxValue;
        int most = 0, second = 0;
        for (int start = 0, before = 0, length = RunLength(sorted, 0, count); start < count;)
        {
            int end = start + length, after = RunLength(sorted, end, count);
            float value = sorted[start * Width];
            if (end < count && sorted[end * Width] - value < quantum)
            {
                quantum = sorted[end * Width] - value;
            }

            // A value that most samples hold is the signal.
            if (length > second && 2 * length <= count && length >= 4 * Math.Max(before, after) + 2)
            {
                bool isExtreme = before == 0 || after == 0;
                var spike = new Spike { Value = value, Quantum = isExtreme ? float.PositiveInfinity : 0 };
                (band.FirstSpike, band.SecondSpike) =
                    length > most ? (spike, band.FirstSpike) : (band.FirstSpike, spike);
                (most, second) = (Math.Max(most, length), Math.Min(most, length));
            }

            (start, before, length) = (end, length, after);
        }

        band.IsCoarse = count >= 4 * CoarseSteps && sorted[(count - 1) * Width] - sorted[0] <= CoarseSteps * quantum;
        if (band.IsCoarse)
        {
            band.FirstSpike.Value = band.SecondSpike.Value = float.NaN;
        }

        band.FirstSpike.Quantum = MathF.Max(band.FirstSpike.Quantum, quantum);
        band.SecondSpike.Quantum = MathF.Max(band.SecondSpike.Quantum, quantum);
    }

    [MethodImpl(Inline)]
    private static int RunLength(float* sorted, int start, int count)
    {
        int end = Math.Min(start + 1, count);
        while (end < count && sorted[end * Width] == sorted[start * Width])
        {
            end++;
        }

        return end - start;
    }

    [MethodImpl(Hot)]
    private long ChoosePixels(bool* skipped)
    {
        // Reservoir sampling with a fixed seed: an even stride could fall on the same few columns in every row.
        ulong state = 1;
        long seen = 0;
        for (int row = 0; row < _grid.Rows; row++)
        {
            for (int column = 0; column < _grid.Columns; column++)
            {
                nint offset = _grid.Offset(row, column);
                if ((skipped is null || !*skipped++) && (_grid.Observed is null
                    || new ReadOnlySpan<byte>(_grid.Observed + offset, _grid.Bands).ContainsAnyExcept((byte)0)))
                {
                    state = state * 6364136223846793005 + 1442695040888963407;
                    long slot = seen++ < _capacity ? seen - 1 : (long)((state >> 32) * (ulong)seen >> 32);
                    if (slot < _capacity)
                    {
                        _offsets[slot] = offset;
                    }
                }
            }
        }

        _count = (int)Math.Min(seen, _capacity);
        return seen;
    }

    [MethodImpl(Hot)]
    private void Profile<V>(int first, float* sorted)
        where V : unmanaged, ILane<V>
    {
        int bands = Math.Min(Width, _grid.Bands - first);
        for (int i = 0; i < _count; i++)
        {
            nint offset = _offsets[i] + first;
            for (int band = 0; band < bands; band++)
            {
                sorted[i * Width + band] =
                    _grid.IsObserved(offset + band) ? _grid.Samples[offset + band] : float.PositiveInfinity;
            }
        }

        for (int lane = 0; lane < bands; lane += V.Count)
        {
            Sort<V>(sorted + lane, _count);
        }

        for (int band = first; band < first + bands; band++)
        {
            BandModel* model = _bands + band;
            *model = Describe(sorted + band - first, _count);
            *model = UsablePixels < FewestPixels && model->IsLive ? Blank(BandKind.Constant, model->Mean) : *model;
            model->NoiseCeiling = MathF.Min(model->NoiseCeiling, _count < FewPixels ? SpectralRoughness(band) : 1e30f);
            model->SetNoise(model->Spread);
        }
    }

    // A band less the mean of the two beside it still holds all of its own noise, so this bounds the noise from above.
    private float SpectralRoughness(int band)
    {
        int below = band > 0 ? -1 : 1, above = band + 1 < _grid.Bands ? 1 : -1, count = 0;
        double mean = 0, squares = 0;
        for (int i = 0; i < _count && _grid.Bands > 1; i++)
        {
            nint at = _offsets[i] + band;
            if (_grid.IsObserved(at) && _grid.IsObserved(at + below) && _grid.IsObserved(at + above))
            {
                double bend = _grid.Samples[at] - ((double)_grid.Samples[at + below] + _grid.Samples[at + above]) / 2;
                double step = bend - mean;
                mean += step / ++count;
                squares += step * (bend - mean);
            }
        }

        return count > 1 ? (float)Math.Sqrt(squares / (count - 1)) : float.MaxValue;
    }

    private readonly struct Job(BandProfiler owner) : IBlockJob
    {
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V> =>
            owner.Profile<V>(block * Width, owner._sorted + (long)worker * owner._capacity * Width);
    }
}
