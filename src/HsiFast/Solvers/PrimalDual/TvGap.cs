namespace HsiFast;

/// <summary>A row's share of the objective and of the duality gap, both without the spectral term's norm.</summary>
internal record struct GapSums(double Objective, double Gap);

/// <summary>
/// Measures the duality gap as ½‖u - f + Dᵀp‖² + R(Du) - ⟨Du, p⟩, a form in which no large sums cancel.
/// </summary>
internal readonly unsafe struct TvGap<TNorm, TSpectral>(TvState state, TNorm norm) : IBlockJob
    where TNorm : struct, ISpatialNorm
    where TSpectral : struct, ISwitch
{
    [MethodImpl(Hot)]
    public void Run<V>(int block, int worker)
        where V : unmanaged, ILane<V>
    {
        int end = state.StripStart(block + 1), columns = state.Layout.Columns;
        for (int row = state.StripStart(block); row < end; row++)
        {
            if (TSpectral.IsOn)
            {
                state.BandSquares.SliceRows(row, 1).Clear();
            }

            GapSums sums = default;
            for (int column = 0; column < columns; column += state.ChunkPixels)
            {
                AddChunk<V>(row, column, Math.Min(state.ChunkPixels, columns - column), state.Chunks(worker), ref sums);
            }

            state.RowSums[row] = sums;
        }
    }

    [MethodImpl(Hot)]
    private void AddChunk<V>(int row, int column, int pixels, float* scratch, ref GapSums sums)
        where V : unmanaged, ILane<V>
    {
        nint stride = state.Layout.Row, pixel = state.Layout.Pixel, start = row * stride + column * pixel;
        nint length = pixels * pixel, lastColumn = (state.Layout.Columns - 1 - column) * pixel;
        nint below = row + 1 < state.Layout.Rows ? stride : 0;
        float* noisy = state.Noisy + start, estimate = state.Estimate + start, spectral = state.Spectral + start;
        float* vertical = state.Vertical + start, horizontal = state.Horizontal + start;
        float* scale = state.BandScale, hasNext = state.HasNextBand, squares = state.BandSquares.Row(row);
        V misfit = default, slack = default, pairing = default;
        for (nint i = 0, band = 0; i < length; i += V.Count)
        {
            Cache.FetchAhead(noisy + i);
            Cache.FetchAhead(estimate + below + i);
            Cache.FetchAhead(vertical + i);
            Cache.FetchAhead(horizontal + i);
            V here = V.Load(estimate + i), error = here - V.Load(noisy + i);
            V down = V.Load(estimate + (i + below)) - here;
            V across = V.Load(estimate + (i < lastColumn ? i + pixel : i)) - here;
            down.Store(scratch + i);
            across.Store(scratch + (length + i));

            V dualDown = V.Load(vertical + i), dualAcross = V.Load(horizontal + i);
            V adjoint = V.Load(vertical + (i - stride)) - dualDown + (V.Load(horizontal + (i - pixel)) - dualAcross);
            V product = V.MultiplyAdd(down, dualDown, across * dualAcross);
            if (TSpectral.IsOn)
            {
                V dual = V.Load(spectral + i) * V.Load(scale + band);
                V difference = (V.Load(estimate + i + 1) - here) * V.Load(hasNext + band);
                adjoint += V.Load(spectral + i - 1) * V.Load(scale + band - 1) - dual;
                product = V.MultiplyAdd(difference, dual, product);
                V.MultiplyAdd(difference, difference, V.Load(squares + band)).Store(squares + band);
                band = band + V.Count < pixel ? band + V.Count : 0;
            }

            pairing += product;
            misfit = V.MultiplyAdd(error, error, misfit);
            slack = V.MultiplyAdd(error + adjoint, error + adjoint, slack);
        }

        double penalty = norm.Value<V>(scratch, scratch + length, state.Cells(row, column, pixels));
        sums.Objective += 0.5 * V.Sum(misfit) + penalty;
        sums.Gap += 0.5 * V.Sum(slack) + penalty - V.Sum(pairing);
    }
}
