using System.Runtime.Intrinsics;

namespace HsiFast;

/// <summary>One pass of <see cref="PixelFit"/> over a grid. A strip of sixteen columns is one block of work.</summary>
internal sealed unsafe class FitSweep
{
    private const int Width = PixelBlock.Width;

    private readonly RobustFit _owner;
    private readonly NoiseTally[] _tallies;
    private readonly int _bands;
    private readonly float* _rowSums;
    private readonly double* _stripSums;
    private readonly long* _stripPixels;

    public FitSweep(RobustFit owner, PixelGrid largest, long leastSpare, Workspace workspace, int workers)
    {
        (_owner, _bands) = (owner, largest.Bands);
        Fits = [.. Enumerable.Range(0, workers).Select(_ => new PixelFit(_bands, workspace))];
        _tallies = [.. Enumerable.Range(0, workers).Select(_ => new NoiseTally(_bands, workspace))];
        long blockRows = (long)largest.Strips * largest.Rows * _bands;
        Spare = workspace.Take<float>(Math.Max(blockRows * (Width / sizeof(float) + 2), leastSpare));
        _rowSums = Spare + blockRows * (Width / sizeof(float));
        _stripSums = workspace.Take<double>((long)largest.Strips * _bands * NoiseTally.Count);
        _stripPixels = workspace.Take<long>(largest.Strips);
    }

    /// <summary>One for each worker.</summary>
    public PixelFit[] Fits { get; }

    /// <summary>
    /// Holds the weights between sweeps, as bytes, and the sums along rows. It is free after the last.
    /// </summary>
    public float* Spare { get; }

    /// <summary>The pixels that had a usable sample.</summary>
    public long Pixels => _stripPixels[0];

    /// <summary>A band's totals, indexed by <see cref="Tally"/>.</summary>
    public double* Totals(int band) => _stripSums + (long)band * NoiseTally.Count;

    /// <summary>
    /// Fills the cube and all the sums. The first sweep of a grid knows no weights and no neighbours.
    /// </summary>
    [MethodImpl(Hot)]
    public void Run(bool first, WorkerTeam team)
    {
        int strips = _owner.Grid.Strips, length = _bands * NoiseTally.Count;
        team.Run(new StripJob(this, first), strips);
        team.Run(new RowJob(this), _owner.Grid.Rows);
        for (int strip = 1; strip < strips; strip++)
        {
            Doubles.AddScaled(1, _stripSums + (long)strip * length, _stripSums, length);
            _stripPixels[0] += _stripPixels[strip];
        }
    }

    [MethodImpl(Hot)]
    private static void Pack(float* weights, int bands, byte* packed)
    {
        for (int band = 0; band < bands; band++, weights += Width, packed += Width)
        {
            Vector128.Narrow(
                Vector128.Narrow(Steps(weights), Steps(weights + 4)),
                Vector128.Narrow(Steps(weights + 8), Steps(weights + 12))).Store(packed);
        }

        [MethodImpl(Inline)]
        static Vector128<uint> Steps(float* four) =>
            Vector128.ConvertToInt32Native(Vector128.Load(four) * OutlierWeights.Steps).AsUInt32();
    }

    [MethodImpl(Hot)]
    private static void Unpack(byte* packed, int bands, float* weights)
    {
        for (int band = 0; band < bands; band++, weights += Width, packed += Width)
        {
            (Vector128<ushort> low, Vector128<ushort> high) = Vector128.Widen(Vector128.Load(packed));
            Store(Vector128.WidenLower(low), weights);
            Store(Vector128.WidenUpper(low), weights + 4);
            Store(Vector128.WidenLower(high), weights + 8);
            Store(Vector128.WidenUpper(high), weights + 12);
        }

        [MethodImpl(Inline)]
        static void Store(Vector128<uint> steps, float* four) =>
            (Vector128.ConvertToSingle(steps.AsInt32()) * (1 / OutlierWeights.Steps)).Store(four);
    }

