using System.Numerics;
using System.Runtime.InteropServices;
using CommunityToolkit.HighPerformance.Buffers;

namespace AdaptiveFd.Kernels;

/// <summary>Fills one input of a tape, for the points from <paramref name="first"/> on.</summary>
internal delegate void InputReader(int input, int first, Span<double> values);

/// <summary>
/// Evaluates a tape over blocks of points, an operation at a time. It serves formulas that run once
/// per grid, where compiling would cost more than it saves. It is safe to share between threads.
/// </summary>
internal sealed class TapeInterpreter
{
    public const int Block = 256;

    private readonly Instruction[] _code;
    private readonly double[] _scalars;
    private readonly TapeFunction[] _functions;
    private readonly int[] _register;
    private readonly int _registers;
    private readonly int[] _results;

    public TapeInterpreter(Tape tape, double[] scalars, TapeFunction[] functions)
    {
        _code = tape.Instructions;
        _scalars = scalars;
        _functions = functions;
        _results = Array.ConvertAll(tape.Outputs, output => output.Instruction);
        (_register, _registers) = AllocateRegisters(_code, _results);
    }

    /// <summary>The value at one point, given its inputs.</summary>
    [MethodImpl(AggressiveOptimization)]
    public double Evaluate(ReadOnlySpan<double> inputs)
    {
        Span<double> r = _registers <= 64 ? stackalloc double[_registers] : new double[_registers];
        int[] at = _register;
        for (int i = 0; i < _code.Length; i++)
        {
            Instruction step = _code[i];
            r[at[i]] = step.Source switch
            {
                Source.Apply => ScalarMath.Apply(step.Op, r[at[step.A]], r[at[step.B]], r[at[step.C]]),
                Source.Scalar => _scalars[step.A],
                Source.Call => Call(step, r[at[step.A]], r[at[step.B]], r[at[step.C]]),
                _ => inputs[step.A],
            };
        }

        return r[at[_results[0]]];
    }

    /// <summary>The values at the points numbered from <paramref name="first"/> on, output after output.</summary>
    [MethodImpl(AggressiveOptimization)]
    public void Evaluate(InputReader read, int first, Span<double> values)
    {
        using var scratch = SpanOwner<double>.Allocate(_registers * Block);
        Span<double> r = scratch.Span;
        int points = values.Length / _results.Length;

        // Along a line, all that depends on the other coordinates alone has one value, which is computed once.
        Span<bool> isLevel = _code.Length <= Block ? stackalloc bool[_code.Length] : new bool[_code.Length];
        for (int done = 0; done < points; done += Block)
        {
            int count = Math.Min(Block, points - done);
            int padded = (count + Vector<double>.Count - 1) & -Vector<double>.Count;
            for (int i = 0; i < _code.Length; i++)
            {
                Instruction step = _code[i];
                Span<double> target = r.Slice(_register[i] * Block, padded);
                switch (step.Source)
                {
                    case Source.Scalar:
                        target.Fill(_scalars[step.A]);
                        isLevel[i] = true;
                        break;
                    case Source.Apply:
                        isLevel[i] = isLevel[step.A] && isLevel[step.B] && isLevel[step.C];
                        Apply(step.Op, r[(_register[step.A] * Block)..], r[(_register[step.B] * Block)..],
                            r[(_register[step.C] * Block)..], isLevel[i] ? target[..Vector<double>.Count] : target);
                        if (isLevel[i])
                            target.Fill(target[0]);
                        break;
                    case Source.Call:
                        _functions[step.Function].Evaluate(r[(_register[step.A] * Block)..],
                            r[(_register[step.B] * Block)..], r[(_register[step.C] * Block)..], target);
                        break;
                    default:
                        read(step.A, first + done, target[..count]);
                        target[count..].Fill(target[0]);
                        Span<long> bits = MemoryMarshal.Cast<double, long>(target);
                        isLevel[i] = !bits.ContainsAnyExcept(bits[0]);
                        break;
                }
            }

            for (int k = 0; k < _results.Length; k++)
                r.Slice(_register[_results[k]] * Block, count).CopyTo(values[((k * points) + done)..]);
        }
    }

    // Apart, so that a formula without calls does not pay for the span of arguments.
    [MethodImpl(NoInlining | AggressiveOptimization)]
    private double Call(Instruction step, double a, double b, double c) => _functions[step.Function].At(a, b, c);

