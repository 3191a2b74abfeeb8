namespace HsiFast.Tests;

internal static class Backends
{
    /// <summary>Makes a back end usable, or skips the test where there is no MKL to be had.</summary>
    public static Backend Require(Backend backend)
    {
        if (backend == Backend.Mkl && !TestMkl.TryLoad())
        {
            TestData.SkipOutsideCi($"MKL is absent; set {Mkl.PathVariable}");
        }

        return backend;
    }

    /// <summary>Lays something out twice, as a solver does.</summary>
    public static Workspace Allocate<T>(Func<Workspace, T> create, out T created)
    {
        using var measuring = Workspace.Measuring();
        create(measuring);
        var workspace = Workspace.Allocate(measuring.Bytes);
        created = create(workspace);
        return workspace;
    }
}
