namespace HsiFast;

/// <summary>
/// The weighted least-squares system of each pixel of a block, as a packed lower triangle of block rows.
/// </summary>
internal sealed unsafe class NormalEquations
{
    private const int Width = PixelBlock.Width;

    private readonly float* _matrix, _deficits, _pairs, _column;

    public NormalEquations(int bands, Workspace workspace)
    {
        int pairs = SpectralModel.PairCount(Math.Min(bands, SpectralModel.MostRank));
        _matrix = PixelBlock.Take(workspace, pairs);
        _deficits = PixelBlock.Take(workspace, bands);
        _pairs = workspace.Take<float>((long)MostListed(bands) * pairs);
        _column = PixelBlock.Take(workspace, SpectralModel.MostRank);
    }

    /// <summary>Forms and inverts Lᵀ W L plus the prior's precision.</summary>
    [MethodImpl(Hot)]
    public void Factor<V>(SpectralModel model, float* weights, float* usable, float* priorPrecision)
        where V : unmanaged, ILane<V>
    {
        int rank = model.Rank;
        float* matrix = _matrix;
        for (int lane = 0; lane < Width; lane += V.Count)
        {
            for (int i = 0, pair = 0; i < rank; i++)
            {
                for (int j = 0; j < i; j++, pair++)
                {
                    V.Of(model.PairSums[pair]).Store(matrix + pair * Width + lane);
                }

                V diagonal = V.Of(model.PairSums[pair]) + V.Load(priorPrecision + i * Width + lane);
                diagonal.Store(matrix + pair++ * Width + lane);
            }
        }

        SubtractMissing<V>(model, weights, usable);
        for (int lane = 0; lane < Width; lane += V.Count)
        {
            Invert<V>(matrix + lane, rank, _column);
        }
    }

    /// <summary>Multiplies a block by the inverse.</summary>
    [MethodImpl(Hot)]
    public void Solve<V>(int rank, float* right, float* solution)
        where V : unmanaged, ILane<V>
    {
        for (int lane = 0; lane < Width; lane += V.Count)
        {
            float* entry = _matrix + lane;
            for (int i = 0; i < rank; i++, entry += Width)
            {
                V own = V.Load(right + i * Width + lane), sum = default;
                for (int at = lane; at < i * Width; at += Width, entry += Width)
                {
                    // Invert leaves the negated inverse; doubling lets one triangle stand for both in Uncertainties.
                    V value = -V.Load(entry);
                    (value + value).Store(entry);
                    sum = V.MultiplyAdd(value, V.Load(right + at), sum);
                    V.MultiplyAdd(value, own, V.Load(solution + at)).Store(solution + at);
                }

                V diagonal = -V.Load(entry);
                diagonal.Store(entry);
                V.MultiplyAdd(diagonal, own, sum).Store(solution + i * Width + lane);
            }
        }
    }

    /// <summary>The variance of each key band's estimate. Call it after one <see cref="Solve"/>.</summary>
    public void Uncertainties(SpectralModel model, float* destination) => Gemm.Multiply(
        model.KeyPairs,
        PixelBlock.View(_matrix, model.KeyPairs.Columns),
        PixelBlock.View(destination, model.KeyPairs.Rows));

    private static int MostListed(int bands) => Math.Min(bands / 3, 64);

    // The sweep operator, which keeps symmetry and needs no pivoting on a positive matrix.
    [MethodImpl(Hot)]
    private static void Invert<V>(float* matrix, int size, float* column)
        where V : unmanaged, ILane<V>
    {
        for (int pivot = 0; pivot < size; pivot++)
        {
            for (int i = 0; i < size; i++)
            {
                V.Load(matrix + Index(i, pivot)).Store(column + i * Width);
            }

            V reciprocal = V.Of(1) / V.Max(V.Load(column + pivot * Width), V.Of(1e-6f));
            float* entry = matrix;
            for (int i = 0; i < size; i++)
            {
                V factor = -(V.Load(column + i * Width) * reciprocal);
                for (float* other = column, last = column + i * Width; other <= last; other += Width, entry += Width)
                {
                    V.MultiplyAdd(factor, V.Load(other), V.Load(entry)).Store(entry);
                }
            }

            for (int i = 0; i < size; i++)
            {
                (i == pivot ? -reciprocal : V.Load(column + i * Width) * reciprocal).Store(matrix + Index(i, pivot));
            }
        }
    }

    [MethodImpl(Inline)]
    private static int Index(int i, int j) => (SpectralModel.PairCount(Math.Max(i, j)) + Math.Min(i, j)) * Width;

    // Only bands with some weight below 1 change the matrix. When they are few, their rows are listed first.
    [MethodImpl(Hot)]
    private void SubtractMissing<V>(SpectralModel model, float* weights, float* usable)
        where V : unmanaged, ILane<V>
    {
        int bands = model.BandCount, most = MostListed(bands), count = 0;
        int* listed = stackalloc int[most + 1];
        float* deficits = _deficits;
        for (int band = 0; band < bands; band++)
        {
            uint any = 0;
            for (nint lane = 0, at = (nint)band * Width; lane < Width; lane += V.Count, at += V.Count)
            {
                V deficit = (V.Load(weights + at) - V.Of(1)) & (V.Load(usable + lane) > default(V));
                deficit.Store(deficits + at);
                any |= V.Bits(deficit);
            }

            listed[Math.Min(count, most)] = band;
            count += any != 0 & model.Bands[band].IsLive ? 1 : 0;
        }

        Matrix pairs = model.Pairs;
        if (count <= most)
        {
            for (int i = 0; i < count; i++)
            {
                int length = pairs.Columns;
                new Span<float>(pairs.Row(listed[i]), length).CopyTo(new(_pairs + i * length, length));
                new Span<float>(deficits + (nint)listed[i] * Width, Width).CopyTo(new(deficits + i * Width, Width));
            }

            pairs = new Matrix(_pairs, count, pairs.Columns);
        }

        Gemm.MultiplyTransposed(
            pairs, PixelBlock.View(deficits, pairs.Rows), PixelBlock.View(_matrix, pairs.Columns), accumulate: true);
    }
}
