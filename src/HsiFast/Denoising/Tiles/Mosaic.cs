namespace HsiFast;

/// <summary>Joins restored tiles, a strip at a time, and passes on the rows that are finished.</summary>
internal sealed unsafe class Mosaic : IDisposable
{
    private readonly TilePlan _plan;
    private readonly NativeBuffer<float> _buffer;
    private readonly float* _strip;
    private readonly float* _tile;

    // The rows of the last strip that fade into this one.
    private readonly float* _carried;

    public Mosaic(TilePlan plan)
    {
        (_plan, _buffer) = (plan, new NativeBuffer<float>(LengthFor(plan)));
        _strip = _buffer.Start;
        _carried = _strip + plan.StripLength;
        _tile = plan.Columns.Count > 1 ? _carried + plan.Rows.Fade * plan.RowLength : _strip;
    }

    /// <summary>Where the next tile is to be written.</summary>
    public Span<float> Tile => new(_tile, (int)_plan.Tile.Length);

    public static long LengthFor(TilePlan plan) =>
        plan.StripLength + plan.Rows.Fade * plan.RowLength + (plan.Columns.Count > 1 ? plan.Tile.Length : 0);

    public void AddTile(int index, WorkerTeam team)
    {
        if (_plan.Columns.Count > 1)
        {
            team.Run(new Placing(_plan, index, _tile, _strip), _plan.Rows.Size);
        }
    }

    public void FinishStrip(int index, IRowSink sink, WorkerTeam team)
    {
        TileAxis rows = _plan.Rows;
        (int first, int end) = rows.Used(index);
        float* used = _strip + (first - rows.Start(index)) * _plan.RowLength;
        team.Run(new Fading(_plan, used, _carried), index > 0 ? rows.Fade : 0);

        int unfinished = index < rows.Count - 1 ? rows.Fade : 0;
        int finished = (int)((end - unfinished - first) * _plan.RowLength), rest = (int)(unfinished * _plan.RowLength);
        sink.WriteRows(first, new Span<float>(used, finished));
        new Span<float>(used + finished, rest).CopyTo(new Span<float>(_carried, rest));
    }

    public void Dispose() => _buffer.Dispose();

    private readonly struct Fading(TilePlan plan, float* rows, float* earlier) : IBlockJob
    {
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V>
        {
            nint length = (nint)plan.RowLength;
            Blending.Towards<V>(rows + block * length, earlier + block * length, 1 - plan.Rows.Weight(block), length);
        }
    }

    private readonly struct Placing(TilePlan plan, int index, float* tile, float* strip) : IBlockJob
    {
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V>
        {
            (TileAxis columns, int bands) = (plan.Columns, plan.Scene.Bands);
            (int first, int end) = columns.Used(index);
            float* source = tile + ((long)block * columns.Size + first - columns.Start(index)) * bands;
            float* destination = strip + block * plan.RowLength + (long)first * bands;
            for (int step = 0; index > 0 && step < columns.Fade; step++, first++, source += bands, destination += bands)
            {
                Blending.Towards<V>(destination, source, columns.Weight(step), bands);
            }

            int length = (end - first) * bands;
            new Span<float>(source, length).CopyTo(new Span<float>(destination, length));
        }
    }
}
