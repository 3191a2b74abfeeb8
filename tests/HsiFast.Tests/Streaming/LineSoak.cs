namespace HsiFast.Tests;

/// <summary>A long flight of small lines, in laps over the same scenes with fresh noise and a few accidents.</summary>
internal static class LineSoak
{
    public const int Columns = 16, Bands = 16, LapLines = Scenes * SceneLines;

    private const int Scenes = 5, SceneLines = 2000;

    public static IEnumerable<Lap> Run(int laps)
    {
        var flight = new Pushbroom(Columns, Bands);
        using LineDenoiser denoiser = flight.NewDenoiser();
        float[] accident = new float[Columns * Bands];
        int stripe = 0;
        flight.Damage = line => (line[stripe], line[^20]) = (line[stripe] + 0.2f, 0);
        flight.Fly(denoiser, 200);
        for (int lap = 0; lap < laps; lap++)
        {
            (double gain, long before) = (0, GC.GetAllocatedBytesForCurrentThread());
            for (int scene = 0; scene < Scenes; scene++)
            {
                (flight.Scene, flight.Sigma, stripe) = (scene, 0.02f + 0.01f * (2 * scene % Scenes), 37 * scene + 5);
                gain += flight.Fly(denoiser, SceneLines) / Scenes;
                Array.Fill(accident, (scene % 3) switch { 0 => float.NaN, 1 => 0, _ => 65535 });
                denoiser.Push(accident, accident);
            }

            yield return new Lap(gain, GC.GetAllocatedBytesForCurrentThread() - before);
        }
    }

    /// <param name="Gain">In dB below the noise, over all lines, those just after a change included.</param>
    /// <param name="AllocatedBytes">On the managed heap.</param>
    public readonly record struct Lap(double Gain, long AllocatedBytes);
}
