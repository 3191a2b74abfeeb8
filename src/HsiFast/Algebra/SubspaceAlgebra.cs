namespace HsiFast;

/// <summary>
/// The two costly steps of <see cref="SingularValueShrinkage"/>, on the calling thread. All rows are padded with zeros
/// to whole lanes. They are not generic over the lane, since the runtime allocates to dispatch such a virtual call.
/// </summary>
internal abstract unsafe class SubspaceAlgebra
{
    /// <summary>Memory behind the rows given to <see cref="Project"/> is zero up to a multiple of this many.</summary>
    public const int RowGroup = 8;

    public abstract Backend Backend { get; }

    /// <summary>The floats that <see cref="Project"/> is best given at a time.</summary>
    public abstract int ChunkLength { get; }

    public virtual void Prepare()
    {
    }

    /// <summary><c>scores = basis · rowsᵀ</c>, and then <c>images += scores · rows</c>.</summary>
    public abstract void Project(Matrix rows, Matrix basis, Matrix scores, Matrix images);

    /// <summary>
    /// The SVD <c>wide = left · diag(values) · right</c>, largest value first. It may destroy <paramref name="wide"/>,
    /// and a row of <paramref name="right"/> whose value is negligible may hold anything finite.
    /// </summary>
    public abstract void Decompose(Matrix wide, Matrix left, float* values, Matrix right, int worker);
}
