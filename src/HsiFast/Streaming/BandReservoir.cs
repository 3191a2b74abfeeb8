namespace HsiFast;

/// <summary>
/// A ring of recent pixels, from which <see cref="BandProfiler"/> finds each band's range and spikes. It starts the
/// model, and then keeps it current sixteen bands at a time.
/// </summary>
internal sealed unsafe class BandReservoir
{
    private const int Width = PixelBlock.Width;
    private const int LeastPixels = 256, MostPixels = 1024;

    private readonly int _columns, _bands, _groups, _capacity, _period;
    private readonly BandProfiler _profiler;
    private readonly float* _samples;
    private readonly bool* _observed, _noneSkipped;
    private readonly BandModel* _profiles;
    private long _added, _lines;
    private int _column;

    public BandReservoir(int columns, int bands, Workspace workspace)
    {
        (_columns, _bands, _groups) = (columns, bands, PixelBlock.Pad(bands) / Width);

        // Profiling a group should cost less than a line does; where it cannot, it must be rare.
        _capacity = Math.Clamp(columns * bands / 32, LeastPixels, MostPixels);
        _period = columns * bands >= 32 * LeastPixels ? 2 : 256;
        _profiler = new BandProfiler(new PixelGrid(new CubeShape(1, _capacity, Width)), workspace, 1);
        _samples = workspace.Take<float>((long)_groups * _capacity * Width);
        _observed = workspace.Take<bool>((long)_groups * _capacity * Width);
        _noneSkipped = workspace.Take<bool>(_capacity);
        _profiles = workspace.Take<BandModel>(Width);
    }

    public bool CanStart => _added >= LeastPixels;

    public void Reset() => (_added, _lines, _column) = (0, 0, 0);

    /// <summary>Takes pixels from all over the line: many until the ring is full, and then a few.</summary>
    [MethodImpl(Hot)]
    public void Add(LineScreen screen, bool eagerly)
    {
        int wanted = Math.Min(_columns, !CanStart ? LeastPixels / 2 : eagerly || _added < _capacity ? 32 : 4);
        _column = (_column + 1) % _columns;
        for (int i = 0; i < wanted; i++)
        {
            int column = (_column + (int)((long)i * _columns / wanted)) % _columns;
            if (screen.Present[column] > 0)
            {
                float* sample = screen.Raw(column / Width) + column % Width;
                nint slot = (nint)(_added++ % _capacity) * Width;
                for (int band = 0; band < _bands; band++, sample += Width)
                {
                    nint at = (nint)(band / Width) * _capacity * Width + slot + band % Width;
                    _samples[at] = *sample;
                    _observed[at] = Lane32.Bits(screen.IsObserved(Lane32.Of(*sample))) != 0;
                }
            }
        }
    }

    /// <summary>Profiles every band anew.</summary>
    public void Start(BandModel* bands, WorkerTeam team)
    {
        for (int group = 0; group < _groups; group++)
        {
            new Span<BandModel>(_profiles, Profile(group, team)).CopyTo(new(bands + group * Width, Width));
        }

        // If no band varied, the next try waits for as many new pixels.
        _added = new Span<BandModel>(bands, _bands) is var all && AnyLive(all) ? _added : 0;
    }

    /// <summary>
    /// When it is due, renews the ranges and spikes of one group. A band that has begun to vary comes to life, and
    /// gets <paramref name="now"/> as its birth. Returns whether one did.
    /// </summary>
    [MethodImpl(Hot)]
    public bool Refresh(BandModel* bands, long* births, long now, WorkerTeam team)
    {
        if (++_lines % _period != 0)
        {
            return false;
        }

        int group = (int)(_lines / _period % _groups);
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
                (band->FirstSpike, band->SecondSpike) = (profile->FirstSpike, profile->SecondSpike);
                band->NoiseFloor = profile->NoiseFloor;
                band->SetNoise(band->Noise);
            }
        }

        return born;
    }

    private static bool AnyLive(Span<BandModel> bands)
    {
        foreach (BandModel band in bands)
        {
            if (band.IsLive)
            {
                return true;
            }
        }

        return false;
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
        return Math.Min(Width, _bands - group * Width);
    }
}
