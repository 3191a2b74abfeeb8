namespace HsiFast;

/// <summary>
/// The four options that <c>3datvlr</c> and <c>llrsstv</c> share; null where one is still to be chosen.
/// </summary>
internal readonly record struct LowRankTvModel(int? Rank, float? Tv, float? Spectral, float? Sparse)
{
    public bool IsComplete => Rank is not null && Tv is not null && Spectral is not null && Sparse is not null;
}

/// <summary>How a method steers its ADMM.</summary>
/// <param name="FirstPenalty">For samples of mean size 1, and times the root of a patch's pixels.</param>
/// <param name="Early">The pace at first.</param>
/// <param name="Late">The pace once the constraints are nearly met.</param>
/// <param name="MostEstimatedRank">The workspace is laid out before the rank is known.</param>
/// <param name="SolveAccuracy">The factor by which a periodic solve must shrink the error of the last X.</param>
/// <param name="BandWeight">The part of the spectral weight that goes into the difference operator.</param>
internal readonly record struct LowRankTvTuning(
    float FirstPenalty, Pace Early, Pace Late, int MostEstimatedRank, double SolveAccuracy, float BandWeight);

/// <summary>The penalty's factor in an iteration, and the singular vectors that are tracked beyond the rank.</summary>
internal readonly record struct Pace(float Growth, int SpareVectors);
