namespace HsiFast;

/// <summary>The thin products by <c>sgemm</c>, and the SVD by <c>sgesdd</c>.</summary>
internal sealed unsafe class MklSubspace(int mostVectors, int columns, Workspace workspace, int workers)
    : SubspaceAlgebra
{
    private readonly Matrix _work =
        Matrix.Take(workspace, workers, checked((int)Lapack.WorkLength(mostVectors, columns)));
    private Mkl _mkl = null!;

    public override Backend Backend => Backend.Mkl;

    // Large enough to hide the cost of a call, and still within L2.
    public override int ChunkLength => 1 << 15;

    public override void Prepare()
    {
        _mkl = Mkl.Require();

        // The runtime allocates when it first makes a call of each signature.
        float* cells = stackalloc float[] { 1, 1, 1, 1 };
        Matrix first = new(cells, 1, 1), second = new(cells + 1, 1, 1), third = new(cells + 2, 1, 1);
        using Mkl.ThreadLimit limit = _mkl.OnThisThread();
        _mkl.Lapack.Multiply(first, second, transposeRight: false, keep: 0, third);
        _mkl.Lapack.Decompose(first, second, cells + 3, third, _work.Data);
    }

    public override void Project(Matrix rows, Matrix basis, Matrix scores, Matrix images)
    {
        using Mkl.ThreadLimit limit = _mkl.OnThisThread();
        _mkl.Lapack.Multiply(basis, rows, transposeRight: true, keep: 0, scores);
        _mkl.Lapack.Multiply(scores, rows, transposeRight: false, keep: 1, images);
    }

    public override void Decompose(Matrix wide, Matrix left, float* values, Matrix right, int worker)
    {
        using Mkl.ThreadLimit limit = _mkl.OnThisThread();
        _mkl.Lapack.Decompose(wide, left, values, right, _work.Row(worker));
    }
}
