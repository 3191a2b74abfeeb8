namespace HsiFast;

/// <summary>
/// A regularizer as the sweep needs it: which differences it has, and the ball that their duals lie in.
/// </summary>
internal interface IRegularizer
{
    /// <summary>The plain vertical and horizontal differences.</summary>
    static abstract bool HasSpatial { get; }

    /// <summary>0, 1 for the spectral difference itself, or 2 for its vertical and horizontal differences.</summary>
    static abstract int SpectralTerms { get; }

    /// <summary>A bound on the squared norm of the spectral terms' operator.</summary>
    static abstract float SpectralNorm { get; }

    /// <summary>The dual step of the plain differences over that of the spectral terms.</summary>
    float SpatialStep { get; }

    void Project<V>(ref V spectralDown, ref V spectralAcross, ref V down, ref V across)
        where V : unmanaged, ILane<V>;
}

/// <summary>
/// <c>hsstv</c>. The plain differences' duals are scaled by ω, and take longer steps to make up for it.
/// </summary>
internal readonly struct Hybrid<TEuclidean>(float omega) : IRegularizer
    where TEuclidean : struct, ISwitch
{
    private readonly float _omega = omega, _inverseSquare = 1 / (omega * omega);

    public static bool HasSpatial => true;

    public static int SpectralTerms => 2;

    public static float SpectralNorm => 32;

    public float SpatialStep { get; } = MathF.Max(omega * omega, MathF.Min(8 * omega, 4));

    [MethodImpl(Inline)]
    public void Project<V>(ref V spectralDown, ref V spectralAcross, ref V down, ref V across)
        where V : unmanaged, ILane<V>
    {
        V one = V.Of(1);
        if (!TEuclidean.IsOn)
        {
            V omega = V.Of(_omega);
            (spectralDown, spectralAcross) =
                (LaneMath.Clamp(spectralDown, -one, one), LaneMath.Clamp(spectralAcross, -one, one));
            (down, across) = (LaneMath.Clamp(down, -omega, omega), LaneMath.Clamp(across, -omega, omega));
            return;
        }

        // Unequal steps make this the projection onto an ellipsoid: the pairs are divided by 1 + λ and 1 + ratio · λ.
        V ratio = V.Of(SpatialStep * _inverseSquare);
        V first = V.MultiplyAdd(spectralDown, spectralDown, spectralAcross * spectralAcross);
        V second = V.MultiplyAdd(down, down, across * across) * V.Of(_inverseSquare);
        V multiplier = V.Max(V.Max(V.Sqrt(first) - one, (V.Sqrt(first + second) - one) / ratio), default);
        V firstScale, secondScale;
        while (true)
        {
            (firstScale, secondScale) = (one / (one + multiplier), one / V.MultiplyAdd(ratio, multiplier, one));
            V firstPart = first * firstScale * firstScale, secondPart = second * secondScale * secondScale;
            V squared = firstPart + secondPart;
            if (V.Bits(squared > V.Of(1.0005f)) == 0)
            {
                break;
            }

            // Newton's step on the reciprocal of the length, which is concave in λ, climbs to the root.
            V slope =
                V.MultiplyAdd(firstPart, firstScale, V.MultiplyAdd(secondPart * ratio, secondScale, V.Of(1e-30f)));
            multiplier += V.Max(V.Sqrt(squared) - one, default) * squared / slope;
        }

        (spectralDown, spectralAcross) = (spectralDown * firstScale, spectralAcross * firstScale);
        (down, across) = (down * secondScale, across * secondScale);
    }
}

/// <summary><c>sstv</c>.</summary>
internal readonly struct SpatioSpectral<TEuclidean> : IRegularizer
    where TEuclidean : struct, ISwitch
{
    public static bool HasSpatial => false;

    public static int SpectralTerms => 2;

    public static float SpectralNorm => 32;

    public float SpatialStep => 0;

    [MethodImpl(Inline)]
    public void Project<V>(ref V spectralDown, ref V spectralAcross, ref V down, ref V across)
        where V : unmanaged, ILane<V> => (spectralDown, spectralAcross) = TEuclidean.IsOn
            ? LengthOfPair.Project(spectralDown, spectralAcross, V.Of(1))
            : SumOfPair.Project(spectralDown, spectralAcross, V.Of(1));
}

/// <summary><c>asstv</c>.</summary>
internal readonly struct Anisotropic(float spectral) : IRegularizer
{
    public static bool HasSpatial => true;

    public static int SpectralTerms => 1;

    public static float SpectralNorm => 4;

    public float SpatialStep => 1;

    [MethodImpl(Inline)]
    public void Project<V>(ref V spectralDown, ref V spectralAcross, ref V down, ref V across)
        where V : unmanaged, ILane<V>
    {
        spectralDown = LaneMath.Clamp(spectralDown, V.Of(-spectral), V.Of(spectral));
        (down, across) = SumOfPair.Project(down, across, V.Of(1));
    }
}

/// <summary>
/// <c>htv</c>. Its ball spans a pixel's bands, so the sweep projects onto it once the pixel is whole.
/// </summary>
internal readonly struct Hyperspectral : IRegularizer
{
    public static bool HasSpatial => true;

    public static int SpectralTerms => 0;

    public static float SpectralNorm => 0;

    public float SpatialStep => 1;

    [MethodImpl(Inline)]
    public void Project<V>(ref V spectralDown, ref V spectralAcross, ref V down, ref V across)
        where V : unmanaged, ILane<V>
    {
    }
}
