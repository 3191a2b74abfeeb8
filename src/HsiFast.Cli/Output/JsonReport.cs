using System.Text.Json;

namespace HsiFast.Cli;

/// <summary>The one object that <c>--json</c> prints. JSON has no NaN or infinity, so they become null.</summary>
internal static class JsonReport
{
    public static void PrintJson(this Terminal terminal, Action<Utf8JsonWriter> writeMembers)
    {
        using Stream output = terminal.OpenOutput();
        using (var json = new Utf8JsonWriter(output))
        {
            json.WriteStartObject();
            writeMembers(json);
            json.WriteEndObject();
        }

        output.WriteByte((byte)'\n');
    }

    public static void WriteFinite(this Utf8JsonWriter json, string name, double? value)
    {
        json.WritePropertyName(name);
        WriteFiniteValue(json, value ?? double.NaN);
    }

    public static void WriteNumbers(this Utf8JsonWriter json, string name, IEnumerable<double>? values)
    {
        if (values is null)
        {
            json.WriteNull(name);
            return;
        }

        json.WriteStartArray(name);
        foreach (double value in values)
        {
            WriteFiniteValue(json, value);
        }

        json.WriteEndArray();
    }

    /// <summary>Bands counted from 0, as the tool counts them: from 1.</summary>
    public static void WriteBands(this Utf8JsonWriter json, string name, IEnumerable<int> bands) =>
        json.WriteNumbers(name, bands.Select(band => band + 1.0));

    public static void WriteStrings(this Utf8JsonWriter json, string name, IEnumerable<string> values)
    {
        json.WriteStartArray(name);
        foreach (string value in values)
        {
            json.WriteStringValue(value);
        }

        json.WriteEndArray();
    }

    public static void WriteShape(this Utf8JsonWriter json, CubeShape shape)
    {
        json.WriteNumber("rows", shape.Rows);
        json.WriteNumber("columns", shape.Columns);
        json.WriteNumber("bands", shape.Bands);
    }

    private static void WriteFiniteValue(Utf8JsonWriter json, double value)
    {
        if (double.IsFinite(value))
        {
            json.WriteNumberValue(value);
        }
        else
        {
            json.WriteNullValue();
        }
    }
}
