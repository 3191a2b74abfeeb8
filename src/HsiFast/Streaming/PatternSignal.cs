namespace HsiFast;

/// <summary>
/// The part of a fixed pattern that looks like a spectrum of the scene, which no prediction from other bands can see.
/// It shows in each column's long-run mean, once the scene has averaged out to something smoother across the track.
/// </summary>
internal sealed unsafe class PatternSignal(int columns, BandTables tables, Workspace workspace)
{
    private const int Width = PixelBlock.Width;

    // Over fewer columns, a variance says too little.
    private const int FewestColumns = 8;

    private readonly Matrix _levels = Matrix.Take(workspace, columns, tables.Stride);
    private readonly float* _counts = workspace.Take<float>(columns);
    private readonly Matrix _spectra = Matrix.Take(workspace, Width, tables.Stride);
    private readonly float* _held = PixelBlock.Take(workspace, SpectralModel.MostRank);
    private readonly float* _seen = PixelBlock.Take(workspace, SpectralModel.MostRank);

    /// <summary>Most bands have a fixed pattern. Only then are the means kept up.</summary>
    public bool IsWanted { get; set; }

    public void Reset()
    {
        _levels.Clear();
        new Span<float>(_counts, columns).Clear();
        IsWanted = false;
    }

    /// <summary>Adds a pixel's estimate, with its offsets put back, to its column's mean.</summary>
    [MethodImpl(Hot)]
    public void Add<V>(int column, float* estimates, float* offsets, float decay)
        where V : unmanaged, ILane<V>
    {
        float* levels = _levels.Row(column), means = tables.Means, noises = tables.Noises;
        V gain = V.Of(1 / (_counts[column] = decay * _counts[column] + 1));
        for (nint at = 0, bands = tables.Bands; at < bands; at += V.Count)
        {
            V offset = V.Load(offsets + at), level = V.Load(levels + at);
            V sample = V.MultiplyAdd(V.Load(estimates + at), V.Load(noises + at), V.Load(means + at));
            V.MultiplyAdd(sample + (offset & V.Equal(offset, offset)) - level, gain, level).Store(levels + at);
        }
    }

    /// <summary>
    /// Replaces what a strip's pattern holds of the subspace with what its means show. <paramref name="pattern"/> and
    /// the bands' <paramref name="variances"/> of it are in units of the noise.
    /// </summary>
    [MethodImpl(Hot)]
    public void Correct<V>(int first, Matrix pattern, float* variances, Matrix offsets)
        where V : unmanaged, ILane<V>
    {
        Matrix loadings = tables.Loadings, spectra = _spectra.SliceRows(0, pattern.Rows);
        Matrix held = new(_held, pattern.Rows, loadings.Columns), seen = new(_seen, pattern.Rows, loadings.Columns);
        for (int pixel = 0; pixel < pattern.Rows; pixel++)
        {
            for (nint at = 0; at < tables.Bands; at += V.Count)
            {
                V level = V.Load(_levels.Row(first + pixel) + at) - V.Load(tables.Means + at);
                level *= V.Load(tables.Gains + at);
                (level & (V.Abs(level) < V.Of(SampleBlock.Largest))).Store(spectra.Row(pixel) + at);
            }
        }

        Gemm.Multiply(spectra.SliceColumns(0, tables.Bands), loadings, seen);
        Gemm.Multiply(pattern.SliceColumns(0, tables.Bands), loadings, held);
        for (int j = 0; j < tables.Rank; j++)
        {
            float length = tables.Pairs[tables.Bands, SpectralModel.PairCount(j) + j], variance = 0;
            for (int band = 0; band < tables.Bands; band++)
            {
                variance += loadings[band, j] * loadings[band, j] * variances[band];
            }

            variance = pattern.Rows >= FewestColumns ? variance : 0;
            Separate(seen.SliceColumns(j, 1), held.SliceColumns(j, 1), variance, length);
        }

        Gemm.Multiply(held.SliceColumns(0, tables.Rank), tables.Spectra, spectra);
        for (int pixel = 0; pixel < pattern.Rows; pixel++)
        {
            float* own = offsets.Row(first + pixel), change = spectra.Row(pixel);
            for (nint at = 0; at < tables.Bands; at += V.Count)
            {
                V.MultiplyAdd(V.Load(change + at), V.Load(tables.Noises + at), V.Load(own + at)).Store(own + at);
            }
        }
    }

    // Regresses one component's pattern on each mean's distance from the strip's, or from its two neighbours',
    // whichever holds less of the scene. A road makes both vary far more than the pattern does, so little is taken.
    [MethodImpl(Hot)]
    private static void Separate(Matrix seen, Matrix held, float variance, float length)
    {
        int count = seen.Rows;
        float mean = 0, spread = 1e-20f, roughness = 1e-20f;
        for (int i = 0; i < count; i++)
        {
            mean += seen[i, 0] / count;
        }

        for (int i = 0; i < count; i++)
        {
            spread += (seen[i, 0] - mean) * (seen[i, 0] - mean) / count;
            roughness += Bend(i) * Bend(i) / count;
        }

        float byMean = MathF.Min(variance / spread, 1), byBend = MathF.Min(variance / roughness, 2f / 3);
        for (int i = 0; i < count; i++)
        {
            held[i, 0] = ((byMean > byBend ? byMean * (seen[i, 0] - mean) : byBend * Bend(i)) - held[i, 0]) / length;
        }

        [MethodImpl(Inline)]
        float Bend(int i) => i > 0 && i < count - 1 ? seen[i, 0] - (seen[i - 1, 0] + seen[i + 1, 0]) / 2 : 0;
    }
}
