namespace HsiFast;

/// <summary>Thin products on eight rows at a time while they are in L1, and the SVD through its Gram matrix.</summary>
internal sealed unsafe class BuiltinSubspace(int mostVectors, Workspace workspace, int workers) : SubspaceAlgebra
{
    private readonly double* _work = workspace.Take<double>(workers * WorkLength(mostVectors));

    public override Backend Backend => Backend.Builtin;

    public override int ChunkLength => 1 << 13;

    public override void Project(Matrix rows, Matrix basis, Matrix scores, Matrix images) =>
        Lanes.Run(new Projection(rows, basis, scores, images));

    public override void Decompose(Matrix wide, Matrix left, float* values, Matrix right, int worker) =>
        Lanes.Run(new Decomposition(wide, left, values, right, _work + worker * WorkLength(mostVectors)));

    // Rounded up to a cache line, so that workers share none.
    private static long WorkLength(int size) => ((long)size * (size + 1) + SymmetricEigen.WorkLength(size) + 7) & -8;

    [MethodImpl(Hot)]
    private static void Score<V>(float* rows, Matrix basis, float* scores, nint scoreStride)
        where V : unmanaged, ILane<V>
    {
        nint stride = basis.Stride, three = 3 * stride;
        float* vector = basis.Data;
        for (int left = basis.Rows; left > 0; left--, scores += scoreStride)
        {
            V s0 = default, s1 = default, s2 = default, s3 = default;
            V s4 = default, s5 = default, s6 = default, s7 = default;
            for (float* low = rows, high = rows + 4 * stride, end = rows + stride; low < end;)
            {
                V factor = V.Load(vector);
                s0 = V.MultiplyAdd(factor, V.Load(low), s0);
                s1 = V.MultiplyAdd(factor, V.Load(low + stride), s1);
                s2 = V.MultiplyAdd(factor, V.Load(low + 2 * stride), s2);
                s3 = V.MultiplyAdd(factor, V.Load(low + three), s3);
                s4 = V.MultiplyAdd(factor, V.Load(high), s4);
                s5 = V.MultiplyAdd(factor, V.Load(high + stride), s5);
                s6 = V.MultiplyAdd(factor, V.Load(high + 2 * stride), s6);
                s7 = V.MultiplyAdd(factor, V.Load(high + three), s7);
                low += V.Count;
                high += V.Count;
                vector += V.Count;
            }

            StoreSums(s0, s1, s2, s3, s4, s5, s6, s7, scores);
        }
    }

    [MethodImpl(Hot)]
    private static void AddImages<V>(float* rows, Matrix images, float* scores, nint scoreStride)
        where V : unmanaged, ILane<V>
    {
        nint stride = images.Stride, three = 3 * stride;
        float* image = images.Data;
        for (int left = images.Rows; left > 0; left--, scores += scoreStride)
        {
            V s0 = V.Of(scores[0]), s1 = V.Of(scores[1]), s2 = V.Of(scores[2]), s3 = V.Of(scores[3]);
            V s4 = V.Of(scores[4]), s5 = V.Of(scores[5]), s6 = V.Of(scores[6]), s7 = V.Of(scores[7]);
            for (float* low = rows, high = rows + 4 * stride, end = rows + stride; low < end;)
            {
                V sum = s0 * V.Load(low);
                sum = V.MultiplyAdd(s1, V.Load(low + stride), sum);
                sum = V.MultiplyAdd(s2, V.Load(low + 2 * stride), sum);
                sum = V.MultiplyAdd(s3, V.Load(low + three), sum);
                V other = V.MultiplyAdd(s4, V.Load(high), V.Load(image));
                other = V.MultiplyAdd(s5, V.Load(high + stride), other);
                other = V.MultiplyAdd(s6, V.Load(high + 2 * stride), other);
                other = V.MultiplyAdd(s7, V.Load(high + three), other);
                (sum + other).Store(image);
                low += V.Count;
                high += V.Count;
                image += V.Count;
            }
        }
    }

    // Eight lanes are summed together in a third of the shuffles that they would take one by one.
    [MethodImpl(Inline)]
    private static void StoreSums<V>(V s0, V s1, V s2, V s3, V s4, V s5, V s6, V s7, float* sums)
        where V : unmanaged, ILane<V>
    {
        if (V.Count == 1)
        {
            (sums[0], sums[1], sums[2], sums[3]) = (V.Sum(s0), V.Sum(s1), V.Sum(s2), V.Sum(s3));
            (sums[4], sums[5], sums[6], sums[7]) = (V.Sum(s4), V.Sum(s5), V.Sum(s6), V.Sum(s7));
            return;
        }

        V low = AddPairs(AddPairs(s0, s1), AddPairs(s2, s3)), high = AddPairs(AddPairs(s4, s5), AddPairs(s6, s7));
        if (V.Count == 4)
        {
            low.Store(sums);
            high.Store(sums + 4);
        }
        else if (V.Count == 8)
        {
            AddPairs(low, high).Store(sums);
        }
        else
        {
            AddPairs(AddPairs(low, high), default).StorePart(sums, RowGroup);
        }
    }

    [MethodImpl(Inline)]
    private static V AddPairs<V>(V low, V high)
        where V : unmanaged, ILane<V>
    {
        (V even, V odd) = V.Unzip(low, high);
        return even + odd;
    }

    private readonly struct Projection(Matrix rows, Matrix basis, Matrix scores, Matrix images) : ILaneKernel
    {
        [MethodImpl(Hot)]
        public void Run<V>()
            where V : unmanaged, ILane<V>
        {
            for (int first = 0; first < rows.Rows; first += RowGroup)
            {
                Score<V>(rows.Row(first), basis, scores.Data + first, scores.Stride);
                AddImages<V>(rows.Row(first), images, scores.Data + first, scores.Stride);
            }
        }
    }

    private readonly struct Decomposition(Matrix wide, Matrix left, float* values, Matrix right, double* gram)
        : ILaneKernel
    {
        [MethodImpl(Hot)]
        public void Run<V>()
            where V : unmanaged, ILane<V>
        {
            int size = wide.Rows;
            double* squares = gram + size * size;
            for (int i = 0; i < size; i++)
            {
                for (int j = 0; j <= i; j++)
                {
                    gram[i * size + j] = gram[j * size + i] =
                        PaddedRows.Dot<V>(wide.Row(i), wide.Row(j), wide.Columns);
                }
            }

            SymmetricEigen.Decompose(gram, size, squares, squares + size);
            for (int i = 0; i < size; i++)
            {
                for (int j = 0; j < size; j++)
                {
                    left[j, i] = (float)gram[i * size + j];
                }
            }

            Gemm.MultiplyTransposed(left, wide, right);
            for (int i = 0; i < size; i++)
            {
                // The row's own length is more accurate than the root of a small eigenvalue.
                float length = MathF.Sqrt(PaddedRows.Dot<V>(right.Row(i), right.Row(i), right.Columns));
                values[i] = i > 0 ? MathF.Min(length, values[i - 1]) : length;
                PaddedRows.Scale<V>(length > 1e-18f ? 1 / length : 0, right.Row(i), right.Row(i), right.Columns);
            }
        }
    }
}
