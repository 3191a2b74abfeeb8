namespace HsiFast.Cli;

/// <summary>The flags that settle what an input file leaves open.</summary>
internal sealed class ReadFlags
{
    private readonly Option<string> _variable, _noData, _bandAxis, _rows, _columns, _data;
    private readonly Option<bool> _wholeLines;

    public ReadFlags(ToolCommand command)
    {
        command.Heading = "Input";
        _variable = command.Flag("variable", "NAME", "The array to read from a MATLAB, .npz, HDF5 or netCDF-4 file");
        _noData = command.Flag("nodata", "X", "The value that marks missing samples, in place of the file's own");
        _bandAxis = command.Flag("band-axis", "first|middle|last", "Where an array or a stack of pages has its bands");
        _rows = command.Flag("rows", "N", "The image's rows, for a matrix of bands and pixels");
        _columns = command.Flag("columns", "N", "The image's columns, for a matrix of bands and pixels");
        _data = command.Flag("data", "FILE", "The data file that belongs to an ENVI header");
        _wholeLines = command.Switch("whole-lines", "Keep the whole lines of a BIL or BIP file that was cut short");
    }

    public ReadOptions Parse(ParseResult parsed) => new()
    {
        Variable = parsed.GetValue(_variable),
        NoData = parsed.Number(_noData),
        BandAxis = (BandAxis?)parsed.Choice(_bandAxis),
        Rows = parsed.Integer(_rows),
        Columns = parsed.Integer(_columns),
        DataPath = parsed.GetValue(_data),
        WholeLines = parsed.GetValue(_wholeLines),
    };
}
