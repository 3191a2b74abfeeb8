namespace HsiFast;

/// <summary>
/// Keeps the model's basis on the leading eigenvectors of the whitened covariance, by warm-started subspace iteration.
/// The covariance is never formed, so time and memory are linear in the number of bands.
/// </summary>
internal sealed unsafe class SubspaceTracker(SpectralModel model, Workspace workspace)
{
    private const int Most = SpectralModel.MostVectors;
    private const int Candidates = 5;

    // A variance that grows by more than this factor in a step has not converged.
    private const double Climb = 1.05;

    // Nearly all of the unit noise, and the variance below which a denoised plane is too faint to regress on.
    private const double NoiseShift = 0.9, Ridge = 0.02;

    private readonly double* _products = workspace.Take<double>((long)model.Capacity * model.BandCount);
    private readonly double* _small = workspace.Take<double>(Most * Most);
    private readonly double* _work = workspace.Take<double>(SymmetricEigen.WorkLength(Most));

    /// <summary>Follows a change in the bands' scales, and sizes the basis for the present rank.</summary>
    [MethodImpl(Hot)]
    public void Rescale(double* factors)
    {
        int bands = model.BandCount, before = model.Vectors;
        model.Vectors = Math.Min(Math.Min((model.Rank + Candidates + 7) & -8, Most), model.LiveBands);
        for (int j = 0; j < model.Vectors; j++)
        {
            double* vector = model.Basis + (long)j * bands;
            for (int band = 0; band < bands; band++)
            {
                vector[band] = j < before ? vector[band] * factors[band] : 0;
            }
        }

        Orthonormalise();
    }

    /// <summary>
    /// Sets the basis, the variances and the rank, in steps that go on while a variance still climbs.
    /// </summary>
    public void Iterate(FilledCube cube, long pixels, int mostRank, int mostSteps, WorkerTeam team)
    {
        double* before = stackalloc double[Most];
        bool climbing = true;
        for (int step = 0; step < mostSteps && climbing; step++)
        {
            Step(cube, pixels, mostRank, team);
            climbing = false;
            for (int j = 0; j < Math.Min(model.Vectors, mostRank); j++)
            {
                climbing |= model.Variances[j] > Math.Max(before[j], 1) * Climb;
                before[j] = model.Variances[j];
            }
        }
    }

    /// <summary>One step of the iteration.</summary>
    [MethodImpl(Hot)]
    public void Step(FilledCube cube, long pixels, int mostRank, WorkerTeam team)
    {
        int bands = model.BandCount, count = model.Vectors;
        double* basis = model.Basis, products = _products;
        cube.MultiplyByCovariance(model, pixels, products, team);
        for (int j = 0; j < count; j++)
        {
            // The weaker vector's product has the smaller rounding error.
            for (int i = 0; i <= j; i++)
            {
                _small[i * count + j] = _small[j * count + i] =
                    Doubles.Dot(basis + (long)i * bands, products + (long)j * bands, bands);
            }

            // Taking the noise out of the covariance makes weak components converge several times sooner.
            Doubles.AddScaled(-NoiseShift, basis + (long)j * bands, products + (long)j * bands, bands);
        }

        SymmetricEigen.Decompose(_small, count, model.Variances, _work);
        new Span<double>(basis, count * bands).Clear();
        for (int j = 0; j < count; j++)
        {
            for (int i = 0; i < count; i++)
            {
                Doubles.AddScaled(_small[j * count + i], products + (long)i * bands, basis + (long)j * bands, bands);
            }
        }

        Orthonormalise();

        // The upper end of the Marchenko-Pastur law, with a margin for the error of the noise estimates.
        double reach = 1 + Math.Sqrt((double)model.LiveBands / Math.Max(pixels, 1));
        model.NoiseEdge = 1.03 * reach * reach;
        model.Rank = Math.Min(count, 1);
        while (model.Rank < Math.Min(count, mostRank) && model.Variances[model.Rank] > model.NoiseEdge)
        {
            model.Rank++;
        }
    }

    /// <summary>
    /// Regresses what the first vectors miss on their denoised coefficients. Weak components, which noise bends most,
    /// gain most. Only the loadings change, until the model is next tabulated.
    /// </summary>
    [MethodImpl(Hot)]
    public void Refit(
        FilledCube cube, CoefficientImage denoised, int count, double* energies, long pixels, WorkerTeam team)
    {
        int bands = model.BandCount;
        cube.Correlate(denoised, count, pixels, _products, team);
        for (int j = 0; j < count; j++)
        {
            RemoveSpan(_products + (long)j * bands, count);
            double step = 1 / (energies[j] + Ridge);
            for (int band = 0; band < bands; band++)
            {
                double change = step * _products[(long)j * bands + band];
                model.Loadings(count)[band, j] += (float)(change / Math.Sqrt(model.Bands[band].Kept));
            }
        }
    }

    [MethodImpl(Hot)]
    private void Orthonormalise()
    {
        int bands = model.BandCount;
        ulong state = 1;
        for (int j = 0; j < model.Vectors; j++)
        {
            double* vector = model.Basis + (long)j * bands;
            double before = Doubles.Dot(vector, vector, bands), after = RemoveSpan(vector, j);
            while (!(after > 1e-20 * before))
            {
                // A new or lost vector starts at random.
                for (int band = 0; band < bands; band++)
                {
                    state = state * 6364136223846793005 + 1442695040888963407;
                    vector[band] = model.Bands[band].IsLive ? (long)state / (double)long.MaxValue : 0;
                }

                (before, after) = (1, RemoveSpan(vector, j));
            }

            double scale = 1 / Math.Sqrt(after);
            for (int band = 0; band < bands; band++)
            {
                vector[band] *= scale;
            }
        }
    }

    // Returns the squared length of what is left.
    [MethodImpl(Hot)]
    private double RemoveSpan(double* vector, int count)
    {
        int bands = model.BandCount;
        for (double* other = model.Basis; other < model.Basis + (long)count * bands; other += bands)
        {
            Doubles.AddScaled(-Doubles.Dot(other, vector, bands), other, vector, bands);
        }

        return Doubles.Dot(vector, vector, bands);
    }
}
