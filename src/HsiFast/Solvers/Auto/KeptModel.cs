namespace HsiFast;

/// <summary>A copy of a model, from which every tile of a scene starts, whatever the tiles before it held.</summary>
internal sealed unsafe class KeptModel(SpectralModel model, Workspace workspace)
{
    private readonly BandModel* _bands = workspace.Take<BandModel>(model.BandCount);
    private readonly double* _basis = workspace.Take<double>((long)model.Capacity * model.BandCount);
    private readonly double* _variances = workspace.Take<double>(model.Capacity);
    private (int Vectors, int Rank, double NoiseEdge) _sizes;

    public bool Exists { get; private set; }

    public void Forget() => Exists = false;

    public void Save()
    {
        (_sizes, Exists) = ((model.Vectors, model.Rank, model.NoiseEdge), true);
        Copy(model.Bands, _bands, model.BandCount);
        Copy(model.Basis, _basis, model.Vectors * model.BandCount);
        Copy(model.Variances, _variances, model.Vectors);
    }

    public void Restore()
    {
        (model.Vectors, model.Rank, model.NoiseEdge) = _sizes;
        Copy(_bands, model.Bands, model.BandCount);
        Copy(_basis, model.Basis, model.Vectors * model.BandCount);
        Copy(_variances, model.Variances, model.Vectors);
        model.Tabulate();
    }

    private static void Copy<T>(T* source, T* destination, int count)
        where T : unmanaged => new Span<T>(source, count).CopyTo(new Span<T>(destination, count));
}
