using System.Runtime.InteropServices;

namespace HsiFast;

/// <summary>
/// MKL's Fourier transforms in single precision, unscaled, with every status checked. Several entry points are
/// variadic, so they are given only integers and pointers.
/// </summary>
internal sealed unsafe class Dfti(nint library)
{
    private const int ComplexDomain = 32, RealDomain = 33;
    private const int TransformCount = 7, HalfSpectrumStorage = 10, Placement = 11;
    private const int InputStrides = 12, OutputStrides = 13, InputDistance = 14, OutputDistance = 15;
    private const int AsComplex = 39, NotInPlace = 44;

    private readonly nint _createPlane = Mkl.Export(library, "DftiCreateDescriptor_s_md");
    private readonly nint _createLine = Mkl.Export(library, "DftiCreateDescriptor_s_1d");
    private readonly nint _set = Mkl.Export(library, "DftiSetValue");
    private readonly nint _commit = Mkl.Export(library, "DftiCommitDescriptor");
    private readonly nint _forward = Mkl.Export(library, "DftiComputeForward");
    private readonly nint _backward = Mkl.Export(library, "DftiComputeBackward");
    private readonly nint _free = Mkl.Export(library, "DftiFreeDescriptor");
    private readonly nint _describe = Mkl.Export(library, "DftiErrorMessage");

    /// <summary>
    /// A 2-D transform between real rows and their half spectra. Each stride counts elements of its own side. The
    /// handle is set before anything can fail, so that its owner can free it.
    /// </summary>
    public void PlanRealPlane(nint* handle, int rows, int columns, nint inputStride, nint outputStride)
    {
        CLong* lengths = stackalloc CLong[] { new(rows), new(columns) };
        CLong* input = stackalloc CLong[] { new(0), new(inputStride), new(1) };
        CLong* output = stackalloc CLong[] { new(0), new(outputStride), new(1) };
        var create = (delegate* unmanaged<nint*, int, CLong, CLong*, CLong>)_createPlane;
        Check(create(handle, RealDomain, new(2), lengths));
        Set(*handle, Placement, NotInPlace);
        Set(*handle, HalfSpectrumStorage, AsComplex);
        Commit(*handle, input, output);
    }

    /// <summary>In-place complex transforms down <paramref name="count"/> neighbouring columns.</summary>
    public void PlanComplexColumns(nint* handle, int length, nint stride, int count)
    {
        CLong* strides = stackalloc CLong[] { new(0), new(stride) };
        Check(((delegate* unmanaged<nint*, int, CLong, CLong>)_createLine)(handle, ComplexDomain, new(length)));
        Set(*handle, TransformCount, count);
        Set(*handle, InputDistance, 1);
        Set(*handle, OutputDistance, 1);
        Commit(*handle, strides, strides);
    }

    public void Forward(nint handle, float* input, float* output) =>
        Check(((delegate* unmanaged<nint, float*, float*, CLong>)_forward)(handle, input, output));

    public void Backward(nint handle, float* input, float* output) =>
        Check(((delegate* unmanaged<nint, float*, float*, CLong>)_backward)(handle, input, output));

    /// <summary>Its status is of no use: this runs in finalizers, which must not throw.</summary>
    public void Free(nint* handle)
    {
        if (*handle != 0)
        {
            _ = ((delegate* unmanaged<nint*, CLong>)_free)(handle);
            *handle = 0;
        }
    }

    private void Set(nint handle, int parameter, nint value) =>
        Check(((delegate* unmanaged<nint, int, nint, CLong>)_set)(handle, parameter, value));

    private void Commit(nint handle, CLong* inputStrides, CLong* outputStrides)
    {
        Set(handle, InputStrides, (nint)inputStrides);
        Set(handle, OutputStrides, (nint)outputStrides);
        Check(((delegate* unmanaged<nint, CLong>)_commit)(handle));
    }

    private void Check(CLong status)
    {
        if (status.Value != 0)
        {
            string? reason = Marshal.PtrToStringUTF8(((delegate* unmanaged<CLong, nint>)_describe)(status));
            throw new InvalidOperationException($"MKL's Fourier transform failed with status {status.Value}: {reason}");
        }
    }
}
