namespace HsiFast;

/// <summary>
/// Where every line of most bands has an offset, the part of it that looks like a spectrum of the scene ends up in the
/// coefficient planes. Its variance is known from the rest, and unlike the scene it is independent from line to line,
/// so a Wiener smoother of each plane's line means takes much of it out.
/// </summary>
internal sealed unsafe class PlaneDestriper(PixelGrid grid, Workspace workspace)
{
    private readonly double* _means = workspace.Take<double>(Math.Max(grid.Rows, grid.Columns));
    private readonly double* _counts = workspace.Take<double>(Math.Max(grid.Rows, grid.Columns));
    private readonly double* _smooth = workspace.Take<double>(Math.Max(grid.Rows, grid.Columns));
    private readonly double* _variances = workspace.Take<double>(grid.Bands);

    [MethodImpl(Hot)]
    public void Run(RobustFit fit, int planes, bool areRows)
    {
        (SpectralModel model, LineOffsets lines) = (fit.Model, areRows ? fit.RowLines : fit.ColumnLines);
        if (!lines.MostlyDense)
        {
            return;
        }

        MeasureStripes(model, lines);
        for (int plane = 0; plane < planes; plane++)
        {
            double variance = 0;
            for (int band = 0; band < model.BandCount; band++)
            {
                variance += Math.Pow(model.Basis[(long)plane * model.BandCount + band], 2) * _variances[band];
            }

            MeasureLines(fit, plane, areRows, lines.Lines);
            Smooth(lines.Lines, Math.Max(variance, 1e-12));
            for (int row = 0; row < grid.Rows; row++)
            {
                float* values = fit.Coefficients.Row(row, plane);
                for (int column = 0; column < grid.Columns; column++)
                {
                    values[column] -= (float)_smooth[areRows ? row : column];
                }
            }
        }

        fit.Coefficients.MirrorEdges(planes);
    }

    private void MeasureStripes(SpectralModel model, LineOffsets lines)
    {
        for (int band = 0; band < model.BandCount; band++)
        {
            double squares = 0;
            for (int line = 0; line < lines.Lines && model.Bands[band].IsLive; line++)
            {
                double offset = lines.Offsets[line, band] / model.Bands[band].Scale;
                squares += double.IsNaN(offset) ? 0 : offset * offset;
            }

            _variances[band] = squares / lines.Lines / Math.Max(1 - model.Bands[band].Leverage, 0.5);
        }
    }

    [MethodImpl(Hot)]
    private void MeasureLines(RobustFit fit, int plane, bool areRows, int count)
    {
        new Span<double>(_means, count).Clear();
        new Span<double>(_counts, count).Clear();
        for (int row = 0; row < grid.Rows; row++)
        {
            float* values = fit.Coefficients.Row(row, plane), levels = fit.Levels.Row(row);
            for (int column = 0; column < grid.Columns; column++)
            {
                int line = areRows ? row : column;
                _means[line] += levels[column] > 0 ? values[column] : 0;
                _counts[line] += levels[column] > 0 ? 1 : 0;
            }
        }

        for (int line = 0; line < count; line++)
        {
            _means[line] = _counts[line] > 0 ? _means[line] / _counts[line] : _means[Math.Max(line - 1, 0)];
        }
    }

    // Takes the scene's means for a random walk, smooths them with a Kalman filter and its backward pass, and leaves
    // what that removed. A road is a large step, which weakens the smoothing for the whole plane.
    private void Smooth(int count, double stripes)
    {
        double steps = 0;
        for (int line = 1; line < count; line++)
        {
            steps += Math.Pow(_means[line] - _means[line - 1], 2) / (count - 1);
        }

        double walk = Math.Max(steps - 2 * stripes, 0.05 * stripes);
        double* doubts = _counts;
        (_smooth[0], doubts[0]) = (_means[0], stripes);
        for (int line = 1; line < count; line++)
        {
            double gain = (doubts[line - 1] + walk) / (doubts[line - 1] + walk + stripes);
            _smooth[line] = _smooth[line - 1] + gain * (_means[line] - _smooth[line - 1]);
            doubts[line] = gain * stripes;
        }

        for (int line = count - 2; line >= 0; line--)
        {
            _smooth[line] += doubts[line] / (doubts[line] + walk) * (_smooth[line + 1] - _smooth[line]);
        }

        for (int line = 0; line < count; line++)
        {
            _smooth[line] = _means[line] - _smooth[line];
        }
    }
}
