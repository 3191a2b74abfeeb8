#:project ../src/HsiFast.IO/HsiFast.IO.csproj
#:property PublishAot=false

// Our half of files.py. Arguments: repeats, then ENVI headers. Prints the best seconds to read and to write each.
using System.Diagnostics;
using System.Globalization;
using HsiFast.IO;

int repeats = int.Parse(args[0], CultureInfo.InvariantCulture);
float[]? cube = null;
foreach (string input in args[1..])
{
    string output = Path.ChangeExtension(input, ".ours.hdr");
    double read = double.MaxValue, write = double.MaxValue;
    for (int i = 0; i < repeats; i++)
    {
        File.Delete(output);
        File.Delete(Path.ChangeExtension(output, ".img"));

        var clock = Stopwatch.StartNew();
        using CubeReader reader = CubeFile.Open(input);
        reader.ReadRows(0, cube ??= new float[reader.Shape.Length]);
        read = Math.Min(read, clock.Elapsed.TotalSeconds);

        clock.Restart();
        using CubeWriter writer = CubeFile.Create(output, reader);
        writer.WriteRows(cube);
        writer.Commit();
        write = Math.Min(write, clock.Elapsed.TotalSeconds);
    }

    Console.WriteLine(string.Create(CultureInfo.InvariantCulture, $"{read} {write}"));
}
