namespace HsiFast;

/// <summary>A rectangle of a grid, whose left edge is on a strip.</summary>
internal readonly record struct PatchTile(int Top, int Rows, int FirstStrip, int Strips)
{
    public int Width => Strips * PixelBlock.Width;
}

/// <summary>
/// Groups the 3×3 patches of a tile by k-means on the mean and the two slopes of their leading components, and gives
/// each patch a slot so that every cluster is one run of slots.
/// </summary>
internal sealed unsafe class PatchClusters
{
    /// <summary>The floats of scratch memory that each pixel of a tile needs.</summary>
    public const int ScratchPerPixel = Features;

    private const int Width = PixelBlock.Width;
    private const int MostPlanes = 8, Features = 3 * MostPlanes;
    private const int Rounds = 3;

    // Mean sizes: large enough to learn a covariance of 63 numbers from, and small enough to be of one kind. A small
    // tile has as many kinds of patch as a large one, so its clusters are smaller.
    private const int SmallestCluster = 100, LargestCluster = 160, WantedClusters = 40;

    private readonly int _most;
    private readonly float* _centres, _means, _biases, _metric, _scratch;
    private readonly int* _starts;
    private CoefficientImage _image, _levels;
    private PatchTile _tile;
    private float* _training;
    private int _features;

    public PatchClusters(int mostPixels, Workspace workspace, int workers)
    {
        _most = mostPixels / SmallestCluster + 1;
        Slots = workspace.Take<int>(mostPixels);
        NoiseLevels = workspace.Take<float>(_most);
        _starts = workspace.Take<int>(_most + 2);
        _centres = workspace.Take<float>(_most * Features);
        _means = workspace.Take<float>(_most * Features);
        _biases = workspace.Take<float>(_most);
        _metric = workspace.Take<float>(Features);
        _scratch = workspace.Take<float>((long)workers * (Features + _most) * Width);
    }

    /// <summary>For each pixel of the tile, row by row; negative if it has no usable sample.</summary>
    public int* Slots { get; }

    /// <summary>Each cluster's mean variance of noise.</summary>
    public float* NoiseLevels { get; }

    public int Count { get; private set; }

    // The centres are learned on every fourth row, where a tile has rows enough.
    private int TrainingStep => _tile.Rows >= 32 ? 4 : 1;

    private int TrainingRows => (_tile.Rows + TrainingStep - 1) / TrainingStep;

    /// <summary>The first slot of a cluster, or the number of slots for <see cref="Count"/>.</summary>
    public int Start(int cluster) => _starts[cluster];

    public void Run(
        CoefficientImage image, int planes, CoefficientImage levels, PatchTile tile, float* scratch, WorkerTeam team)
    {
        (_image, _levels, _tile, _features, Count) = (image, levels, tile, 3 * Math.Min(planes, MostPlanes), 1);
        _training = scratch;
        new Span<float>(_centres, Features).Clear();
        _biases[0] = 0;
        team.Run(new Assigning(this, training: true), TrainingRows);
        Seed();
        for (int round = 0; round < Rounds && Count > 1; round++)
        {
            team.Run(new Assigning(this, training: true), TrainingRows);
            MoveCentres();
        }

        team.Run(new Assigning(this, training: false), tile.Rows);
        Sort();
    }

    [MethodImpl(Inline)]
    private float Feature(int pixel, int feature) =>
        _training[((nint)(pixel / Width) * _features + feature) * Width + pixel % Width];

    // Weighs the features and spreads the first centres evenly over the training pixels.
    [MethodImpl(Hot)]
    private void Seed()
    {
        int pixels = TrainingRows * _tile.Width, present = 0;
        double* sums = stackalloc double[2 * Features];
        for (int pixel = 0; pixel < pixels; pixel++)
        {
            present += Slots[pixel] >= 0 ? 1 : 0;
            for (int f = Slots[pixel] >= 0 ? 0 : _features; f < _features; f++)
            {
                double value = Feature(pixel, f);
                (sums[2 * f], sums[2 * f + 1]) = (sums[2 * f] + value, sums[2 * f + 1] + value * value);
            }
        }

        for (int f = 0; f < _features; f++)
        {
            // A feature counts by its share of signal, and strong ones are tempered so that weak ones have a say.
            double mean = sums[2 * f] / Math.Max(present, 1);
            double variance = Math.Max(sums[2 * f + 1] / Math.Max(present, 1) - mean * mean, 1);
            _metric[f] = (float)((1 - 1 / variance) * Math.Pow(variance, -0.3));
        }

        int patches = present * TrainingStep;
        Count = Math.Clamp(patches / Math.Clamp(patches / WantedClusters, SmallestCluster, LargestCluster), 1, _most);
        for (int pixel = 0, seen = 0, cluster = 0; pixel < pixels && cluster < Count; pixel++)
        {
            // The golden ratio staggers the picks, which would otherwise line up in a few columns.
            if (Slots[pixel] >= 0 && ++seen > (cluster + cluster * 0.618034 % 1) * present / Count)
            {
                for (int f = 0; f < _features; f++)
                {
                    _means[cluster * Features + f] = Feature(pixel, f);
                }

                SetCentre(cluster++, 1);
            }
        }
    }

