namespace HsiFast;

/// <summary>The LLRSSTV paper's rank rule, on a survey's estimates.</summary>
internal static unsafe class SignalRank
{
    /// <summary>The signal's singular values above the first of noise with this standard deviation.</summary>
    public static int Of(CubeSurvey survey, double noise)
    {
        SpectralModel model = survey.Model;
        int size = model.Rank + 1;
        double* gram = stackalloc double[size * size];
        double* values = stackalloc double[size];
        double* work = stackalloc double[SymmetricEigen.WorkLength(size)];
        double* factors = stackalloc double[size];

        // The signal's second moment is F Fᵀ, where F holds the mean and each component in the cube's units.
        for (int band = 0; band < model.BandCount; band++)
        {
            BandModel known = model.Bands[band];
            if (!known.IsLive)
            {
                continue;
            }

            factors[model.Rank] = known.Mean;
            for (int j = 0; j < model.Rank; j++)
            {
                double deviation = Math.Sqrt(Math.Max(model.Variances[j] - 1, 0));
                factors[j] = deviation * model.Basis[(long)j * model.BandCount + band] * known.Scale;
            }

            for (int j = 0; j < size; j++)
            {
                Doubles.AddScaled(factors[j], factors, gram + j * size, size);
            }
        }

        SymmetricEigen.Decompose(gram, size, values, work);
        int rank = 1;
        while (rank < size && values[rank] > noise * noise)
        {
            rank++;
        }

        return rank;
    }
}