    [MethodImpl(AggressiveOptimization)]
    private static void Apply(Op op, Span<double> first, Span<double> second, Span<double> third, Span<double> target)
    {
        Span<Vector<double>> a = Vectors(first), b = Vectors(second), c = Vectors(third), y = Vectors(target);
        Vector<double> one = Vector<double>.One, zero = Vector<double>.Zero;
        if (op is Op.Add or Op.Subtract or Op.Multiply)
        {
            Arithmetic(op, a[..y.Length], b[..y.Length], y);
            return;
        }
        for (int k = 0; k < y.Length; k++)
        {
            switch (op)
            {
                case Op.Divide: y[k] = a[k] / b[k]; break;
                case Op.Negate: y[k] = -a[k]; break;
                case Op.Min or Op.FastMin: y[k] = Vector.Min(a[k], b[k]); break;
                case Op.Max or Op.FastMax: y[k] = Vector.Max(a[k], b[k]); break;
                case Op.Abs: y[k] = Vector.Abs(a[k]); break;
                case Op.Sqrt: y[k] = Vector.SquareRoot(a[k]); break;
                case Op.Less: y[k] = Vector.LessThan<double>(a[k], b[k]) & one; break;
                case Op.LessOrEqual: y[k] = Vector.LessThanOrEqual<double>(a[k], b[k]) & one; break;
                case Op.If: y[k] = Vector.ConditionalSelect(Vector.Equals<double>(a[k], zero), c[k], b[k]); break;
                case Op.Exp or Op.Log or Op.Sin or Op.Cos:
                    Transcendental(op, a, y);
                    return;
                default:
                    for (int lane = 0; lane < target.Length; lane++)
                        target[lane] = ScalarMath.Apply(op, first[lane], second[lane], third[lane]);
                    return;
            }
        }
    }

    // The commonest operations each have a loop of their own.
    [MethodImpl(AggressiveOptimization)]
    private static void Arithmetic(Op op, Span<Vector<double>> a, Span<Vector<double>> b, Span<Vector<double>> y)
    {
        for (int k = 0; k < y.Length && op == Op.Add; k++)
            y[k] = a[k] + b[k];
        for (int k = 0; k < y.Length && op == Op.Subtract; k++)
            y[k] = a[k] - b[k];
        for (int k = 0; k < y.Length && op == Op.Multiply; k++)
            y[k] = a[k] * b[k];
    }

    [MethodImpl(NoInlining | AggressiveOptimization)]
    private static void Transcendental(Op op, Span<Vector<double>> a, Span<Vector<double>> y)
    {
        for (int k = 0; k < y.Length; k++)
        {
            y[k] = op switch
            {
                Op.Exp => VectorFunctions.Exp(a[k]),
                Op.Log => VectorFunctions.Log(a[k]),
                Op.Sin => VectorFunctions.Sin(a[k]),
                _ => VectorFunctions.Cos(a[k]),
            };
        }
    }

    private static Span<Vector<double>> Vectors(Span<double> values) =>
        MemoryMarshal.Cast<double, Vector<double>>(values);

    // A register is reused after its last reader, so that a long formula still works within the cache.
    private static (int[] Register, int Count) AllocateRegisters(Instruction[] code, int[] results)
    {
        static int[] Operands(Instruction step) => step.HasOperands ? [step.A, step.B, step.C] : [];

        int[] lastUse = new int[code.Length], register = new int[code.Length];
        for (int i = 0; i < code.Length; i++)
        {
            foreach (int operand in Operands(code[i]))
                lastUse[operand] = i;
        }

        foreach (int result in results)
            lastUse[result] = int.MaxValue;
        var free = new Stack<int>();
        int count = 0;
        for (int i = 0; i < code.Length; i++)
        {
            register[i] = free.Count > 0 ? free.Pop() : count++;
            foreach (int operand in Operands(code[i]))
            {
                if (lastUse[operand] != i)
                    continue;
                free.Push(register[operand]);
                lastUse[operand] = -1;
            }
        }

        return (register, count);
    }

    // Each is large. Kept apart, only those that a formula uses are compiled.
    private static class VectorFunctions
    {
        [MethodImpl(NoInlining | AggressiveOptimization)]
        public static Vector<double> Exp(Vector<double> a) => Vector.Exp(a);

        [MethodImpl(NoInlining | AggressiveOptimization)]
        public static Vector<double> Log(Vector<double> a) => Vector.Log(a);

        [MethodImpl(NoInlining | AggressiveOptimization)]
        public static Vector<double> Sin(Vector<double> a) => Vector.Sin(a);

        [MethodImpl(NoInlining | AggressiveOptimization)]
        public static Vector<double> Cos(Vector<double> a) => Vector.Cos(a);
    }
}