    [MethodImpl(Hot)]
    private void MoveCentres()
    {
        new Span<float>(_means, Count * Features).Clear();
        new Span<int>(_starts, Count).Clear();
        for (int pixel = 0, pixels = TrainingRows * _tile.Width, features = _features; pixel < pixels; pixel++)
        {
            if (Slots[pixel] is >= 0 and int cluster)
            {
                _starts[cluster]++;
                float* mean = _means + cluster * Features;
                float* values = _training + (nint)(pixel / Width) * features * Width + pixel % Width;
                for (int f = 0; f < features; f++)
                {
                    mean[f] += values[f * Width];
                }
            }
        }

        for (int cluster = 0; cluster < Count; cluster++)
        {
            if (_starts[cluster] > 0)
            {
                SetCentre(cluster, _starts[cluster]);
            }
        }
    }

    // The nearest centre is the one with the greatest product with the features, plus its bias.
    [MethodImpl(Inline)]
    private void SetCentre(int cluster, int members)
    {
        float bias = 0;
        for (int f = 0; f < _features; f++)
        {
            float mean = _means[cluster * Features + f] / members;
            _centres[cluster * Features + f] = mean * _metric[f];
            bias -= 0.5f * mean * mean * _metric[f];
        }

        _biases[cluster] = bias;
    }

    // A counting sort, which turns labels into slots.
    [MethodImpl(Hot)]
    private void Sort()
    {
        new Span<int>(_starts, Count + 2).Clear();
        new Span<float>(NoiseLevels, Count).Clear();
        for (int row = 0; row < _tile.Rows; row++)
        {
            float* levels = _levels.Row(_tile.Top + row) + _tile.FirstStrip * Width;
            for (int column = 0; column < _tile.Width; column++)
            {
                if (Slots[row * _tile.Width + column] is >= 0 and int cluster)
                {
                    _starts[cluster + 2]++;
                    NoiseLevels[cluster] += levels[column];
                }
            }
        }

        for (int cluster = 0; cluster < Count; cluster++)
        {
            NoiseLevels[cluster] /= Math.Max(_starts[cluster + 2], 1);
            _starts[cluster + 2] += _starts[cluster + 1];
        }

        for (int* slot = Slots; slot < Slots + _tile.Rows * _tile.Width; slot++)
        {
            *slot = *slot < 0 ? -1 : _starts[*slot + 1]++;
        }
    }

    [MethodImpl(Hot)]
    private void Describe<V>(int row, int column, float* features)
        where V : unmanaged, ILane<V>
    {
        for (int plane = 0; plane < _features / 3; plane++, features += 3 * Width)
        {
            for (int lane = 0; lane < Width; lane += V.Count)
            {
                float* above = _image.RowBeside(row, -1, plane) + column + lane;
                float* here = _image.Row(row, plane) + column + lane;
                float* below = _image.RowBeside(row, 1, plane) + column + lane;
                V top = V.Load(above - 1) + V.Load(above) + V.Load(above + 1);
                V bottom = V.Load(below - 1) + V.Load(below) + V.Load(below + 1);
                V left = V.Load(above - 1) + V.Load(here - 1) + V.Load(below - 1);
                V right = V.Load(above + 1) + V.Load(here + 1) + V.Load(below + 1);
                V middle = V.Load(here - 1) + V.Load(here) + V.Load(here + 1);

                // Scaled so that each has unit noise.
                ((top + middle + bottom) * V.Of(1f / 3)).Store(features + lane);
                ((bottom - top) * V.Of(0.40824829f)).Store(features + Width + lane);
                ((right - left) * V.Of(0.40824829f)).Store(features + 2 * Width + lane);
            }
        }
    }

    [MethodImpl(Hot)]
    private void Assign<V>(int index, bool training, int worker)
        where V : unmanaged, ILane<V>
    {
        int row = _tile.Top + (training ? index * TrainingStep : index), count = Count;
        float* scratch = _scratch + (long)worker * (Features + _most) * Width, scores = scratch + Features * Width;
        float* biases = _biases;
        for (int strip = 0; strip < _tile.Strips; strip++)
        {
            int column = (_tile.FirstStrip + strip) * Width, block = index * _tile.Strips + strip;
            float* features = training ? _training + (nint)block * _features * Width : scratch;
            Describe<V>(row, column, features);
            var centres = new Matrix(_centres, count, _features, Features);
            Gemm.Multiply(centres, PixelBlock.View(features, _features), PixelBlock.View(scores, count));
            for (int lane = 0; lane < Width; lane += V.Count)
            {
                V best = V.Of(float.MinValue), label = default, cluster = default;
                for (int c = 0; c < count; c++, cluster += V.Of(1))
                {
                    V score = V.Load(scores + c * Width + lane) + V.Of(biases[c]);
                    (label, best) = (V.Select(score > best, cluster, label), V.Max(score, best));
                }

                label.Store(scores + lane);
            }

            for (int lane = 0; lane < Width; lane++)
            {
                Slots[block * Width + lane] = _levels.Row(row)[column + lane] > 0 ? (int)scores[lane] : -1;
            }
        }
    }

    private readonly struct Assigning(PatchClusters owner, bool training) : IBlockJob
    {
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V> => owner.Assign<V>(block, training, worker);
    }
}
