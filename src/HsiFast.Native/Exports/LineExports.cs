using static HsiFast.Native.Arguments;

namespace HsiFast.Native;

/// <summary><c>hsifast_line_denoiser</c>.</summary>
internal static unsafe class LineExports
{
    [UnmanagedCallersOnly(EntryPoint = "hsifast_core_line_workspace_bytes")]
    public static Status WorkspaceBytes(nuint columns, nuint bands, byte** options, nuint* bytes)
    {
        try
        {
            Target(bytes) = (nuint)LineHandle.Parse(options).GetWorkspaceBytes(Size(columns), Size(bands));
            return Status.Ok;
        }
        catch (Exception failure)
        {
            return Errors.Fail(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "hsifast_core_line_denoiser_create")]
    public static Status Create(nuint columns, nuint bands, byte** options, nint* stream)
    {
        try
        {
            Target(stream) = 0;
            *stream = new LineHandle(Size(columns), Size(bands), LineHandle.Parse(options)).Publish();
            return Status.Ok;
        }
        catch (Exception failure)
        {
            return Errors.Fail(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "hsifast_core_line_denoiser_destroy")]
    public static Status Destroy(nint stream)
    {
        try
        {
            Handle.Destroy<LineHandle>(stream, nameof(stream));
            return Status.Ok;
        }
        catch (Exception failure)
        {
            return Errors.Fail(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "hsifast_core_line_denoiser_push")]
    public static Status Push(
        nint stream, float* line, float* restored, nuint length, LineLayout layout, LineStatus* status)
    {
        try
        {
            using Handle.Lease lease = Handle.Enter(stream, nameof(stream), out LineHandle held);
            Put(status, held.Denoiser.Push(Array(line, length), Array(restored, length), layout));
            return Status.Ok;
        }
        catch (Exception failure)
        {
            return Errors.Fail(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "hsifast_core_line_denoiser_push_u16")]
    public static Status PushU16(
        nint stream, ushort* line, float* restored, nuint length, LineLayout layout, LineStatus* status)
    {
        try
        {
            using Handle.Lease lease = Handle.Enter(stream, nameof(stream), out LineHandle held);
            Put(status, held.Denoiser.Push(Array(line, length), Array(restored, length), layout));
            return Status.Ok;
        }
        catch (Exception failure)
        {
            return Errors.Fail(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "hsifast_core_line_denoiser_push_u16_to_u16")]
    public static Status PushU16ToU16(
        nint stream, ushort* line, ushort* restored, nuint length, LineLayout layout, LineStatus* status)
    {
        try
        {
            using Handle.Lease lease = Handle.Enter(stream, nameof(stream), out LineHandle held);
            Put(status, held.Denoiser.Push(Array(line, length), Array(restored, length), layout));
            return Status.Ok;
        }
        catch (Exception failure)
        {
            return Errors.Fail(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "hsifast_core_line_denoiser_prime")]
    public static Status Prime(nint stream, float* lines, nuint length, LineLayout layout)
    {
        try
        {
            using Handle.Lease lease = Handle.Enter(stream, nameof(stream), out LineHandle held);
            held.Denoiser.Prime(Array(lines, length), layout);
            return Status.Ok;
        }
        catch (Exception failure)
        {
            return Errors.Fail(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "hsifast_core_line_denoiser_prime_u16")]
    public static Status PrimeU16(nint stream, ushort* lines, nuint length, LineLayout layout)
    {
        try
        {
            using Handle.Lease lease = Handle.Enter(stream, nameof(stream), out LineHandle held);
            held.Denoiser.Prime(Array(lines, length), layout);
            return Status.Ok;
        }
        catch (Exception failure)
        {
            return Errors.Fail(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "hsifast_core_line_denoiser_reset")]
    public static Status Reset(nint stream)
    {
        try
        {
            using Handle.Lease lease = Handle.Enter(stream, nameof(stream), out LineHandle held);
            held.Denoiser.Reset();
            return Status.Ok;
        }
        catch (Exception failure)
        {
            return Errors.Fail(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "hsifast_core_line_denoiser_is_learning")]
    public static Status IsLearning(nint stream, int* learning)
    {
        try
        {
            using Handle.Lease lease = Handle.Enter(stream, nameof(stream), out LineHandle held);
            Target(learning) = held.Denoiser.IsLearning ? 1 : 0;
            return Status.Ok;
        }
        catch (Exception failure)
        {
            return Errors.Fail(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "hsifast_core_line_denoiser_noise")]
    public static Status Noise(nint stream, float* noise, nuint length)
    {
        try
        {
            using Handle.Lease lease = Handle.Enter(stream, nameof(stream), out LineHandle held);
            held.Denoiser.GetNoise(Array(noise, length));
            return Status.Ok;
        }
        catch (Exception failure)
        {
            return Errors.Fail(failure);
        }
    }

    [UnmanagedCallersOnly(EntryPoint = "hsifast_core_line_denoiser_offsets")]
    public static Status Offsets(nint stream, float* offsets, nuint length)
    {
        try
        {
            using Handle.Lease lease = Handle.Enter(stream, nameof(stream), out LineHandle held);
            held.Denoiser.GetOffsets(Array(offsets, length));
            return Status.Ok;
        }
        catch (Exception failure)
        {
            return Errors.Fail(failure);
        }
    }
}
