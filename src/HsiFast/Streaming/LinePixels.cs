namespace HsiFast;

[Flags]
internal enum PixelMarks : byte
{
    None = 0,

    /// <summary>It has samples that say something of the scene.</summary>
    Present = 1,

    /// <summary>It differs from the pixel of the line before.</summary>
    Fresh = 2,

    /// <summary>Some of its samples are missing.</summary>
    Gaps = 4,

    /// <summary>It is blank or saturated, and comes back as it was unless its column is dead.</summary>
    Flat = 8,

    /// <summary>Its column has long been flat between sound ones, so it is drawn from them.</summary>
    Dead = 16,
}

/// <summary>What the first pass over a line finds out about each pixel, apart from its fit.</summary>
internal sealed unsafe class LinePixels(int columns, Workspace workspace)
{
    // A wider run of flat columns is padding or a saturated area.
    private const int WidestDeadGap = 3;

    private readonly float* _sums = workspace.Take<float>(columns);
    private readonly byte* _flatRuns = workspace.Take<byte>(columns);
    private readonly bool* _dead = workspace.Take<bool>(columns);

    public PixelMarks* Marks { get; } = workspace.Take<PixelMarks>(PixelBlock.Pad(columns));

    /// <summary>1 for each pixel that was fitted, and otherwise 0.</summary>
    public float* Fitted { get; } = workspace.Take<float>(PixelBlock.Pad(columns));

    /// <summary>See <see cref="QuickFit.Run"/>.</summary>
    public float* Rarities { get; } = workspace.Take<float>(PixelBlock.Pad(columns));

    public void Reset()
    {
        new Span<float>(_sums, columns).Fill(float.NaN);
        new Span<byte>(_flatRuns, columns).Clear();
        new Span<float>(Rarities, PixelBlock.Pad(columns)).Clear();
        new Span<bool>(_dead, columns).Clear();
    }

    [MethodImpl(Inline)]
    public bool Has(int column, PixelMarks mark) => (Marks[column] & mark) != 0;

    /// <summary>Whether the column was dead in every band, in the last line that showed anything.</summary>
    public bool IsDead(int column) => _dead[column];

    /// <summary>Marks a pixel. The sum of its samples stands for them when it is compared with the last.</summary>
    [MethodImpl(Inline)]
    public void Set(int column, PixelMarks marks, float sum)
    {
        Marks[column] = marks | ((marks & PixelMarks.Present) != 0 && sum != _sums[column] ? PixelMarks.Fresh : 0);
        _sums[column] = sum;
    }

    /// <summary>Finds the dead columns once all pixels are marked, and returns the union of the marks.</summary>
    [MethodImpl(Hot)]
    public PixelMarks Conclude()
    {
        PixelMarks any = PixelMarks.None;
        for (int column = 0; column < columns; column++)
        {
            any |= Marks[column];
        }

        for (int column = 0, before = -1; column < columns && (any & PixelMarks.Present) != 0; column++)
        {
            _flatRuns[column] = (byte)(Has(column, PixelMarks.Flat) ? Math.Min(_flatRuns[column] + 1, 255) : 0);
            _dead[column] = false;
            if (Has(column, PixelMarks.Present))
            {
                for (int gap = before + 1; before >= 0 && column - before <= WidestDeadGap + 1 && gap < column; gap++)
                {
                    _dead[gap] = _flatRuns[gap] >= DetectorElements.DeadRun;
                    Marks[gap] |= _dead[gap] ? PixelMarks.Dead : 0;
                }

                before = column;
            }
        }

        return any;
    }
}
