namespace HsiFast;

/// <summary>
/// Differences along one axis. The cube is a series of slabs, each of <paramref name="count"/> slices of
/// <paramref name="step"/> floats; all but a slab's end slices are one flat subtraction at a fixed distance.
/// </summary>
internal readonly unsafe struct Differences(
    float* source, float* destination, nint total, nint count, nint step,
    Boundary boundary, bool adjoint, StoreOrder order) : ILaneKernel
{
    private const int BufferLength = 1024;

    private nint Slab => count * step;

    private nint Last => Slab - step;

    [MethodImpl(Hot)]
    [SkipLocalsInit]
    public void Run<V>()
        where V : unmanaged, ILane<V>
    {
        float* scratch = stackalloc float[BufferLength + V.Count];
        float* buffer = (float*)((nint)(scratch + V.Count) & -(V.Count * sizeof(float)));
        if (total == 0 || (count == 1 && boundary == Boundary.Neumann))
        {
            new Span<float>(destination, (int)total).Clear();
        }
        else if (Slab <= BufferLength && step < 4 * V.Count)
        {
            ShortSlabs<V>(buffer);
        }
        else
        {
            for (nint at = 0; at < total; at += Slab)
            {
                LongSlab<V>(source + at, destination + at, buffer);
            }
        }
    }

    // Subtracts straight through many slabs, and then mends their ends. That is staged in a buffer where the source
    // would be gone by then, or where the output is streamed.
    [MethodImpl(Hot)]
    private void ShortSlabs<V>(float* buffer)
        where V : unmanaged, ILane<V>
    {
        bool staged = source == destination || order == StoreOrder.Streaming;
        for (nint at = 0, batch = BufferLength / Slab * Slab; at < total; at += batch)
        {
            nint length = Math.Min(batch, total - at);
            float* from = source + at, to = staged ? buffer : destination + at;
            Inner<V>(from, to, length - step, StoreOrder.Ascending);
            MendEnds(from, to, length);
            if (staged)
            {
                LaneMap<V>.Run(new Copy<V>(buffer), destination + at, length, order);
            }
        }
    }

    [MethodImpl(Inline)]
    private void MendEnds(float* from, float* to, nint length)
    {
        nint slab = Slab, last = Last, slice = step;
        bool periodic = boundary == Boundary.Periodic, transposed = adjoint;
        for (nint offset = 0; offset < slice; offset++)
        {
            for (nint i = offset; i < length; i += slab)
            {
                if (!transposed)
                {
                    to[i + last] = periodic ? from[i] - from[i + last] : 0;
                }
                else if (periodic)
                {
                    to[i] = from[i + last] - from[i];
                }
                else
                {
                    to[i] = -from[i];
                    to[i + last] = from[i + last - slice];
                }
            }
        }
    }

    [MethodImpl(Hot)]
    private void LongSlab<V>(float* from, float* to, float* buffer)
        where V : unmanaged, ILane<V>
    {
        StoreOrder innerOrder = adjoint && from == to ? StoreOrder.Descending : order;
        if (boundary == Boundary.Neumann && adjoint)
        {
            LaneMap<V>.Run(new Copy<V>(from + Last - step), to + Last, step, order);
            Inner<V>(from, to, Last - step, innerOrder);
            LaneMap<V>.Run(new Negate<V>(from), to, step, order);
        }
        else if (boundary == Boundary.Neumann)
        {
            Inner<V>(from, to, Last, innerOrder);
            new Span<float>(to + Last, (int)step).Clear();
        }
        else if (from != to)
        {
            Inner<V>(from, to, Last, innerOrder);
            WrapAround<V>(from, adjoint ? to : to + Last, step, order);
        }
        else
        {
            PeriodicInPlace<V>(to, buffer, innerOrder);
        }
    }

    // The difference that wraps around waits in the buffer, so slices longer than that are taken in parts.
    [MethodImpl(Inline)]
    private void PeriodicInPlace<V>(float* slab, float* buffer, StoreOrder innerOrder)
        where V : unmanaged, ILane<V>
    {
        for (float* part = slab; part < slab + step; part += BufferLength)
        {
            nint width = Math.Min(BufferLength, (nint)(slab + step - part));
            WrapAround<V>(part, buffer, width, StoreOrder.Ascending);
            if (width == step)
            {
                Inner<V>(part, part, Last, innerOrder);
            }
            else
            {
                for (nint done = 0; done < Last; done += step)
                {
                    float* slice = part + (adjoint ? Last - step - done : done);
                    Inner<V>(slice, slice, width, StoreOrder.Ascending);
                }
            }

            LaneMap<V>.Run(new Copy<V>(buffer), adjoint ? part : part + Last, width, StoreOrder.Ascending);
        }
    }

    [MethodImpl(Inline)]
    private void Inner<V>(float* from, float* to, nint length, StoreOrder storeOrder)
        where V : unmanaged, ILane<V> => LaneMap<V>.Run(
            adjoint ? new Subtract<V>(from, from + step) : new(from + step, from),
            adjoint ? to + step : to, length, storeOrder);

    [MethodImpl(Inline)]
    private void WrapAround<V>(float* from, float* to, nint length, StoreOrder storeOrder)
        where V : unmanaged, ILane<V> =>
        LaneMap<V>.Run(adjoint ? new Subtract<V>(from + Last, from) : new(from, from + Last), to, length, storeOrder);

    private readonly struct Subtract<V>(float* left, float* right) : ILaneMap<V>
        where V : unmanaged, ILane<V>
    {
        [MethodImpl(Inline)]
        public V At<E>(nint at, E extent)
            where E : struct, IExtent<V> => extent.Load(left + at) - extent.Load(right + at);
    }

    private readonly struct Copy<V>(float* source) : ILaneMap<V>
        where V : unmanaged, ILane<V>
    {
        [MethodImpl(Inline)]
        public V At<E>(nint at, E extent)
            where E : struct, IExtent<V> => extent.Load(source + at);
    }

    private readonly struct Negate<V>(float* source) : ILaneMap<V>
        where V : unmanaged, ILane<V>
    {
        [MethodImpl(Inline)]
        public V At<E>(nint at, E extent)
            where E : struct, IExtent<V> => -extent.Load(source + at);
    }
}
