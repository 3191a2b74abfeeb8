using System.Runtime.InteropServices;

namespace HsiFast;

/// <summary>The step sizes of one iteration: τ/(1 + τ), the extrapolation θ, and σ.</summary>
internal readonly record struct TvSteps(float Primal, float Extrapolation, float Dual);

/// <summary>
/// One primal-dual iteration in one pass over memory. The dual step trails the primal step by a row, so the
/// extrapolated estimate lives in a row buffer. A strip's last row needs the next strip's first, and is left to a
/// second, small job: the <paramref name="seams"/>.
/// </summary>
internal readonly unsafe struct TvSweep<TNorm, TSpectral>(TvState state, TNorm norm, TvSteps steps, bool seams)
    : IBlockJob
    where TNorm : struct, ISpatialNorm
    where TSpectral : struct, ISwitch
{
    public void Run<V>(int block, int worker)
        where V : unmanaged, ILane<V>
    {
        int start = state.StripStart(block), end = state.StripStart(block + 1);
        float* above = state.LastRow(block);
        if (seams)
        {
            Row<V, Off, On>(end, above, block + 1 < state.Strips ? state.FirstRow(block + 1) : above);
            return;
        }

        Row<V, On, Off>(start, above, state.FirstRow(block));
        for (int row = start + 1; row < end; row++)
        {
            Row<V, On, On>(row, above, null);
        }
    }

    /// <summary>The primal step of a row, the dual step of the row above it, or both.</summary>
    [MethodImpl(Hot)]
    private void Row<V, TPrimal, TDual>(int row, float* above, float* stripEdge)
        where V : unmanaged, ILane<V>
        where TPrimal : struct, ISwitch
        where TDual : struct, ISwitch
    {
        PaddedLayout layout = state.Layout;
        if (TDual.IsOn)
        {
            // A copy of the last pixel beyond it makes the last horizontal difference zero.
            NativeMemory.Copy(
                above + layout.Row - layout.Pixel, above + layout.Row, (nuint)layout.Pixel * sizeof(float));
            if (TSpectral.IsOn)
            {
                state.BandSquares.SliceRows(row - 1, 1).Clear();
            }
        }

        for (int column = 0; column < layout.Columns; column += state.ChunkPixels)
        {
            int pixels = Math.Min(state.ChunkPixels, layout.Columns - column);
            nint from = (nint)column * layout.Pixel;
            Chunk<V, TPrimal, TDual>(row, from, from + pixels * layout.Pixel, above, stripEdge);
            if (TDual.IsOn)
            {
                nint at = (row - 1) * layout.Row + from;
                norm.Project<V>(state.Vertical + at, state.Horizontal + at, state.Cells(row - 1, column, pixels));
            }
        }
    }

    [MethodImpl(Hot)]
    private void Chunk<V, TPrimal, TDual>(int row, nint from, nint to, float* above, float* stripEdge)
        where V : unmanaged, ILane<V>
        where TPrimal : struct, ISwitch
        where TDual : struct, ISwitch
    {
        nint stride = state.Layout.Row, pixel = state.Layout.Pixel, start = row * stride;
        float* noisy = state.Noisy + start, estimate = state.Estimate + start, spectral = state.Spectral + start;
        float* vertical = state.Vertical + start, horizontal = state.Horizontal + start;
        float* scale = state.BandScale, hasNext = state.HasNextBand, squares = state.BandSquares.Row(row - 1);
        V primalStep = V.Of(steps.Primal), extrapolation = V.Of(steps.Extrapolation), dualStep = V.Of(steps.Dual);
        for (nint i = from, band = 0; i < to; i += V.Count)
        {
            V up = V.Load(vertical + (i - stride)), ahead;
            if (TPrimal.IsOn)
            {
                Cache.FetchAhead(noisy + i);
                Cache.FetchAhead(estimate + i);
                Cache.FetchAhead(vertical + i);
                Cache.FetchAhead(horizontal + i);
                V adjoint = up - V.Load(vertical + i) + (V.Load(horizontal + (i - pixel)) - V.Load(horizontal + i));
                if (TSpectral.IsOn)
                {
                    Cache.FetchAhead(spectral + i);
                    adjoint += V.Load(spectral + i - 1) * V.Load(scale + band - 1)
                        - V.Load(spectral + i) * V.Load(scale + band);
                }

                V before = V.Load(estimate + i);
                V change = primalStep * (V.Load(noisy + i) - before - adjoint), after = before + change;
                after.Store(estimate + i);
                ahead = V.MultiplyAdd(extrapolation, change, after);
            }
            else
            {
                ahead = V.Load(stripEdge + i);
            }

            if (TDual.IsOn)
            {
                V here = V.Load(above + i);
                V.MultiplyAdd(dualStep, ahead - here, up).Store(vertical + (i - stride));
                V.MultiplyAdd(dualStep, V.Load(above + (i + pixel)) - here, V.Load(horizontal + (i - stride)))
                    .Store(horizontal + (i - stride));
                if (TSpectral.IsOn)
                {
                    V difference = (V.Load(above + i + 1) - here) * V.Load(hasNext + band);
                    V dual =
                        V.MultiplyAdd(dualStep, difference, V.Load(spectral + (i - stride)) * V.Load(scale + band));
                    dual.Store(spectral + (i - stride));
                    V.MultiplyAdd(dual, dual, V.Load(squares + band)).Store(squares + band);
                }
            }
            else
            {
                ahead.Store(stripEdge + i);
            }

            if (TPrimal.IsOn)
            {
                ahead.Store(above + i);
            }

            if (TSpectral.IsOn)
            {
                band = band + V.Count < pixel ? band + V.Count : 0;
            }
        }
    }
}
