namespace HsiFast;

/// <summary>All eigenpairs of a small symmetric matrix: Householder reflections, then shifted QR steps.</summary>
internal static unsafe class SymmetricEigen
{
    private const double Epsilon = 2.3e-16;

    public static int WorkLength(int size) => size * (size + 3);

    /// <summary>
    /// Overwrites a full row-major matrix with its unit eigenvectors, one in each row, the largest value first.
    /// <paramref name="work"/> holds <see cref="WorkLength"/> doubles.
    /// </summary>
    /// <exception cref="ArithmeticException">The matrix is not finite.</exception>
    [MethodImpl(Hot)]
    public static void Decompose(double* matrix, int size, double* values, double* work)
    {
        double* vectors = work, beside = work + size * size, scales = beside + size, image = scales + size;
        Tridiagonalise(matrix, size, values, beside, scales, image);
        MultiplyReflections(matrix, scales, size, vectors);
        Diagonalise(values, beside, size, vectors);

        new Span<double>(values, size).CopyTo(new Span<double>(image, size));
        for (int rank = 0; rank < size; rank++)
        {
            int best = 0;
            for (int i = 1; i < size; i++)
            {
                best = image[i] > image[best] ? i : best;
            }

            (values[rank], image[best]) = (image[best], double.NegativeInfinity);
            new Span<double>(vectors + best * size, size).CopyTo(new Span<double>(matrix + rank * size, size));
        }
    }

    // Reflection k is I - scales[k] v vᵀ, and its v is left in row k, right of the diagonal.
    [MethodImpl(Hot)]
    private static void Tridiagonalise(
        double* matrix, int size, double* diagonal, double* beside, double* scales, double* image)
    {
        for (int k = 0; k < size; k++)
        {
            int length = size - k - 1;
            double* v = matrix + k * size + k + 1, corner = v + size;
            double norm = Math.Sqrt(Doubles.Dot(v, v, length));
            (diagonal[k], beside[k], scales[k]) = (v[-1], length > 0 ? v[0] : 0, 0);
            if (!double.IsFinite(norm + diagonal[k]))
            {
                throw new ArithmeticException("The solve diverged: a covariance matrix is not finite.");
            }

            if (length < 2 || norm < 1e-140)
            {
                continue;
            }

            beside[k] = -Math.CopySign(norm, v[0]);
            scales[k] = 1 / (norm * (norm + Math.Abs(v[0])));
            v[0] -= beside[k];
            for (int i = 0; i < length; i++)
            {
                image[i] = scales[k] * Doubles.Dot(corner + i * size, v, length);
            }

            Doubles.AddScaled(-0.5 * scales[k] * Doubles.Dot(image, v, length), v, image, length);
            for (int i = 0; i < length; i++)
            {
                Doubles.AddScaled(-v[i], image, corner + i * size, length);
                Doubles.AddScaled(-image[i], v, corner + i * size, length);
            }
        }
    }

    [MethodImpl(Hot)]
    private static void MultiplyReflections(double* reflections, double* scales, int size, double* vectors)
    {
        new Span<double>(vectors, size * size).Clear();
        for (int k = size - 1; k >= 0; k--)
        {
            int length = size - k - 1;
            double* v = reflections + k * size + k + 1;
            vectors[k * size + k] = 1;
            for (int i = k + 1; i < size && scales[k] != 0; i++)
            {
                double* row = vectors + i * size + k + 1;
                Doubles.AddScaled(-scales[k] * Doubles.Dot(row, v, length), v, row, length);
            }
        }
    }

    [MethodImpl(Hot)]
    private static void Diagonalise(double* diagonal, double* beside, int size, double* vectors)
    {
        double negligible = 1e-140;
        for (int i = 0; i < size; i++)
        {
            negligible = Math.Max(negligible, Epsilon * (Math.Abs(diagonal[i]) + Math.Abs(beside[i])));
        }

        for (int last = size - 1, steps = 0; last > 0;)
        {
            int first = last;
            while (first > 0 && Math.Abs(beside[first - 1]) > negligible)
            {
                first--;
            }

            if (first == last)
            {
                last--;
            }
            else if (++steps <= 60 * size)
            {
                ChaseBulge(diagonal, beside, first, last, size, vectors);
            }
            else
            {
                throw new ArithmeticException("The solve diverged: an eigenvalue iteration did not converge.");
            }
        }
    }

    // One implicit QR step with Wilkinson's shift.
    [MethodImpl(Hot)]
    private static void ChaseBulge(double* diagonal, double* beside, int first, int last, int size, double* vectors)
    {
        double half = (diagonal[last - 1] - diagonal[last]) / 2, coupling = beside[last - 1] * beside[last - 1];
        double shift = diagonal[last] - coupling / (half + Math.CopySign(Math.Sqrt(half * half + coupling), half));
        double lead = diagonal[first] - shift, bulge = beside[first];
        for (int k = first; k < last; k++)
        {
            double length = Math.Sqrt(lead * lead + bulge * bulge);
            (double cosine, double sine) = length > 0 ? (lead / length, -bulge / length) : (1, 0);
            if (k > first)
            {
                beside[k - 1] = length;
            }

            double gap = diagonal[k] - diagonal[k + 1];
            double moved = sine * (sine * gap + 2 * cosine * beside[k]);
            lead = beside[k] = cosine * sine * gap + (cosine * cosine - sine * sine) * beside[k];
            diagonal[k] -= moved;
            diagonal[k + 1] += moved;
            if (k + 1 < last)
            {
                bulge = -sine * beside[k + 1];
                beside[k + 1] *= cosine;
            }

            Doubles.Rotate(cosine, sine, vectors + k * size, vectors + (k + 1) * size, size);
        }
    }
}
