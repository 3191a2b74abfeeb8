namespace HsiFast.IO;

internal enum Axis
{
    Row,
    Column,
    Band,
}

/// <summary>The order of a cube's axes in a file.</summary>
internal readonly record struct AxisOrder(Axis Slow, Axis Middle, Axis Fast)
{
    public static AxisOrder Bip => new(Axis.Row, Axis.Column, Axis.Band);

    public static AxisOrder Bil => new(Axis.Row, Axis.Band, Axis.Column);

    public static AxisOrder Bsq => new(Axis.Band, Axis.Row, Axis.Column);

    public AxisOrder Reversed => new(Fast, Middle, Slow);

    public Interleave? Interleave =>
        this == Bip ? IO.Interleave.Bip : this == Bil ? IO.Interleave.Bil : this == Bsq ? IO.Interleave.Bsq : null;

    public static AxisOrder Of(Interleave interleave) =>
        interleave switch { IO.Interleave.Bsq => Bsq, IO.Interleave.Bil => Bil, _ => Bip };

    public static AxisOrder Of(BandAxis axis) =>
        axis switch { BandAxis.First => Bsq, BandAxis.Middle => Bil, _ => Bip };

    /// <summary>Assigns values, slowest first, to their axes.</summary>
    public PerAxis Assign(long slow, long middle, long fast) =>
        default(PerAxis).With(Slow, slow).With(Middle, middle).With(Fast, fast);

    /// <summary>The strides of a dense array of this order.</summary>
    public PerAxis Strides(PerAxis size, int unit = 1) =>
        Assign(size[Middle] * size[Fast] * unit, size[Fast] * unit, unit);

    public long[] List(PerAxis size) => [size[Slow], size[Middle], size[Fast]];
}

/// <summary>A position, size or stride along each axis.</summary>
internal readonly record struct PerAxis(long Row, long Column, long Band)
{
    public long Product => Row * Column * Band;

    public long this[Axis axis] => axis switch { Axis.Row => Row, Axis.Column => Column, _ => Band };

    public static implicit operator PerAxis(CubeShape shape) => new(shape.Rows, shape.Columns, shape.Bands);

    public static PerAxis operator +(PerAxis a, PerAxis b) => new(a.Row + b.Row, a.Column + b.Column, a.Band + b.Band);

    public PerAxis With(Axis axis, long value) => axis switch
    {
        Axis.Row => this with { Row = value },
        Axis.Column => this with { Column = value },
        _ => this with { Band = value },
    };

    public long Dot(PerAxis other) => Row * other.Row + Column * other.Column + Band * other.Band;

    /// <summary>Cuts a block of this size into pieces no larger than the step, bands innermost.</summary>
    public IEnumerable<Box> Pieces(PerAxis step)
    {
        for (long row = 0; row < Row; row += step.Row)
        {
            for (long column = 0; column < Column; column += step.Column)
            {
                for (long band = 0; band < Band; band += step.Band)
                {
                    yield return new Box(new(row, column, band), new(
                        Math.Min(step.Row, Row - row),
                        Math.Min(step.Column, Column - column),
                        Math.Min(step.Band, Band - band)));
                }
            }
        }
    }
}

/// <summary>A block of a cube.</summary>
internal readonly record struct Box(PerAxis Start, PerAxis Size)
{
    public static Box Rows(CubeShape shape, long first, long count) =>
        new(new(first, 0, 0), new(count, shape.Columns, shape.Bands));
}
