namespace HsiFast;

/// <summary>
/// The cube with outliers, stripes and gaps made good, as blocks, and its products with a few vectors or planes.
/// It is in the units of the model that filled it; <see cref="Scales"/> and <see cref="Shifts"/> bring it up to date.
/// </summary>
internal sealed unsafe class FilledCube
{
    private const int Width = PixelBlock.Width;
    private const int Most = SpectralModel.MostVectors;

    private readonly int _bands;
    private readonly float* _blocks, _projector, _biases, _partials, _scratch;
    private int _rows, _strips;

    public FilledCube(PixelGrid largest, Workspace workspace, int workers)
    {
        _bands = largest.Bands;
        _blocks = workspace.Take<float>((long)largest.Strips * largest.Rows * _bands * Width);
        _projector = workspace.Take<float>((long)_bands * Most);
        _biases = workspace.Take<float>(Most);
        _partials = workspace.Take<float>((long)largest.Strips * _bands * Most);
        _scratch = workspace.Take<float>((long)workers * 2 * Most * Width);
        Scales = workspace.Take<double>(_bands);
        Shifts = workspace.Take<double>(_bands);
    }

    /// <summary>For each band: a whitened sample is <c>(stored - shift) * scale</c>.</summary>
    public double* Scales { get; }

    public double* Shifts { get; }

    public void Start(in PixelGrid grid) => (_rows, _strips) = (grid.Rows, grid.Strips);

    [MethodImpl(Inline)]
    public float* Block(int row, int strip) => _blocks + ((nint)strip * _rows + row) * _bands * Width;

    /// <summary>Writes every pixel's coefficients in the model's basis.</summary>
    public void Project(SpectralModel model, CoefficientImage image, WorkerTeam team)
    {
        Prepare(model);
        team.Run(new Job(this, image, model.Vectors, project: true, correlate: false), _strips);
    }

    /// <summary>The covariance of the whitened bands times each vector of the basis, in rows like it.</summary>
    public void MultiplyByCovariance(SpectralModel model, long pixels, double* products, WorkerTeam team)
    {
        Prepare(model);
        team.Run(new Job(this, default, model.Vectors, project: true, correlate: true), _strips);
        Collect(model.Vectors, pixels, products);
    }

    /// <summary>The covariance of the whitened bands with each of some planes, whose means are zero.</summary>
    public void Correlate(CoefficientImage image, int planes, long pixels, double* products, WorkerTeam team)
    {
        team.Run(new Job(this, image, planes, project: false, correlate: true), _strips);
        Collect(planes, pixels, products);
    }

    [MethodImpl(Hot)]
    private void Prepare(SpectralModel model)
    {
        for (int j = 0; j < model.Vectors; j++)
        {
            double bias = 0;
            for (int band = 0; band < _bands; band++)
            {
                double factor = model.Basis[(long)j * _bands + band] * Scales[band];
                _projector[(long)band * Most + j] = (float)factor;
                bias += factor * Shifts[band];
            }

            _biases[j] = (float)bias;
        }
    }

    [MethodImpl(Hot)]
    private void Collect(int count, long pixels, double* products)
    {
        for (int band = 0; band < _bands; band++)
        {
            double scale = Scales[band] / Math.Max(pixels, 1);
            for (int j = 0; j < count; j++)
            {
                double sum = 0;
                for (long strip = 0; strip < _strips; strip++)
                {
                    sum += _partials[(strip * _bands + band) * Most + j];
                }

                products[(long)j * _bands + band] = sum * scale;
            }
        }
    }

    // Pixels with no usable sample are stored as zeros, so they add nothing to a product.
    private readonly struct Job(FilledCube cube, CoefficientImage image, int count, bool project, bool correlate)
        : IBlockJob
    {
        [MethodImpl(Hot)]
        public void Run<V>(int block, int worker)
            where V : unmanaged, ILane<V>
        {
            int bands = cube._bands;
            float* scratch = cube._scratch + (long)worker * 2 * Most * Width;
            var byPixel = new Matrix(scratch + Most * Width, Width, count, Most);
            var partial = new Matrix(cube._partials + (long)block * bands * Most, bands, count, Most);
            float** pixels = stackalloc float*[Width];
            for (int lane = 0; lane < Width; lane++)
            {
                pixels[lane] = byPixel.Row(lane);
            }

            for (int row = 0; row < cube._rows; row++)
            {
                Matrix spectra = PixelBlock.View(cube.Block(row, block), bands);
                Matrix source = project ? PixelBlock.View(scratch, count) : image.Block(row, block, count);
                Matrix destination = correlate ? PixelBlock.View(scratch, count) : image.Block(row, block, count);
                if (project)
                {
                    Gemm.MultiplyTransposed(new Matrix(cube._projector, bands, count, Most), spectra, source);
                }

                for (int j = 0; j < count; j++)
                {
                    V bias = V.Of(project ? cube._biases[j] : 0);
                    for (int lane = 0; lane < Width; lane += V.Count)
                    {
                        (V.Load(source.Row(j) + lane) - bias).Store(destination.Row(j) + lane);
                    }
                }

                if (correlate)
                {
                    PixelBlock.Scatter<V>(scratch, count, pixels);
                    Gemm.Multiply(spectra, byPixel, partial, accumulate: row > 0);
                }
            }
        }
    }
}
