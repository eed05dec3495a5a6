using System.Runtime.InteropServices;
using CommunityToolkit.HighPerformance.Buffers;

namespace AdaptiveFd.Kernels;

/// <summary>
/// The kernel of a tape that is too long to compile. It reads and writes what the loop of <see cref="KernelEmitter"/>
/// would, a block of nodes at a time, and keeps its values on the heap.
/// </summary>
internal sealed class InterpretedKernel
{
    /// <summary>
    /// The most instructions of a compiled tape. Each has a place in the frame of its loop, which must fit a small
    /// stack. The runtime also refuses a method with 65,536 locals.
    /// </summary>
    public const int LongestCompiled = 2000;

    private readonly Tape _tape;
    private readonly bool _indexed;
    private readonly TapeInterpreter _interpreter;

    public InterpretedKernel(Tape tape, bool indexed, TapeFunction[] functions)
    {
        _tape = tape;
        _indexed = indexed;

        // To the interpreter, each load and each scalar is an input that has the number of its instruction.
        Instruction[] code = [.. tape.Instructions.Select(
            (step, number) => step.HasOperands ? step : new Instruction(Source.Node, default, number))];
        _interpreter = new TapeInterpreter(tape with { Instructions = code }, [], functions);
    }

    /// <summary>A <see cref="Kernel.Body"/>.</summary>
    public void Sweep(double[][] arrays, int[][] tables, double[] scalars, ref Run runs, int count)
    {
        List<Run> block = [];
        foreach (Run run in MemoryMarshal.CreateReadOnlySpan(ref runs, count))
        {
            for (int index = run.Start; index < run.End; index++)
            {
                if (block.Count == TapeInterpreter.Block)
                    Flush(arrays, tables, scalars, block);
                block.Add(run with { Start = index, Length = 1 });
            }
        }

        Flush(arrays, tables, scalars, block);
    }

    // Sweeps runs of one node each, and forgets them.
    private void Flush(double[][] arrays, int[][] tables, double[] scalars, List<Run> block)
    {
        void Read(int input, int first, Span<double> values)
        {
            Instruction step = _tape.Instructions[input];
            for (int k = 0; k < values.Length; k++)
            {
                values[k] = step.Source switch
                {
                    Source.Scalar => scalars[step.A],
                    Source.Node => arrays[step.A][NodeAt(tables, block[first + k], step.B) + step.C],
                    _ => arrays[step.A][block[first + k].Start],
                };
            }
        }

        using var results = SpanOwner<double>.Allocate(_tape.Outputs.Length * block.Count);
        _interpreter.Evaluate(Read, 0, results.Span);
        int next = 0;
        foreach (Output output in _tape.Outputs)
        {
            foreach (Run at in block)
                arrays[output.Array][output.ByIrregular ? at.Start : NodeAt(tables, at, Tape.Centre)] =
                    results.Span[next++];
        }

        block.Clear();
    }

    private int NodeAt(int[][] tables, Run at, int slot) => _indexed
        ? tables[slot + 1][at.Start]
        : at.Start + (slot == Tape.Centre ? 0 : tables[0][at.Shifts + slot]);
}
