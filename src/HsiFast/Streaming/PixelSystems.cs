namespace HsiFast;

/// <summary>
/// The least-squares system of every pixel of a line: for each strip, a block of gradients and then a packed lower
/// triangle of block rows. It is all that a fit needs of the samples, so a second prior costs no pass over the bands.
/// </summary>
internal sealed unsafe class PixelSystems(int strips, int bands, Workspace workspace)
{
    private const int Width = PixelBlock.Width;

    private readonly float* _systems = workspace.Take<float>((long)strips * Length(BandTables.MostRank(bands)) * Width);

    /// <summary>Where the triangle starts in one pixel's system.</summary>
    [MethodImpl(Inline)]
    public static int MatrixStart(int rank) => Lanes.Pad(rank);

    /// <summary>The floats in one pixel's system, padding included.</summary>
    [MethodImpl(Inline)]
    public static int Length(int rank) => PixelBlock.Pad(MatrixStart(rank) + BandTables.PairLength(rank));

    /// <summary>Takes a strip's systems, one pixel in each row.</summary>
    [MethodImpl(Hot)]
    public void Set<V>(int strip, int rank, float* rows)
        where V : unmanaged, ILane<V>
    {
        float** pixels = stackalloc float*[Width];
        for (int lane = 0; lane < Width; lane++)
        {
            pixels[lane] = rows + lane * Length(rank);
        }

        PixelBlock.Gather<V>(pixels, MatrixStart(rank) + SpectralModel.PairCount(rank), 0, Of(strip, rank));
    }

    /// <summary>
    /// The posterior means of a strip's coefficients, by Gaussian elimination from the last row up, which keeps the
    /// rows of a packed triangle contiguous. <paramref name="work"/> has room for a strip's systems.
    /// </summary>
    [MethodImpl(Hot)]
    public void Solve<V>(int strip, int rank, float* priorMeans, float* priorPrecisions, float* solution, float* work)
        where V : unmanaged, ILane<V>
    {
        for (int lane = 0; lane < Width; lane += V.Count)
        {
            float* gradient = Of(strip, rank) + lane, source = gradient + MatrixStart(rank) * Width;
            float* x = solution + lane;
            V* matrix = (V*)work, row = matrix;
            for (nint i = 0; i < rank; i++, row += i)
            {
                for (nint j = 0; j <= i; j++, source += Width)
                {
                    row[j] = V.Load(source);
                }

                V precision = V.Load(priorPrecisions + i * Width + lane);
                row[i] += precision;
                V.MultiplyAdd(precision, V.Load(priorMeans + i * Width + lane), V.Load(gradient + i * Width))
                    .Store(x + i * Width);
            }

            for (nint pivot = rank - 1; pivot >= 0; pivot--)
            {
                row -= pivot + 1;
                V reciprocal = row[pivot] = V.Of(1) / V.Max(row[pivot], V.Of(1e-5f)), right = V.Load(x + pivot * Width);
                V* entry = matrix;
                for (nint i = 0; i < pivot; i++, entry += i)
                {
                    V factor = -(row[i] * reciprocal);
                    V.MultiplyAdd(factor, right, V.Load(x + i * Width)).Store(x + i * Width);
                    for (nint j = 0; j <= i; j++)
                    {
                        entry[j] = V.MultiplyAdd(factor, row[j], entry[j]);
                    }
                }
            }

            for (nint i = 0; i < rank; i++, row += i)
            {
                V sum = default;
                for (nint j = 0; j < i; j++)
                {
                    sum = V.MultiplyAdd(row[j], V.Load(x + j * Width), sum);
                }

                // Rounding can leave the system of a pixel with few wild samples without a solution.
                V value = (V.Load(x + i * Width) - sum) * row[i];
                (value & (V.Abs(value) < V.Of(1e3f * SampleBlock.Largest))).Store(x + i * Width);
            }
        }
    }

    [MethodImpl(Inline)]
    private float* Of(int strip, int rank) => _systems + (nint)strip * Length(rank) * Width;
}
