namespace HsiFast;

/// <summary>Joins the reports of a scene's tiles.</summary>
internal sealed class SceneReport(TilePlan plan)
{
    // By line, with no offset: how many tiles found it, and the sum of their offsets.
    private readonly Dictionary<LineDefect, (int Tiles, float Offsets)> _lines = [];
    private NoiseReport? _latest;
    private int _tiles;
    private double _outlierShares;

    public void Add(NoiseReport? tile, int strip, int index)
    {
        if (tile is null)
        {
            return;
        }

        (_latest, _tiles, _outlierShares) = (tile, _tiles + 1, _outlierShares + tile.OutlierShare);
        foreach (LineDefect line in tile.Lines)
        {
            (TileAxis axis, int along) = line.Axis == LineAxis.Row ? (plan.Rows, strip) : (plan.Columns, index);
            LineDefect key = line with { Index = axis.Start(along) + line.Index, Offset = 0 };
            if (key.Index >= axis.Cut(along) && key.Index < axis.Cut(along + 1))
            {
                (int tiles, float offsets) = _lines.GetValueOrDefault(key);
                _lines[key] = (tiles + 1, offsets + line.Offset);
            }
        }
    }

    /// <summary>The noise and the rank are shared by all tiles. A line counts if half of those along it found it.</summary>
    public NoiseReport? Join() => _latest is null ? null : _latest with
    {
        OutlierShare = _outlierShares / _tiles,
        Lines =
        [
            .. from entry in _lines
               let line = entry.Key
               where 2 * entry.Value.Tiles >= (line.Axis == LineAxis.Row ? plan.Columns : plan.Rows).Count
               orderby line.Axis, line.Index, line.Band
               select line with { Offset = entry.Value.Offsets / entry.Value.Tiles },
        ],
    };
}
