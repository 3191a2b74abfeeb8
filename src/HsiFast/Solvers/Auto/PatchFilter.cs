namespace HsiFast;

/// <summary>
/// Removes the white noise of the coefficient planes. Tile by tile, it clusters the 3×3 patches, filters each cluster
/// for a few planes at a time, and averages the nine estimates of each pixel by their weights.
/// </summary>
internal sealed unsafe class PatchFilter
{
    private const int Width = PixelBlock.Width;
    private const int MostPlanes = SpectralModel.MostRank + 2;
    private const int MostTileStrips = 10, LeastTilePixels = 64 * 64, MostTilePixels = 160 * 160;

    // Seven planes make patches of 63 numbers, which with their weight fill four of the widest lanes.
    private const int PlanesPerGroup = 7;

    private readonly PatchClusters _clusters;
    private readonly ClusterWiener[] _wieners;
    private readonly float* _patches, _blocks;
    private readonly double* _rowEnergies;
    private readonly int _tileRows, _tileStrips;
    private CoefficientImage _noisy, _denoised;
    private PatchTile _tile;
    private int _firstPlane, _planes, _weightPlane;

    public PatchFilter(PixelGrid grid, Workspace workspace, int workers)
    {
        // From 100 bands up, the patches may take half a cube, which keeps the workspace within three.
        long affordable = grid.Bands < 100 ? MostTilePixels : grid.Pixels * grid.Bands / (2 * ClusterWiener.MostLength);
        int most = (int)Math.Clamp(affordable, LeastTilePixels, MostTilePixels);
        _tileStrips = EvenPart(grid.Strips, Math.Max(MostTileStrips, most / Width / grid.Rows));
        _tileRows = EvenPart(grid.Rows, most / (_tileStrips * Width));
        int pixels = _tileRows * _tileStrips * Width;
        int length = Math.Max(PatchLength(Math.Min(grid.Bands, PlanesPerGroup)), PatchClusters.ScratchPerPixel);
        _clusters = new PatchClusters(pixels, workspace, workers);
        _wieners = [.. Enumerable.Range(0, workers).Select(_ => new ClusterWiener(workspace))];
        _patches = workspace.Take<float>((long)pixels * length);
        _blocks = workspace.Take<float>((long)workers * ClusterWiener.MostLength * Width);
        _rowEnergies = workspace.Take<double>((long)grid.Rows * MostPlanes);
    }

    /// <summary>The mean square of each denoised plane.</summary>
    public double* Energies => _rowEnergies;

    private int Length => PatchLength(_planes);

    /// <summary>The planes that the result needs: it holds each group's weights as well.</summary>
    public static int ResultPlanes(int bands) => Math.Min(bands, MostPlanes) + Groups(Math.Min(bands, MostPlanes));

    public void Run(RobustFit fit, int planes, CoefficientImage denoised, WorkerTeam team)
    {
        (_noisy, _denoised) = (fit.Coefficients, denoised);
        int groups = Groups(planes), rows = _noisy.Rows, strips = fit.Grid.Strips;
        for (int row = 0; row < rows; row++)
        {
            new Span<float>(denoised.Row(row) - 1, (int)denoised.Stride * (planes + groups)).Clear();
        }

        for (int top = 0; top < rows; top += _tileRows)
        {
            for (int strip = 0; strip < strips; strip += _tileStrips)
            {
                _tile = new(top, Math.Min(_tileRows, rows - top), strip, Math.Min(_tileStrips, strips - strip));
                _clusters.Run(_noisy, planes, fit.Levels, _tile, _patches, team);
                for (int group = 0; group < groups; group++)
                {
                    (_firstPlane, _weightPlane) = (FirstPlane(group, planes), planes + group);
                    _planes = FirstPlane(group + 1, planes) - _firstPlane;
                    FilterGroup(team);
                }
            }
        }

        team.Run(new Finishing(this, planes, fit.Levels), rows);
        for (int row = 1; row < rows; row++)
        {
            Doubles.AddScaled(1, _rowEnergies + (long)row * MostPlanes, _rowEnergies, planes);
        }

        for (int plane = 0; plane < planes; plane++)
        {
            _rowEnergies[plane] /= Math.Max(fit.Sweep.Pixels, 1);
        }
    }

    private static int EvenPart(int whole, int most) => (whole - 1) / ((whole - 1) / most + 1) + 1;

    private static int Groups(int planes) => (planes + PlanesPerGroup - 1) / PlanesPerGroup;

    private static int FirstPlane(int group, int planes) => (group * planes + Groups(planes) - 1) / Groups(planes);

    private static int PatchLength(int planes) => PixelBlock.Pad(9 * planes + 1);

