using System.Collections.Concurrent;

namespace HsiFast.Native;

/// <summary>
/// An object that C holds. C gets a number that is never used again rather than an address, so a stale or made-up
/// handle is an error and not a crash. Finding one takes no lock and allocates nothing.
/// </summary>
internal abstract class Handle : IDisposable
{
    private static readonly ConcurrentDictionary<nint, Handle> Live = new(concurrencyLevel: 1, capacity: 31);
    private static long s_issued;

    private int _busy;

    public static T Find<T>(nint handle, string name)
        where T : Handle => Live.TryGetValue(handle, out Handle? found) && found is T wanted ? wanted
        : handle == 0 ? throw Arguments.Null(name)
        : throw new ArgumentException($"{name} has been destroyed, or is not a handle of this kind.");

    /// <summary>Has the object to itself until the lease is disposed.</summary>
    public static Lease Enter<T>(nint handle, string name, out T target)
        where T : Handle
    {
        target = Find<T>(handle, name);
        return Interlocked.Exchange(ref target._busy, 1) == 0
            ? new Lease(target)
            : throw new StatusException(Status.Busy, $"The {name} is in another call; give each thread its own.");
    }

    public static void Destroy<T>(nint handle, string name)
        where T : Handle
    {
        if (handle != 0)
        {
            // The lease is never given back, which keeps out a thread that found the object just before.
            _ = Enter(handle, name, out T target);
            Live.TryRemove(handle, out _);
            target.Dispose();
        }
    }

    /// <summary>Hands the object over to C.</summary>
    public nint Publish()
    {
        try
        {
            nint handle = (nint)Interlocked.Increment(ref s_issued) * 16;
            Live[handle] = this;
            return handle;
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public abstract void Dispose();

    public readonly ref struct Lease(Handle held)
    {
        public void Dispose() => Volatile.Write(ref held._busy, 0);
    }
}
