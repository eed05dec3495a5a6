using System.Runtime.InteropServices;

namespace AdaptiveFd.Kernels;

/// <summary>
/// The large arrays of one solver. They are ordinary managed arrays: one that is never returned is collected, and
/// dropping the pool frees them all. (The shared array pool would round sizes up to powers of two, and keep them.)
/// </summary>
internal sealed partial class BufferPool
{
    /// <summary>Spare elements at the end of every buffer, which vector loads may read.</summary>
    public const int Margin = 40;

    private const int Capacity = 256;
    private const long HugePage = 2 << 20;

    // Touching fresh memory can take longer than the solve that uses it. So a closed pool leaves its buffers here for
    // the next one. The reference is weak: they are garbage like any other, until a new solver comes first.
    private static readonly WeakReference<List<Array>?> WarmStart = new(null);

    private readonly List<Array> _free = [];
    private bool _closed;

    /// <summary>Takes over the buffers of the pool that was closed last, if they have not been collected.</summary>
    public void StartWarm()
    {
        List<Array>? left;
        lock (WarmStart)
        {
            WarmStart.TryGetTarget(out left);
            WarmStart.SetTarget(null);
        }

        Return([.. left ?? []]);
    }

    /// <summary>An array of at least this length and the margin, with undefined contents.</summary>
    public T[] Rent<T>(int length)
        where T : unmanaged
    {
        int needed = length + Margin;
        lock (_free)
        {
            int best = -1;
            for (int i = 0; i < _free.Count; i++)
            {
                if (_free[i].GetType() == typeof(T[]) && _free[i].Length >= needed && _free[i].Length / 3 <= needed
                    && (best < 0 || _free[i].Length < _free[best].Length))
                {
                    best = i;
                }
            }

            if (best >= 0)
            {
                var found = (T[])_free[best];
                _free.RemoveAt(best);
                return found;
            }

            // A buffer that is only a little too small has been outgrown. Much smaller ones serve the coarser grids.
            int outgrown = _free.FindIndex(
                array => array.GetType() == typeof(T[]) && array.Length > needed / 3 * 2 && array.Length < needed);
            if (outgrown >= 0)
                _free.RemoveAt(outgrown);
        }

        T[] created = GC.AllocateUninitializedArray<T>(needed + (needed / 16));
        AdviseHugePages(created);
        return created;
    }

    public void Return(params ReadOnlySpan<Array> arrays)
    {
        lock (_free)
        {
            if (_closed)
                KeepForWarmStart(arrays);
            foreach (Array array in _closed ? [] : arrays)
            {
                if (_free.Count == Capacity)
                    _free.Remove(_free.MinBy(free => free.Length)!);
                _free.Add(array);
            }
        }
    }

    public void Clear()
    {
        lock (_free)
            _free.Clear();
    }

    /// <summary>Drops all buffers, and any that come back later.</summary>
    public void Close()
    {
        lock (_free)
        {
            lock (WarmStart)
                WarmStart.SetTarget([.. _free]);
            _closed = true;
            _free.Clear();
        }
    }

    private static void KeepForWarmStart(ReadOnlySpan<Array> arrays)
    {
        lock (WarmStart)
        {
            if (WarmStart.TryGetTarget(out List<Array>? left) && left.Count < Capacity)
                left.AddRange(arrays);
        }
    }

    // First touching a large array in 4 KB pages takes longer than several sweeps over it.
    private static unsafe void AdviseHugePages<T>(T[] array)
        where T : unmanaged
    {
        long bytes = (long)array.Length * sizeof(T);
        if (!OperatingSystem.IsLinux() || bytes < 2 * HugePage)
            return;
        fixed (T* address = array)
        {
            const int AdviceHugePage = 14;
            long first = ((long)address + HugePage - 1) & -HugePage, end = ((long)address + bytes) & -HugePage;
            _ = Advise((nint)first, (nuint)(end - first), AdviceHugePage);
        }
    }

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(nint address, nuint length, int advice);
}
