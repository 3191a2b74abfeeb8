using System.Runtime.CompilerServices;

namespace HsiFast.Tests;

/// <summary>
/// The runtime's cache of type casts grows on whichever thread happens to fill it, which a test of allocation would
/// count. So it is grown to its limit first. HsiFast.FirstSolve checks a process where it is still small.
/// </summary>
internal static class CastCache
{
    [ModuleInitializer]
    public static void Fill()
    {
        Type[] types = [.. typeof(object).Assembly.GetExportedTypes().Where(type => !type.IsGenericType).Take(300)];
        foreach (Type target in types)
        {
            foreach (Type source in types)
            {
                _ = target.IsAssignableFrom(source);
            }
        }
    }
}
