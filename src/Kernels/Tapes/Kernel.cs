using System.Collections.Concurrent;
using System.Reflection.Emit;
using System.Runtime.InteropServices;

namespace AdaptiveFd.Kernels;

/// <summary>A tape compiled to one fused loop.</summary>
internal sealed class Kernel
{
    // Compiling takes milliseconds, which is longer than a small solve. The cache is invisible: the code depends on its
    // key alone. It is emptied when full, and the runtime then collects the code that no solver holds.
    private const int CacheSize = 256;
    private static readonly ConcurrentDictionary<Key, DynamicMethod> Cache = new();

    private readonly Body _body;

    private Kernel(Body body) => _body = body;

    internal delegate void Body(double[][] arrays, int[][] tables, double[] scalars, ref Run runs, int count);

    /// <summary>The kernel of a tape and its functions, over runs of regular nodes or of irregular ones.</summary>
    public static Kernel Compile(Tape tape, bool indexed, int bits, TapeFunction[] functions)
    {
        if (tape.Instructions.Length > InterpretedKernel.LongestCompiled)
            return new Kernel(new InterpretedKernel(tape, indexed, functions).Sweep);
        if (Cache.Count >= CacheSize)
            Cache.Clear();
        DynamicMethod code = Cache.GetOrAdd(
            new Key(tape, indexed, bits), static key => KernelEmitter.Emit(key.Tape, key.Indexed, key.Bits));
        // A delegate that is closed over a first argument is called without a thunk that shifts the others.
        return new Kernel(code.CreateDelegate<Body>(functions));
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
