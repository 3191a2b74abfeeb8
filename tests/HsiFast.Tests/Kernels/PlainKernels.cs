namespace HsiFast.Tests;

/// <summary>The kernels as their definitions state them, in double precision.</summary>
internal static class PlainKernels
{
    public static double[] SoftThreshold(float[] x, double threshold) =>
        [.. x.Select(value => Math.Sign(value) * Math.Max(Math.Abs(value) - threshold, 0))];

    public static double[] L2Ball(float[] x, double radius)
    {
        double norm = Math.Sqrt(x.Sum(value => (double)value * value));
        return [.. x.Select(value => norm > radius ? value * radius / norm : value)];
    }

    public static double[] GroupSoftThreshold(float[] x, double threshold) =>
        [.. x.Zip(L2Ball(x, threshold), (value, inside) => value - inside)];

    public static double[] L1Ball(float[] x, double radius)
    {
        double sum = 0, threshold = 0, count = 0;
        foreach (float magnitude in x.Select(Math.Abs).OrderDescending())
        {
            sum += magnitude;
            threshold = Math.Max(threshold, (sum - radius) / ++count);
        }

        return SoftThreshold(x, threshold);
    }

    public static double[] ByGroup(float[] x, int length, Func<float[], double[]> map) =>
        [.. x.Chunk(length).SelectMany(map)];

    /// <summary>Applies the difference matrix, or its transpose, entry by entry.</summary>
    public static double[] Difference(float[] x, CubeShape shape, Axis axis, Boundary boundary, bool adjoint)
    {
        int count = axis == Axis.Rows ? shape.Rows : axis == Axis.Columns ? shape.Columns : shape.Bands;
        int step = axis == Axis.Rows ? shape.Columns * shape.Bands : axis == Axis.Columns ? shape.Bands : 1;
        double[] result = new double[x.Length];
        for (int i = 0; i < x.Length; i++)
        {
            int next =
                i / step % count < count - 1 ? i + step : boundary == Boundary.Periodic ? i - (count - 1) * step : i;
            if (adjoint)
            {
                result[next] += x[i];
                result[i] -= x[i];
            }
            else
            {
                result[i] = (double)x[next] - x[i];
            }
        }

        return result;
    }
}
