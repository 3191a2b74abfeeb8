namespace HsiFast;

/// <summary>
/// Gives coefficients to pixels that have no usable sample: the nearest pixel in each of the four directions, weighted
/// by inverse squared distance. Their neighbours then see no false edge.
/// </summary>
internal sealed unsafe class GapFiller(PixelGrid largest, Workspace workspace)
{
    private readonly int* _nearestRows = workspace.Take<int>(largest.Columns);
    private readonly float* _totals = workspace.Take<float>(largest.Pixels);

    /// <summary>Fills the first planes wherever <paramref name="levels"/> is zero.</summary>
    public void Fill(CoefficientImage image, int planes, CoefficientImage levels)
    {
        Sweep(image, planes, levels, step: 1);
        Sweep(image, planes, levels, step: -1);
    }

    [MethodImpl(Inline)]
    private static void Blend(float* gap, float* source, int distance, ref float total, nint stride, int planes)
    {
        float weight = 1 / ((float)distance * distance), share = weight / (total += weight);
        for (nint at = 0; at < planes * stride; at += stride)
        {
            gap[at] += share * (source[at] - gap[at]);
        }
    }

    [MethodImpl(Hot)]
    private void Sweep(CoefficientImage image, int planes, CoefficientImage levels, int step)
    {
        new Span<int>(_nearestRows, image.Columns).Fill(-1);
        for (int row = step > 0 ? 0 : image.Rows - 1; (uint)row < image.Rows; row += step)
        {
            float* values = image.Row(row), present = levels.Row(row);
            int nearest = -1;
            for (int column = step > 0 ? 0 : image.Columns - 1; (uint)column < image.Columns; column += step)
            {
                if (present[column] > 0)
                {
                    (nearest, _nearestRows[column]) = (column, row);
                    continue;
                }

                ref float total = ref _totals[(long)row * image.Columns + column];
                total = step > 0 ? 0 : total;
                if (nearest >= 0)
                {
                    Blend(values + column, values + nearest, column - nearest, ref total, image.Stride, planes);
                }

                if (_nearestRows[column] is >= 0 and int other)
                {
                    Blend(values + column, image.Row(other) + column, row - other, ref total, image.Stride, planes);
                }
            }
        }
    }
}