    [MethodImpl(Hot)]
    private void RunStrip<V>(int strip, bool first, PixelFit fit, NoiseTally tally)
        where V : unmanaged, ILane<V>
    {
        (SpectralModel model, PixelGrid grid) = (_owner.Model, _owner.Grid);
        _owner.LoadColumnOffsets<V>(strip, fit.Samples);
        NeighbourPrior.Global(model, fit);
        tally.Clear();
        long pixels = 0;
        for (int row = 0; row < grid.Rows; row++)
        {
            nint blockRow = ((nint)strip * grid.Rows + row) * _bands;
            byte* packed = (byte*)Spare + blockRow * Width;
            float* levels = _owner.Levels.Row(row) + strip * Width, rowSums = _rowSums + 2 * blockRow;
            grid.Load<V>(row, strip, _owner.Still.Flags, fit.Samples.Raw);
            fit.Samples.Whiten<V>(model, _owner.RowLines.Offsets.Row(row));
            if (first)
            {
                fit.GuessWeights<V>(model);
            }
            else
            {
                Unpack(packed, _bands, fit.Weights);
                _owner.Prior.Predict<V>(_owner.Coefficients, levels, row, strip, model.Rank, fit);
            }

            fit.Errors.Advance(top: row == 0);
            grid.Prefetch(row + 1, strip);
            fit.Run<V>(model);
            tally.Add<V>(model, fit, _owner.Filled.Block(row, strip), levels, rowSums, rowSums + _bands);
            Pack(fit.Weights, _bands, packed);
            for (int lane = 0; lane < Width; lane++)
            {
                pixels += levels[lane] > 0 ? 1 : 0;
            }
        }

        _stripPixels[strip] = pixels;
        KeepSums<V>(strip, tally);
    }

    [MethodImpl(Hot)]
    private void KeepSums<V>(int strip, NoiseTally tally)
        where V : unmanaged, ILane<V>
    {
        LineOffsets columns = _owner.ColumnLines;
        int width = Math.Min(Width, columns.Lines - strip * Width);
        double* sums = _stripSums + (long)strip * _bands * NoiseTally.Count;
        for (int band = 0; band < _bands; band++)
        {
            for (Tally kind = 0; (int)kind < NoiseTally.Count; kind++)
            {
                V sum = default;
                for (int lane = 0; lane < Width; lane += V.Count)
                {
                    sum += V.Load(tally.Of(band, kind) + lane);
                }

                *sums++ = V.Sum(sum);
            }

            for (int lane = 0; lane < width; lane++)
            {
                columns.Trust[strip * Width + lane, band] = tally.Of(band, Tally.LineTrust)[lane];
                columns.Errors[strip * Width + lane, band] = tally.Of(band, Tally.LineError)[lane];
            }
        }
    }

    private readonly struct StripJob(FitSweep sweep, bool first) : IBlockJob
    {
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V> =>
            sweep.RunStrip<V>(block, first, sweep.Fits[worker], sweep._tallies[worker]);
    }

    // Adds up the strips' sums along one row.
    private readonly struct RowJob(FitSweep sweep) : IBlockJob
    {
        [MethodImpl(Hot)]
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V>
        {
            (int bands, PixelGrid grid, LineOffsets rows) = (sweep._bands, sweep._owner.Grid, sweep._owner.RowLines);
            for (int band = 0; band < bands; band += V.Count)
            {
                V trust = default, error = default;
                int count = Math.Min(V.Count, bands - band);
                for (nint strip = 0; strip < grid.Strips; strip++)
                {
                    float* sums = sweep._rowSums + 2 * (strip * grid.Rows + block) * bands + band;
                    trust += V.LoadPart(sums, count);
                    error += V.LoadPart(sums + bands, count);
                }

                trust.Store(rows.Trust.Row(block) + band);
                error.Store(rows.Errors.Row(block) + band);
            }
        }
    }
}
