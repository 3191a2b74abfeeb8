using System.Text.RegularExpressions;

namespace HsiFast.IO;

/// <summary>
/// A datum: its names in ENVI and in ESRI's well-known text, and the EPSG codes that are built on it.
/// </summary>
internal sealed record Datum(
    string EnviName, string EsriName, string EsriPrefix, string Spheroid, int Geographic, int North, int South,
    int Zones)
{
    private const string Grs80 = "\"GRS_1980\",6378137.0,298.257222101";
    private const string Clarke = "\"Clarke_1866\",6378206.4,294.9786982";

    public static readonly Datum[] Known =
    [
        new("WGS-84", "WGS_1984", "WGS_1984", "\"WGS_1984\",6378137.0,298.257223563", 4326, 32600, 32700, 60),
        new("North America 1983", "North_American_1983", "NAD_1983", Grs80, 4269, 26900, 0, 23),
        new("North America 1927", "North_American_1927", "NAD_1927", Clarke, 4267, 26700, 0, 22),
        new("ETRS-89", "ETRS_1989", "ETRS_1989", Grs80, 4258, 25800, 0, 38) { FirstZone = 28 },
    ];

    public int FirstZone { get; init; } = 1;

    public string Wkt =>
        $"GEOGCS[\"GCS_{EsriName}\",DATUM[\"D_{EsriName}\",SPHEROID[{Spheroid}]]," +
        "PRIMEM[\"Greenwich\",0.0],UNIT[\"Degree\",0.0174532925199433]]";

    /// <summary>The EPSG code of a UTM zone, if there is one.</summary>
    public int? Utm(int zone, bool north) =>
        zone >= FirstZone && zone <= Zones && (north ? North : South) is > 0 and int first ? first + zone : null;

    public string UtmName(int zone, bool north) => $"{EsriPrefix}_UTM_Zone_{zone}{(north ? 'N' : 'S')}";
}

/// <summary>
/// A coordinate system by EPSG code, well-known text, or both. Without a database of projections, only UTM and
/// latitude and longitude on the known datums can be turned from one into the other.
/// </summary>
internal sealed partial record CoordinateSystem(int? Epsg, bool Geographic, string? Wkt = null)
{
    public Datum? GeographicDatum => Array.Find(Datum.Known, datum => datum.Geographic == Epsg);

    public (Datum Datum, int Zone, bool North)? Utm => Epsg is not { } code ? null : Zones()
        .Where(utm => utm.Datum.Utm(utm.Zone, utm.North) == code)
        .Select(utm => ((Datum, int, bool)?)utm).FirstOrDefault();

    /// <summary>The well-known text, given or made.</summary>
    public string? Text => Wkt ?? (Utm is var (datum, zone, north)
        ? $"PROJCS[\"{datum.UtmName(zone, north)}\",{datum.Wkt},PROJECTION[\"Transverse_Mercator\"]," +
            $"PARAMETER[\"False_Easting\",500000.0],PARAMETER[\"False_Northing\",{(north ? "0.0" : "10000000.0")}]," +
            $"PARAMETER[\"Central_Meridian\",{FileText.Format(6 * zone - 183)}.0],PARAMETER[\"Scale_Factor\",0.9996]," +
            "PARAMETER[\"Latitude_Of_Origin\",0.0],UNIT[\"Meter\",1.0]]"
        : GeographicDatum?.Wkt);

    public static CoordinateSystem FromWkt(string wkt)
    {
        wkt = wkt.Trim();
        bool geographic = wkt.StartsWith("GEOG", StringComparison.OrdinalIgnoreCase);
        string name = wkt.Split('"', 3).ElementAtOrDefault(1) ?? "";
        int? code = OwnAuthority().Match(wkt[Math.Max(0, wkt.Length - 100)..]) is { Success: true } match
            ? (int?)FileText.Number(match.Groups[1].Value)
            : geographic ? Array.Find(Datum.Known, datum => name == $"GCS_{datum.EsriName}")?.Geographic
            : Zones().Where(utm => utm.Datum.UtmName(utm.Zone, utm.North) == name)
                .Select(utm => utm.Datum.Utm(utm.Zone, utm.North)).FirstOrDefault();
        return new CoordinateSystem(code is > 0 and < 32767 ? code : null, geographic, wkt);
    }

    private static IEnumerable<(Datum Datum, int Zone, bool North)> Zones() =>
        Datum.Known.SelectMany(
            datum => Enumerable.Range(0, 2 * datum.Zones).Select(i => (datum, i / 2 + 1, i % 2 == 0)));

    /// <summary>The code of the whole system comes just before its closing bracket.</summary>
    [GeneratedRegex("""(?:AUTHORITY|ID)\["EPSG", ?"?([0-9]{1,6})"?\]\s*\]$""")]
    private static partial Regex OwnAuthority();
}
