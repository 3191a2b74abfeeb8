using System.Reflection;

namespace HsiFast.Testing;

/// <summary>Points the library at a real MKL: the one that HSIFAST_MKL names, or else the one from Mkl.props.</summary>
internal static class TestMkl
{
    /// <summary>False on a system that the package does not serve, if it has no MKL of its own.</summary>
    public static bool TryLoad()
    {
        string? package = typeof(TestMkl).Assembly.GetCustomAttributes<AssemblyMetadataAttribute>()
            .FirstOrDefault(entry => entry.Key == "MklPackage")?.Value;
        if (package is not null && string.IsNullOrEmpty(Environment.GetEnvironmentVariable(Mkl.PathVariable)))
        {
            string library = Path.Combine(package, "runtimes", "linux-x64", "native", "libtorch_cpu.so");
            Environment.SetEnvironmentVariable(Mkl.PathVariable, Path.GetFullPath(library));
        }

        return Mkl.Find() is not null;
    }
}
