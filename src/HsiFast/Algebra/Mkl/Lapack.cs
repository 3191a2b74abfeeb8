namespace HsiFast;

/// <summary>
/// MKL's BLAS and LAPACK, on our row-major matrices, which Fortran sees transposed. Integers go by pointers to 64 bits,
/// which its 32-bit and its 64-bit interface both read correctly.
/// </summary>
internal sealed unsafe class Lapack(nint library)
{
    private readonly nint _sgemm = Mkl.Export(library, "sgemm_");
    private readonly nint _sgesdd = Mkl.Export(library, "sgesdd_");

    /// <summary>
    /// The floats of work that <see cref="Decompose"/> needs: LAPACK's least, with room for blocking.
    /// </summary>
    public static long WorkLength(int rows, int columns) => 4L * rows * rows + 64L * (rows + columns) + 16L * rows;

    /// <summary><c>product = left · right + keep · product</c>, with <c>right</c> transposed if asked.</summary>
    [MethodImpl(Hot)]
    public void Multiply(Matrix left, Matrix right, bool transposeRight, float keep, Matrix product)
    {
        byte rightForm = (byte)(transposeRight ? 'T' : 'N'), leftForm = (byte)'N';
        long rows = product.Rows, columns = product.Columns, depth = left.Columns;
        long leftStride = left.Stride, rightStride = right.Stride, stride = product.Stride;
        float one = 1;
        ((delegate* unmanaged<
            byte*, byte*, long*, long*, long*, float*, float*, long*, float*, long*, float*, float*, long*,
            void>)_sgemm)(
            &rightForm, &leftForm, &columns, &rows, &depth, &one, right.Data, &rightStride, left.Data, &leftStride,
            &keep, product.Data, &stride);
    }

    /// <summary>The SVD <c>wide = left · diag(values) · right</c>, which destroys <paramref name="wide"/>.</summary>
    /// <exception cref="ArithmeticException">LAPACK reports a failure.</exception>
    [MethodImpl(Hot)]
    public void Decompose(Matrix wide, Matrix left, float* values, Matrix right, float* work)
    {
        byte thin = (byte)'S';
        long rows = wide.Rows, columns = wide.Columns, status = 0;
        long stride = wide.Stride, leftStride = left.Stride, rightStride = right.Stride;

        // The work begins with LAPACK's eight integers a row.
        long length = WorkLength(wide.Rows, wide.Columns) - 16 * rows;
        ((delegate* unmanaged<
            byte*, long*, long*, float*, long*, float*, float*, long*, float*, long*, float*, long*, float*, long*,
            nint, void>)_sgesdd)(
            &thin, &columns, &rows, wide.Data, &stride, values, right.Data, &rightStride, left.Data, &leftStride,
            work + 16 * rows, &length, work, &status, 1);
        if ((int)status != 0)
        {
            throw new ArithmeticException($"The solve diverged: MKL's sgesdd failed with status {(int)status}.");
        }
    }
}
