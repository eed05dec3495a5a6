using System.Collections.Concurrent;
using System.Runtime.InteropServices;

namespace AdaptiveFd.Kernels;

/// <summary>A tape compiled to one fused loop.</summary>
internal sealed class Kernel
{
    // Compiling takes milliseconds, which is longer than a small solve. The cache is invisible: a kernel depends on its
    // key alone. It is emptied when full, and the runtime then collects the code that no solver holds.
    private const int CacheSize = 256;
    private static readonly ConcurrentDictionary<Key, Kernel> Cache = new();

    private readonly Body _body;

    private Kernel(Key key) => _body = key.Tape.Instructions.Length > InterpretedKernel.LongestCompiled
        ? new InterpretedKernel(key.Tape, key.Indexed).Sweep
        : KernelEmitter.Emit(key.Tape, key.Indexed, key.Bits);

    internal delegate void Body(double[][] arrays, int[][] tables, double[] scalars, ref Run runs, int count);

    /// <summary>The kernel of a tape, over runs of regular nodes or over runs of indexed rows.</summary>
    public static Kernel Compile(Tape tape, bool indexed, int bits)
    {
        if (Cache.Count >= CacheSize)
            Cache.Clear();
        return Cache.GetOrAdd(new Key(tape, indexed, bits), static key => new Kernel(key));
    }

    /// <summary>Sweeps runs that are not empty. Nothing is checked: the arrays must cover them, with a margin, and
    /// no output may be an input.</summary>
    public void Sweep(double[][] arrays, int[][] tables, double[] scalars, ReadOnlySpan<Run> runs)
    {
        if (!runs.IsEmpty)
            _body(arrays, tables, scalars, ref MemoryMarshal.GetReference(runs), runs.Length);
    }

    private sealed record Key(Tape Tape, bool Indexed, int Bits);
}
