using System.Xml;

namespace HsiFast.IO;

/// <summary>A TIFF's metadata twice over: as fields for every format, and as it was for another TIFF.</summary>
internal sealed class TiffMetadata(TiffFile file, byte[] directory, int bands, bool describesStack, ReadContext context)
{
    private static readonly TagCode[] Copied =
    [
        TagCode.DocumentName, TagCode.Make, TagCode.Model, TagCode.DateTime, TagCode.Artist, TagCode.Copyright,
        TagCode.Xmp, TagCode.Orientation, TagCode.XResolution, TagCode.YResolution, TagCode.ResolutionUnit,
        TagCode.PixelScale, TagCode.Tiepoints, TagCode.Transformation, TagCode.GeoKeys, TagCode.GeoDoubles,
        TagCode.GeoText, TagCode.Rpc,
    ];

    public List<TiffTag> Tags { get; } = [];

    public List<GdalItem> Items { get; } = [];

    /// <summary>The fields that <see cref="Tags"/> and <see cref="Items"/> already stand for.</summary>
    public CubeMetadata Covered { get; private set; } = CubeMetadata.Empty;

    /// <summary>What only another TIFF can keep.</summary>
    public List<string> Extras { get; } = [];

    public CubeMetadata Read(string? enviHeader)
    {
        Tags.AddRange(Copied.Select(code => file.Find(directory, code)).OfType<TiffTag>().Where(tag => tag.Count > 0));
        ReadSidecars();
        ReadItems();
        (CubeMetadata fromItems, string[] unplaced) = GdalFields.ToFields(Items, bands);
        Extras.AddRange(unplaced.Select(name => $"the metadata {FileText.Quote(name)}"));
        Covered = new CubeMetadata([.. Description(), .. fromItems.Fields, .. MapFields()], fromItems.Comments);

        List<Field> fields = [.. Covered.Fields];
        fields.AddRange(BandFields(enviHeader).Where(field => Covered.Find(field.Key) is null));
        if (file.Find(directory, TagCode.GdalNoData)?.Text.Trim() is { Length: > 0 } noData)
        {
            fields.Add(new Field(Field.NoData, noData));
        }

        if (file.Integer(directory, TagCode.Orientation, 1) != 1)
        {
            Extras.Add("the orientation tag");
        }

        return new CubeMetadata(fields, Covered.Comments);
    }

    /// <summary>A description of how pages are arranged would be wrong for the output.</summary>
    private Field[] Description()
    {
        if (describesStack || file.Find(directory, TagCode.Description) is not { Text.Length: > 0 } tag)
        {
            return [];
        }

        if (tag.Text.Contains("<OME", StringComparison.Ordinal))
        {
            context.Warn($"the OME-XML in {file.Path} is neither read nor kept; every page is taken for a band");
            return [];
        }

        Tags.Add(tag);
        return [new Field(Field.Description, tag.Text, Braced: true)];
    }

    private void ReadItems()
    {
        try
        {
            string xml = file.Find(directory, TagCode.GdalMetadata)?.Text ?? "";
            Items.AddRange((xml.Length == 0 ? [] : GdalItem.Parse(xml)).Where(item =>
                !item.Name.StartsWith("STATISTICS_", StringComparison.Ordinal) && item.Domain != "IMAGE_STRUCTURE"));
        }
        catch (XmlException error)
        {
            context.Warn($"the GDAL metadata in {file.Path} is damaged and is ignored: {error.Message}");
        }
    }

    private void ReadSidecars()
    {
        string[] worldFiles = [".tfw", ".TFW", ".tifw", ".wld"], unread = [".rpb", ".RPB", ".prj"];
        if (!Tags.Exists(tag => tag.Code is TagCode.PixelScale or TagCode.Tiepoints or TagCode.Transformation) &&
            worldFiles.Select(extension => Path.ChangeExtension(file.Path, extension))
                .FirstOrDefault(File.Exists) is { } world)
        {
            if (GeoTags.ParseWorldFile(context.ReadText(world)) is { } grid)
            {
                Tags.AddRange(GeoTags.Format(grid));
            }
            else
            {
                context.Warn($"{world} does not hold six numbers and is ignored");
            }
        }

        foreach (string sidecar in unread.Select(extension => Path.ChangeExtension(file.Path, extension))
            .Append(file.Path + ".aux.xml").Append(file.Path + ".msk").Where(File.Exists))
        {
            context.Warn($"{sidecar} is neither read nor kept; gdal_translate moves what it holds into a TIFF");
        }
    }

    private Field[] MapFields()
    {
        CoordinateSystem? system = GeoTags.ReadSystem(Tags);
        Field[]? fields = GeoTags.ReadTransform(Tags) is { } grid ? MapInfo.Format(grid, system) : null;
        if (fields is null && Tags.Exists(tag => tag.Code is TagCode.Tiepoints or TagCode.Transformation))
        {
            Extras.Add("the georeferencing (control points, or a sheared grid)");
        }
        else if (system is not null && (fields is null || system.Text is null))
        {
            Extras.Add(system.Epsg is { } code
                ? $"the definition of the coordinate system EPSG:{code}"
                : "the coordinate system");
        }

        if (Tags.Exists(tag => tag.Code == TagCode.Rpc))
        {
            Extras.Add("the RPC coefficients");
        }

        return fields ?? [];
    }

    /// <summary>A header beside a TIFF describes its bands.</summary>
    private IEnumerable<Field> BandFields(string? enviHeader)
    {
        try
        {
            CubeMetadata header = enviHeader is null
                ? CubeMetadata.Empty
                : EnviHeaderParser.Parse(enviHeader, context.ReadText(enviHeader), _ => { });
            return (FileText.Number(header["bands"]) ?? bands) != bands ? [] : header.Fields.Where(field =>
                Field.BandLists.Contains(field.Key) ||
                    field.Key is Field.WavelengthUnits or Field.ReflectanceScale or Field.NoData);
        }
        catch (CubeFileException error)
        {
            context.Warn($"{error.Message}; it is ignored");
            return [];
        }
    }
}
