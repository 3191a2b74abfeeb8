namespace HsiFast;

/// <summary>
/// A ring of recent pixels, from which <see cref="BandProfiler"/> finds each band's range and spikes. It starts the
/// model, and then keeps it current sixteen bands at a time.
/// </summary>
internal sealed unsafe class BandReservoir
{
    private const int Width = PixelBlock.Width;
    private const int LeastPixels = 256, MostPixels = 1024;

    // Single precision cannot follow a signal that is more than a thousand times the noise.
    private const float LeastNoise = 1e-3f;

    private readonly int _bands, _groups, _capacity, _period;
    private readonly BandProfiler _profiler;
    private readonly float* _samples;
    private readonly bool* _observed, _noneSkipped;
    private readonly BandModel* _profiles;
    private long _added, _lines;
    private int _pixel, _group;

    public BandReservoir(int columns, int bands, Workspace workspace)
    {
        (_bands, _groups) = (bands, PixelBlock.Pad(bands) / Width);

        // Profiling a group should cost less than a line does; where it cannot, it must be rare.
        _capacity = Math.Clamp(columns * bands / 32, LeastPixels, MostPixels);
        _period = columns * bands >= 32 * LeastPixels ? 1 : 256;
        _profiler = new BandProfiler(new PixelGrid(new CubeShape(1, _capacity, Width)), workspace, 1);
        _samples = workspace.Take<float>((long)_groups * _capacity * Width);
        _observed = workspace.Take<bool>((long)_groups * _capacity * Width);
        _noneSkipped = workspace.Take<bool>(_capacity);
        _profiles = workspace.Take<BandModel>(Width);
    }

    public bool CanStart => _added >= LeastPixels;

    public void Reset() => (_added, _lines, _pixel, _group) = (0, 0, 0, 0);

    /// <summary>
    /// Takes a few pixels of a strip. Wild ones would distort the ranges, unless they are the new normal.
    /// </summary>
    [MethodImpl(Hot)]
    public void Add(Matrix samples, LinePixels pixels, int strip, bool eagerly, Observer observer)
    {
        int wanted = Math.Min(samples.Rows, !CanStart ? Width : eagerly || _added < _capacity ? 4 : 2);
        _pixel = (_pixel + 7) % 251;
        for (int i = 0; i < wanted; i++)
        {
            int pixel = (_pixel + i * samples.Rows / wanted) % samples.Rows;
            if (pixels.Has(strip * Width + pixel, PixelMarks.Present)
                && (eagerly || pixels.Rarities[strip * Width + pixel] < QuickFit.Wild))
            {
                nint slot = (nint)(_added++ % _capacity) * Width;
                for (int band = 0; band < _bands; band++)
                {
                    nint at = (nint)(band / Width) * _capacity * Width + slot + band % Width;
                    _observed[at] = observer.IsObserved(_samples[at] = samples[pixel, band]);
                }
            }
        }
    }

    /// <summary>Profiles every band anew. False if none varies; the next try then waits for new pixels.</summary>
    [MethodImpl(Hot)]
    public bool Start(BandModel* bands, WorkerTeam team)
    {
        bool varies = false;
        for (int group = 0; group < _groups; group++)
        {
            for (int i = 0, count = Profile(group, team); i < count; i++)
            {
                varies |= (bands[group * Width + i] = _profiles[i]).IsLive;
            }
        }

        _added = varies ? _added : 0;
        return varies;
    }

    /// <summary>
    /// When it is due, renews the ranges and spikes of one group. A band that has begun to vary comes to life, and
    /// gets <paramref name="now"/> as its birth. Returns whether one did. The noise of a live band stays as it is.
    /// </summary>
    [MethodImpl(Hot)]
    public bool Refresh(BandModel* bands, long* births, long now, bool eagerly, WorkerTeam team)
    {
        if (++_lines % _period != 0 && !eagerly)
        {
            return false;
        }

        int group = _group = (_group + 1) % _groups;
        bool born = false;
        for (int i = 0, count = Profile(group, team); i < count; i++)
        {
            BandModel* band = bands + group * Width + i, profile = _profiles + i;
            if (!band->IsLive)
            {
                (*band, births[group * Width + i], born) = (*profile, now, born || profile->IsLive);
            }
            else if (profile->IsLive)
            {
                (band->Low, band->High, band->Spread) = (profile->Low, profile->High, profile->Spread);
                Remember(band, profile->SecondSpike);
                Remember(band, profile->FirstSpike);
                (band->Floor, band->Ceiling, band->IsCoarse) = (profile->Floor, profile->Ceiling, profile->IsCoarse);
                (band->NoiseFloor, band->NoiseCeiling) = (profile->NoiseFloor, profile->NoiseCeiling);
            }
        }

        return born;
    }

    // A rare spike often escapes so small a sample, so one is only dropped to make room for another.
    [MethodImpl(Inline)]
    private static void Remember(BandModel* band, Spike spike)
    {
        if (!float.IsNaN(spike.Value))
        {
            band->SecondSpike = spike.Value == band->FirstSpike.Value ? band->SecondSpike : band->FirstSpike;
            band->FirstSpike = spike;
        }
    }

    // Returns the number of bands in the group.
    [MethodImpl(Hot)]
    private int Profile(int group, WorkerTeam team)
    {
        nint start = (nint)group * _capacity * Width;
        var grid = new PixelGrid(new CubeShape(1, (int)Math.Min(_added, _capacity), Width))
        {
            Samples = _samples + start,
            Observed = _observed + start,
        };
        _profiler.Run(grid, _noneSkipped, _profiles, team);
        for (BandModel* profile = _profiles; profile < _profiles + Width; profile++)
        {
            profile->NoiseFloor = MathF.Max(profile->NoiseFloor, LeastNoise * profile->Spread);
        }

        return Math.Min(Width, _bands - group * Width);
    }
}
