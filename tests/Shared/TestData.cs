namespace HsiFast.Testing;

/// <summary>Finds the checkout, and the public cubes and sample files that are kept outside it.</summary>
internal static class TestData
{
    public static string RepositoryRoot { get; } = FindRoot();

    /// <summary>A path below HSIFAST_TEST_DATA. Skips the test where it is absent, and fails it in CI.</summary>
    public static string Require(string relativePath)
    {
        string folder = Environment.GetEnvironmentVariable("HSIFAST_TEST_DATA") ?? "../shared";
        string path = Path.GetFullPath(Path.Combine(RepositoryRoot, folder, relativePath));
        if (!Path.Exists(path))
        {
            SkipOutsideCi($"{path} is absent; set HSIFAST_TEST_DATA to the folder that holds data/ and formats/");
        }

        return path;
    }

    public static void SkipOutsideCi(string reason)
    {
        Assert.False(Environment.GetEnvironmentVariable("HSIFAST_NO_SKIPS") == "1", reason);
        Assert.Skip(reason);
    }

    private static string FindRoot()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(folder.FullName, "HsiFast.sln")))
        {
            folder = folder.Parent ?? throw new InvalidOperationException("The tests run outside the checkout.");
        }

        return folder.FullName;
    }
}
