namespace HsiFast;

/// <summary>
/// Holds the present line, and decides without any model which of its samples say nothing: missing ones, those of a
/// flat (blank or saturated) pixel, and those of a dead element, which gives the same value line after line.
/// </summary>
internal sealed unsafe class LineScreen(int columns, int bands, LineDenoiserOptions options, Workspace workspace)
{
    private const int Width = PixelBlock.Width;
    private const float Largest = 1e36f;

    // Even noise of half a count rarely repeats a value so often.
    private const int DeadRun = 12;

    // A wider run of flat columns is padding or a saturated area.
    private const int WidestDeadGap = 3;

    private readonly float _noData = options.NoData ?? float.NaN, _saturation = options.Saturation ?? float.NaN;
    private readonly float* _raw = TakeLine(workspace, columns, bands);
    private readonly float* _last = TakeLine(workspace, columns, bands);
    private readonly float* _runs = TakeLine(workspace, columns, bands);
    private readonly float* _flat = workspace.Take<float>(PixelBlock.Pad(columns));
    private readonly float* _fresh = workspace.Take<float>(PixelBlock.Pad(columns));
    private readonly byte* _flatRuns = workspace.Take<byte>(columns);

    /// <summary>For each column, 1 if the pixel is to be fitted, and otherwise 0.</summary>
    public float* Present { get; } = workspace.Take<float>(PixelBlock.Pad(columns));

    /// <summary>For each column, 1 if the pixel is to come back as it was, and otherwise 0.</summary>
    public float* Untouched { get; } = workspace.Take<float>(PixelBlock.Pad(columns));

    /// <summary>A block for each strip of a line.</summary>
    public static float* TakeLine(Workspace workspace, int columns, int bands) =>
        workspace.Take<float>((long)PixelBlock.Pad(columns) * PixelBlock.Pad(bands));

    [MethodImpl(Inline)]
    public static nint BlockStart(int strip, int bands) => (nint)strip * PixelBlock.Pad(bands) * Width;

    /// <summary>A strip of the line as it came. The caller fills this.</summary>
    [MethodImpl(Inline)]
    public float* Raw(int strip) => _raw + BlockStart(strip, bands);

    public void Reset()
    {
        int length = PixelBlock.Pad(columns) * PixelBlock.Pad(bands);
        new Span<float>(_last, length).Fill(float.NaN);
        new Span<float>(_runs, length).Clear();
        new Span<float>(Untouched, columns).Clear();
        new Span<byte>(_flatRuns, columns).Clear();
    }

    [MethodImpl(Inline)]
    public V IsObserved<V>(V sample)
        where V : unmanaged, ILane<V> => V.Select(
        V.Equal(sample, V.Of(_noData)) | (sample >= V.Of(_saturation)), default, V.Abs(sample) <= V.Of(Largest));

    public bool IsDead(int column, int band) => (_flatRuns[column] >= DeadRun && Untouched[column] == 0)
        || _runs[BlockStart(column / Width, bands) + band * Width + column % Width] >= DeadRun;

    /// <summary>Sorts the pixels of a strip that has just been read, and counts each element's repeats.</summary>
    [MethodImpl(Hot)]
    public void Inspect<V>(int strip)
        where V : unmanaged, ILane<V>
    {
        nint start = BlockStart(strip, bands), end = start + (nint)bands * Width;
        float* raw = _raw, last = _last, runs = _runs;
        for (int lane = 0, column = strip * Width; lane < Width; lane += V.Count, column += V.Count)
        {
            V one = V.Of(1), count = default, repeats = default, atTop = default, top = V.Of(float.MinValue);
            for (nint at = start + lane; at < end; at += Width)
            {
                V sample = V.Load(raw + at), observed = IsObserved(sample), higher = (sample > top) & observed;
                count += one & observed;
                repeats += one & observed & V.Equal(sample, V.Load(last + at));
                atTop = V.Select(higher, one, atTop + (one & V.Equal(sample, top)));
                top = V.Select(higher, sample, top);
            }

            V flat = (V.Equal(atTop, count) & (count >= V.Of(4))) | ((atTop + atTop > count) & (atTop >= V.Of(8)));
            V present = V.Select(flat, default, count > default(V)), fresh = present & (repeats < count);
            (one & flat).Store(_flat + column);
            (one & present).Store(Present + column);
            (one & fresh).Store(_fresh + column);
            for (nint at = start + lane; at < end; at += Width)
            {
                V sample = V.Load(raw + at), before = V.Load(last + at), run = V.Load(runs + at);
                V counts = fresh & IsObserved(sample);
                V.Select(counts, V.Min(run + one, V.Of(DeadRun)) & V.Equal(sample, before), run).Store(runs + at);
                V.Select(counts, sample, before).Store(last + at);
            }
        }
    }

    /// <summary>Copies a strip, with NaN for each sample that says nothing.</summary>
    [MethodImpl(Hot)]
    public void Mask<V>(int strip, float* block)
        where V : unmanaged, ILane<V>
    {
        float* raw = Raw(strip), runs = _runs + BlockStart(strip, bands);
        for (int lane = 0; lane < Width; lane += V.Count)
        {
            V present = V.Load(Present + strip * Width + lane) > default(V);
            for (nint at = lane, end = (nint)bands * Width; at < end; at += Width)
            {
                V sample = V.Load(raw + at), alive = V.Load(runs + at) < V.Of(DeadRun);
                V.Select(present & alive & IsObserved(sample), sample, V.Of(float.NaN)).Store(block + at);
            }
        }
    }

    /// <summary>
    /// Ends the inspection of a line. Returns the pixels that are present, and those of them that are not repeats.
    /// </summary>
    [MethodImpl(Hot)]
    public (int Present, int Fresh) Conclude()
    {
        int present = 0, fresh = 0;
        for (int column = 0; column < columns; column++)
        {
            (present, fresh) = (present + (int)Present[column], fresh + (int)_fresh[column]);
        }

        for (int column = 0, before = -1; column < columns && present > 0; column++)
        {
            _flatRuns[column] = (byte)(_flat[column] > 0 ? Math.Min(_flatRuns[column] + 1, DeadRun) : 0);
            Untouched[column] = _flat[column];
            if (Present[column] > 0)
            {
                // A narrow gap that stays flat is a column that is dead in every band.
                for (int gap = before + 1; before >= 0 && column - before <= WidestDeadGap + 1 && gap < column; gap++)
                {
                    Untouched[gap] = _flatRuns[gap] >= DeadRun ? 0 : Untouched[gap];
                }

                before = column;
            }
        }

        return (present, fresh);
    }
}
