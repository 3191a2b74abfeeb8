namespace HsiFast;

/// <summary>
/// Turns the basis, within its span, to the principal axes of the latest pixels. The span changes slowly, and holds
/// materials that have left the scene; this gathers those in components of their own, which the prior then shrinks.
/// </summary>
internal sealed unsafe class RecentAxes(SpectralModel model, Workspace workspace)
{
    private const int Width = PixelBlock.Width;
    private const int Most = SpectralModel.MostRank;

    // In pixels.
    private const double Memory = 256;

    // The second moments of the coefficients along the turned axes, less the noise's.
    private readonly double* _moments = workspace.Take<double>(Most * Most);
    private readonly double* _carry = workspace.Take<double>(Most * Most);
    private readonly double* _axes = workspace.Take<double>(Most * Most);
    private readonly double* _values = workspace.Take<double>(Most);
    private readonly double* _work = workspace.Take<double>(SymmetricEigen.WorkLength(Most));
    private readonly double* _turned = workspace.Take<double>((long)model.Capacity * model.BandCount);
    private readonly double* _ownBasis = workspace.Take<double>((long)model.Capacity * model.BandCount);
    private readonly double* _ownVariances = workspace.Take<double>(Most);
    private int _rank;

    /// <summary>After <see cref="Turn"/>: takes the coefficients from the last axes to the present ones.</summary>
    public Matrix Rotation { get; private set; } = new(workspace.Take<float>(Most * Most), 0, 0);

    public void Reset() => _rank = 0;

    /// <summary>Takes in a strip's coefficients.</summary>
    [MethodImpl(Hot)]
    public void Add<V>(float* coefficients, nint stride, float* fitted)
        where V : unmanaged, ILane<V>
    {
        for (int lane = 0; lane < Width; lane += V.Count)
        {
            // A wild pixel counts for no more than a bright one.
            V energy = default, limit = V.Of(16 * model.BandCount);
            for (int j = 0; j < _rank; j++)
            {
                V value = V.Load(coefficients + j * stride + lane);
                (energy, limit) = (V.MultiplyAdd(value, value, energy), limit + V.Of(16 * (float)model.Variances[j]));
            }

            V weight = V.Load(fitted + lane) * limit / V.Max(energy, limit);
            double gain = V.Sum(V.Load(fitted + lane)) / Memory;
            for (int i = 0; i < _rank; i++)
            {
                V weighted = weight * V.Load(coefficients + i * stride + lane);
                for (int j = 0; j <= i; j++)
                {
                    double sum = V.Sum(weighted * V.Load(coefficients + j * stride + lane)) / Memory;
                    _moments[i * Most + j] += sum - gain * (_moments[i * Most + j] + (i == j ? 1 : 0));
                }
            }
        }
    }

    /// <summary>
    /// Gives the model its own axes back. The factors lead to the whitened units that it is about to get.
    /// </summary>
    [MethodImpl(Hot)]
    public void TurnBack(double* factors)
    {
        for (long j = 0, at = 0; j < _rank; j++)
        {
            model.Variances[j] = _ownVariances[j];
            for (int band = 0; band < model.BandCount; band++, at++)
            {
                (_turned[at], model.Basis[at]) = (model.Basis[at] * factors[band], _ownBasis[at]);
            }
        }
    }

    [MethodImpl(Hot)]
    public void Turn()
    {
        int bands = model.BandCount, rank = model.Rank;
        new Span<double>(model.Basis, rank * bands).CopyTo(new Span<double>(_ownBasis, rank * bands));
        new Span<double>(model.Variances, rank).CopyTo(new Span<double>(_ownVariances, rank));
        CarryMoments(rank);
        SymmetricEigen.Decompose(_axes, rank, _values, _work);

        Rotation = new Matrix(Rotation.Data, rank, _rank);
        new Span<double>(model.Basis, rank * bands).Clear();
        new Span<double>(_moments, Most * Most).Clear();
        for (int j = 0; j < rank; j++)
        {
            double* axis = _axes + j * rank;
            (model.Variances[j], _moments[j * Most + j]) = (0, _values[j]);
            for (int i = 0; i < rank; i++)
            {
                Doubles.AddScaled(axis[i], _ownBasis + (long)i * bands, model.Basis + (long)j * bands, bands);
                model.Variances[j] += axis[i] * axis[i] * _ownVariances[i];
            }

            for (int k = 0; k < _rank; k++)
            {
                Rotation[j, k] = (float)Doubles.Dot(axis, _carry + k * Most, rank);
            }
        }

        _rank = rank;
    }

    // Leaves the moments in the model's new axes, ready to be decomposed.
    [MethodImpl(Hot)]
    private void CarryMoments(int rank)
    {
        int bands = model.BandCount;
        for (int k = 0; k < _rank; k++)
        {
            for (int i = 0; i < rank; i++)
            {
                _carry[k * Most + i] = Doubles.Dot(_turned + (long)k * bands, model.Basis + (long)i * bands, bands);
            }
        }

        // A trace of the long-run variances orders the axes that the latest pixels leave open.
        new Span<double>(_axes, rank * rank).Clear();
        for (int i = 0; i < rank; i++)
        {
            _axes[i * rank + i] = 1e-6 * model.Variances[i];
        }

        for (int k = 0; k < _rank; k++)
        {
            new Span<double>(_values, rank).Clear();
            for (int l = 0; l < _rank; l++)
            {
                Doubles.AddScaled(_moments[Math.Max(k, l) * Most + Math.Min(k, l)], _carry + l * Most, _values, rank);
            }

            for (int i = 0; i < rank; i++)
            {
                Doubles.AddScaled(_carry[k * Most + i], _values, _axes + i * rank, rank);
            }
        }
    }
}
