namespace HsiFast.Benchmarks;

/// <summary>A source of seeded Gaussian samples and a destination, aligned and already paged in.</summary>
internal sealed unsafe class Buffers : IDisposable
{
    // Drawing every sample would take longer than the benchmark.
    private const int Period = 5_000_011;

    private readonly Workspace _workspace;
    private readonly float* _source, _destination;
    private readonly int _length;

    public Buffers(int length)
    {
        _length = length;
        _workspace = Workspace.Allocate(2L * length * sizeof(float) + (1 << 14));
        _source = _workspace.Take<float>(length);
        _destination = _workspace.Take<float>(length);
        var random = new Random(1);
        for (int i = 0; i < length; i++)
        {
            _source[i] = i >= Period
                ? _source[i - Period]
                : MathF.Sqrt(-2 * MathF.Log(1 - random.NextSingle())) * MathF.Cos(MathF.Tau * random.NextSingle());
        }
    }

    public Span<float> Source => new(_source, _length);

    public Span<float> Destination => new(_destination, _length);

    public void Dispose() => _workspace.Dispose();
}
