namespace HsiFast;

/// <summary>
/// The cube J on which the patches and the smooth cube X agree. Each image row gathers its patches from their factors,
/// so no two workers write to one place.
/// </summary>
internal sealed unsafe class PatchConsensus(
    PaddedLayout layout, PatchGrid grid, SingularValueShrinkage patches, SmoothEstimate smooth, Workspace workspace)
{
    // The scaled dual of X = J.
    private readonly float* _dual = layout.Take(workspace);
    private readonly int* _patchesAcross = workspace.Take<int>(layout.Columns);

    public float* Cube { get; } = layout.Take(workspace);

    public void Prepare()
    {
        for (int column = 0; column < layout.Columns; column++)
        {
            (int first, int end) = grid.Across.Covering(column);
            _patchesAcross[column] = end - first;
        }
    }

    /// <summary>
    /// Writes the sum of the patches over an image row, and returns how many rows of patches cover it.
    /// </summary>
    [MethodImpl(Hot)]
    private int SumPatches<V>(int row, float* sums)
        where V : unmanaged, ILane<V>
    {
        PatchAxis down = grid.Down, across = grid.Across;
        (int first, int end) = down.Covering(row);
        for (int j = 0, reached = 0; j < across.Count; j++)
        {
            // The pixels that no earlier patch has reached are written, and the others added to.
            int start = across.Start(j), shared = reached - start;
            float* destination = sums + (nint)start * layout.Pixel;
            for (int i = first; i < end; i++, shared = across.Size)
            {
                int patch = i * across.Count + j, pixel = (row - down.Start(i)) * across.Size;
                patches.Expand<V>(patch, pixel, destination, shared, accumulate: true);
                float* fresh = destination + (nint)shared * layout.Pixel;
                patches.Expand<V>(patch, pixel + shared, fresh, across.Size - shared);
            }

            reached = start + across.Size;
        }

        return end - first;
    }

    // J is the mean of X and the patches, each with its dual. Those duals need not be read: the last J made their sum
    // zero, and all that has changed in it since is the step that X took.
    [MethodImpl(Hot)]
    private void UpdateRow<V>(int row, Penalty penalty, float* anchor)
        where V : unmanaged, ILane<V>
    {
        int patchesDown = SumPatches<V>(row, anchor);
        nint at = row * layout.Row, pixel = layout.Pixel;
        float* x = smooth.Current + at, previous = smooth.Previous + at, consensus = Cube + at, duals = _dual + at;
        V carry = V.Of(penalty.Carry);
        for (nint column = 0, i = 0; column < layout.Columns; column++)
        {
            V share = V.Of(1 / (1 + (float)patchesDown * _patchesAcross[column]));
            for (nint stop = i + pixel; i < stop; i += V.Count)
            {
                V here = V.Load(x + i);
                V dual = penalty.IsFirst ? default : carry * (V.Load(duals + i) + here - V.Load(consensus + i));
                V mean = share * (V.MultiplyAdd(carry, here - V.Load(previous + i), here) + V.Load(anchor + i));
                dual.Store(duals + i);
                mean.Store(consensus + i);
                (mean - dual).Store(anchor + i);
            }
        }
    }

    /// <summary>Updates J and its dual as the smooth cube's sweep asks for each row.</summary>
    public readonly struct Update(PatchConsensus consensus, Penalty penalty) : IAnchor
    {
        public void Write<V>(int row, float* destination)
            where V : unmanaged, ILane<V> => consensus.UpdateRow<V>(row, penalty, destination);
    }
}
