namespace HsiFast;

/// <summary>A component's predictor, its mean squared error, and the ratio of that to the scatter.</summary>
internal readonly record struct Predictor(
    float Above, float Diagonal, float Far, float Base, float Error, float PerScatter);

/// <summary>A component around some pixels, as differences from the mean of the two beside each.</summary>
internal readonly unsafe struct Place<V>
    where V : unmanaged, ILane<V>
{
    public readonly V Base, Target, Above, Diagonal, Far;
    private readonly V _slopes;

    [MethodImpl(Inline)]
    public Place(float* here, float* above)
    {
        V half = V.Of(0.5f), left = V.Load(here - 1), aboveLeft = V.Load(above - 1);
        Base = (left + V.Load(here + 1)) * half;
        Target = V.Load(here) - Base;
        Above = V.Load(above) - Base;
        Diagonal = (aboveLeft + V.Load(above + 1)) * half - Base;
        Far = (V.Load(here - 2) + V.Load(here + 2)) * half - Base;
        V slope = left - Base, slopeAbove = aboveLeft - Base - Diagonal;
        _slopes = V.MultiplyAdd(slope, slope, slopeAbove * slopeAbove);
    }

    [MethodImpl(Inline)]
    public V Predict(in Predictor weights) => Above * V.Of(weights.Above) + Diagonal * V.Of(weights.Diagonal)
        + (Far * V.Of(weights.Far) + Base * V.Of(weights.Base));

    /// <summary>The summed squared distance of the five nearest neighbours from a prediction.</summary>
    [MethodImpl(Inline)]
    public V Scatter(V change)
    {
        V above = Above - change, diagonal = Diagonal - change;
        return V.MultiplyAdd(V.Of(2), _slopes + change * change + diagonal * diagonal, above * above);
    }
}
