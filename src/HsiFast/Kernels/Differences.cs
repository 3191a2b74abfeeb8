namespace HsiFast;

/// <summary>
/// Differences along one axis. The cube is a series of slabs, each of <paramref name="count"/> slices of
/// <paramref name="step"/> floats; all but a slab's end slices are one flat subtraction at a fixed distance.
/// </summary>
internal readonly unsafe struct Differences(
    float* source, float* destination, nint total, nint count, nint step,
    Boundary boundary, bool adjoint, StoreOrder order) : ILaneKernel
{
    private const int BufferLength = 4096;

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
        else if (Slab <= BufferLength / 4 && step < 4 * V.Count)
        {
            bool streams = order == StoreOrder.Streaming && (nint)destination % sizeof(float) == 0;
            nint done = streams ? StreamShortSlabs<V>(buffer) : 0;
            ShortSlabs<V>(0, done > 0 ? (V.Count / Slab + 2) * Slab : 0, buffer);
            ShortSlabs<V>(done, total, buffer);
        }
        else
        {
            for (nint at = 0; at < total; at += Slab)
            {
                LongSlab<V>(source + at, destination + at, buffer);
            }
        }
    }

    // Subtracts straight through many slabs, and then mends their ends. In place, that is staged in the buffer.
    [MethodImpl(Hot)]
    private void ShortSlabs<V>(nint start, nint end, float* buffer)
        where V : unmanaged, ILane<V>
    {
        for (nint at = start, batch = BufferLength / 4 / Slab * Slab; at < end; at += batch)
        {
            nint length = Math.Min(batch, end - at);
            float* from = source + at, to = source == destination ? buffer : destination + at;
            Inner<V>(from, to, length - step, StoreOrder.Ascending);
            MendEnds(from, to, length);
            if (to == buffer)
            {
                LaneMap<V>.Run(new Copy<V>(buffer), destination + at, length, StoreOrder.Ascending);
            }
        }
    }

    // What is streamed cannot be mended, so the ends are blended in. That reads the slabs on both sides, and so leaves
    // out the first and the last. Returns where it stopped.
    [MethodImpl(Hot)]
    private nint StreamShortSlabs<V>(float* buffer)
        where V : unmanaged, ILane<V>
    {
        for (nint i = 0; i < Slab + V.Count; i++)
        {
            buffer[i] = i % Slab / step;
        }

        V end = V.Of(adjoint ? 0 : count - 1), periodic = boundary == Boundary.Periodic ? V.Equal(end, end) : default;
        V unused = V.Of(boundary == Boundary.Periodic ? -1 : count - 1);
        nint beside = adjoint ? -step : step, across = adjoint ? Last : -Last, slab = Slab, stop = total - slab;
        nint at = slab + ((-(nint)(destination + slab) / sizeof(float)) & (V.Count - 1));
        float* from = source, to = destination;
        nint gap = (stop - at) / (Cache.Streams * slab * V.Count) * slab * V.Count, span = Cache.Streams * gap, last =
            at + gap;
        for (nint start = at, phase = at % slab, advance = V.Count % slab; start < last; start += V.Count)
        {
            V index = V.Load(buffer + phase), wraps = V.Equal(index, end), dropped = V.Equal(index, unused);
            for (nint i = start; i < start + span; i += gap)
            {
                Cache.FetchAhead(from + i);
                V other = V.Select(wraps, periodic & V.Load(from + i + across), V.Load(from + i + beside));
                (other - V.Select(dropped, default, V.Load(from + i))).Stream(to + i);
            }

            phase += phase + advance < slab ? advance : advance - slab;
        }

        return (at + span) / slab * slab;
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
            InnerBySlices<V>(from, to, Last - step, innerOrder);
            LaneMap<V>.Run(new Negate<V>(from), to, step, order);
        }
        else if (boundary == Boundary.Neumann)
        {
            InnerBySlices<V>(from, to, Last, innerOrder);
            new Span<float>(to + Last, (int)step).Clear();
        }
        else if (from != to)
        {
            InnerBySlices<V>(from, to, Last, innerOrder);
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
        where V : unmanaged, ILane<V>
    {
        Subtract<V> map = adjoint ? new(from, from + step) : new(from + step, from);
        LaneMap<V>.Run(map, adjoint ? to + step : to, length, storeOrder);
    }

    // Each slice is read twice. Streaming works in several places at once, and where slices are long, those places are
    // neighbouring slices, so that the second reading is from the cache.
    [MethodImpl(Inline)]
    private void InnerBySlices<V>(float* from, float* to, nint length, StoreOrder storeOrder)
        where V : unmanaged, ILane<V>
    {
        nint piece = storeOrder == StoreOrder.Streaming && step > 2 * BufferLength ? Cache.Streams * step : length;
        for (nint at = 0; at < length; at += piece)
        {
            Inner<V>(from + at, to + at, Math.Min(piece, length - at), storeOrder);
        }
    }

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