    private void FilterGroup(WorkerTeam team)
    {
        team.Run(new Moving(this, firstRow: 0, step: 1, gather: true), _tile.Rows);
        team.Run(new Filtering(this), _clusters.Count);

        // Patches three rows apart share no pixel, so no two workers add to the same one.
        for (int phase = 0; phase < 3; phase++)
        {
            team.Run(new Moving(this, phase, step: 3, gather: false), (_tile.Rows - phase + 2) / 3);
        }
    }

    [MethodImpl(Hot)]
    private void MoveRow<V>(int tileRow, bool gather, int worker)
        where V : unmanaged, ILane<V>
    {
        float** patches = stackalloc float*[Width];
        float* block = _blocks + worker * ClusterWiener.MostLength * Width;
        int length = Length;
        new Span<float>(block, length * Width).Clear();
        for (int strip = 0; strip < _tile.Strips; strip++)
        {
            int* slots = _clusters.Slots + (tileRow * _tile.Strips + strip) * Width;
            for (int lane = 0; lane < Width; lane++)
            {
                patches[lane] = slots[lane] < 0 ? null : _patches + (nint)slots[lane] * length;
            }

            if (gather)
            {
                Cut<V>(_tile.Top + tileRow, (_tile.FirstStrip + strip) * Width, block);
                PixelBlock.Scatter<V>(block, length, patches);
            }
            else
            {
                PixelBlock.Gather<V>(patches, length, 0, block);
                Paste<V>(_tile.Top + tileRow, (_tile.FirstStrip + strip) * Width, block);
            }
        }
    }

    [MethodImpl(Inline)]
    private void Cut<V>(int row, int column, float* block)
        where V : unmanaged, ILane<V>
    {
        (int planes, nint stride) = (_planes, _noisy.Stride);
        for (int place = 0; place < 9; place++)
        {
            float* source = _noisy.RowBeside(row, place % 3 - 1, _firstPlane) + column + place / 3 - 1;
            for (int plane = 0; plane < planes; plane++, source += stride, block += Width)
            {
                for (int lane = 0; lane < Width; lane += V.Count)
                {
                    V.Load(source + lane).Store(block + lane);
                }
            }
        }
    }

    [MethodImpl(Inline)]
    private void Paste<V>(int row, int column, float* block)
        where V : unmanaged, ILane<V>
    {
        (int planes, nint stride) = (_planes, _denoised.Stride);
        float* weights = block + 9 * planes * Width;
        for (int place = 0; place < 9; place++, block += planes * Width)
        {
            int target = row + place % 3 - 1;
            for (int lane = (uint)target < _denoised.Rows ? 0 : Width; lane < Width; lane += V.Count)
            {
                float* pixels = _denoised.Row(target) + column + place / 3 - 1 + lane;
                float* sum = pixels + _firstPlane * stride, total = pixels + _weightPlane * stride;
                for (int plane = 0; plane < planes; plane++, sum += stride)
                {
                    (V.Load(sum) + V.Load(block + plane * Width + lane)).Store(sum);
                }

                (V.Load(total) + V.Load(weights + lane)).Store(total);
            }
        }
    }

    private readonly struct Moving(PatchFilter owner, int firstRow, int step, bool gather) : IBlockJob
    {
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V> => owner.MoveRow<V>(firstRow + block * step, gather, worker);
    }

    private readonly struct Filtering(PatchFilter owner) : IBlockJob
    {
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V>
        {
            int start = owner._clusters.Start(block), count = owner._clusters.Start(block + 1) - start;
            if (count > 0)
            {
                var patches = new Matrix(owner._patches + (nint)start * owner.Length, count, owner.Length);
                owner._wieners[worker].Run<V>(patches, 9 * owner._planes, owner._clusters.NoiseLevels[block]);
            }
        }
    }

    // Subtracts the weighted mean of the noise estimates.
    private readonly struct Finishing(PatchFilter owner, int planes, CoefficientImage levels) : IBlockJob
    {
        [MethodImpl(Hot)]
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V>
        {
            for (int plane = 0, group = 0; plane < planes; plane++)
            {
                group += plane == FirstPlane(group + 1, planes) ? 1 : 0;
                float* noisy = owner._noisy.Row(block, plane), values = owner._denoised.Row(block, plane);
                float* weights = owner._denoised.Row(block, planes + group), present = levels.Row(block);
                V energy = default;
                for (int at = 0; at < PixelBlock.Pad(levels.Columns); at += V.Count)
                {
                    V value = V.Load(noisy + at) - V.Load(values + at) / V.Max(V.Load(weights + at), V.Of(1e-6f));
                    value.Store(values + at);
                    energy += (value * value) & (V.Load(present + at) > default(V));
                }

                owner._rowEnergies[(long)block * MostPlanes + plane] = V.Sum(energy);
            }
        }
    }
}
