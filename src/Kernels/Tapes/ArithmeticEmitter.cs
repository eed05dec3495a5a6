using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace AdaptiveFd.Kernels;

/// <summary>
/// Emits the operations of a tape as calls of the runtime's vector intrinsics. These need no inlining,
/// so a long formula compiles as well as a short one.
/// </summary>
internal sealed class ArithmeticEmitter
{
    private readonly ILGenerator _il;
    private readonly Type _functions;

    // Where the portable minimum takes three instructions, the class that has the single one.
    private readonly Type? _x86;
    // The class of the fused multiply-adds, and what their names begin with.
    private readonly (Type Owner, string Prefix)? _fused;
    private readonly int[] _uses;
    private readonly Instruction[] _code;
    private readonly LocalBuilder[] _values;
    private readonly Dictionary<string, MethodInfo> _methods = [];

    // The methods of these classes are found by name, so a host that is trimmed must keep them.
    [DynamicDependency(DynamicallyAccessedMemberTypes.PublicMethods, typeof(Vector512))]
    [DynamicDependency(DynamicallyAccessedMemberTypes.PublicMethods, typeof(Vector256))]
    [DynamicDependency(DynamicallyAccessedMemberTypes.PublicMethods, typeof(Vector128))]
    [DynamicDependency(DynamicallyAccessedMemberTypes.PublicMethods, typeof(Avx512F))]
    [DynamicDependency(DynamicallyAccessedMemberTypes.PublicMethods, typeof(Avx))]
    [DynamicDependency(DynamicallyAccessedMemberTypes.PublicMethods, typeof(Sse2))]
    [DynamicDependency(DynamicallyAccessedMemberTypes.PublicMethods, typeof(Fma))]
    [DynamicDependency(DynamicallyAccessedMemberTypes.PublicMethods, typeof(KernelSupport))]
    [DynamicDependency(DynamicallyAccessedMemberTypes.PublicMethods, typeof(KernelSupport.Scalar))]
    public ArithmeticEmitter(ILGenerator il, Tape tape, int bits)
    {
        Instruction[] code = tape.Instructions;
        (Vector, _functions) = bits switch
        {
            512 => (typeof(Vector512<double>), typeof(Vector512)),
            256 => (typeof(Vector256<double>), typeof(Vector256)),
            128 => (typeof(Vector128<double>), typeof(Vector128)),
            _ => (typeof(double), typeof(KernelSupport.Scalar)),
        };
        _x86 = bits switch
        {
            512 when Avx512F.IsSupported => typeof(Avx512F),
            256 when Avx.IsSupported => typeof(Avx),
            128 when Sse2.IsSupported => typeof(Sse2),
            _ => null,
        };
        _fused = bits == 512 && Avx512F.IsSupported ? (typeof(Avx512F), "Fused")
            : bits is 128 or 256 && Fma.IsSupported ? (typeof(Fma), "")
            : null;
        _uses = new int[code.Length];
        foreach (int operand
            in code.Where(step => step.HasOperands).SelectMany(step => new[] { step.A, step.B, step.C }.Distinct())
            .Concat(tape.Outputs.Select(output => output.Instruction)))
        {
            _uses[operand]++;
        }

        _il = il;
        _code = code;
        _values = Array.ConvertAll(code, _ => il.DeclareLocal(Vector));
    }

    /// <summary>The type of a register.</summary>
    public Type Vector { get; }

    public void Push(int instruction) => _il.Emit(OpCodes.Ldloc, _values[instruction]);

    public void Pop(int instruction) => _il.Emit(OpCodes.Stloc, _values[instruction]);

    /// <summary>Turns the number on the stack into a register.</summary>
    public void Splat() => Call("Create", [typeof(double)]);

    public void Support(string name) =>
        _il.Emit(OpCodes.Call, typeof(KernelSupport).GetMethod(name)!.MakeGenericMethod(Vector));

    /// <summary>Leaves the result of an operation on the stack.</summary>
    public void Apply(Instruction step)
    {
        switch (step.Op)
        {
            case Op.Add or Op.Subtract
                when _fused is var (owner, prefix) && (IsLoneProduct(step.A) || IsLoneProduct(step.B)):
                // The product is then unused, and the runtime drops it.
                bool second = IsLoneProduct(step.B);
                Push(_code[second ? step.B : step.A].A);
                Push(_code[second ? step.B : step.A].B);
                Push(second ? step.A : step.B);
                string name = step.Op == Op.Add ? "MultiplyAdd" : second ? "MultiplyAddNegated" : "MultiplySubtract";
                _il.Emit(OpCodes.Call, Find(owner, prefix + name, [Vector, Vector, Vector]));
                break;
            case Op.Add or Op.Subtract or Op.Multiply or Op.Divide or Op.Min or Op.Max:
                Binary(step.Op.ToString(), step);
                break;
            case Op.FastMin or Op.FastMax:
                Push(step.A);
                Push(step.B);
                _il.Emit(
                    OpCodes.Call, Find(_x86 ?? _functions, step.Op == Op.FastMin ? "Min" : "Max", [Vector, Vector]));
                break;
            case Op.Negate or Op.Abs or Op.Sqrt or Op.Exp or Op.Log or Op.Sin or Op.Cos:
                Push(step.A);
                Call(step.Op.ToString(), [Vector]);
                break;
            case Op.Less or Op.LessOrEqual or Op.Equal:
                Compare(step);
                Constant(1);
                Constant(0);
                Select();
                break;
            case Op.If:
                bool compared = _code[step.A] is { Source: Source.Apply, Op: Op.Less or Op.LessOrEqual or Op.Equal };
                if (compared)
                {
                    Compare(_code[step.A]);
                }
                else
                {
                    Push(step.A);
                    Constant(0);
                    Call("Equals", [Vector, Vector]);
                }

                Push(compared ? step.B : step.C);
                Push(compared ? step.C : step.B);
                Select();
                break;
            default:
                Push(step.A);
                Push(step.B);
                _il.Emit(OpCodes.Ldc_I4, (int)step.Op);
                Support(nameof(KernelSupport.EachLane));
                break;
        }
    }

    /// <summary>Jumps if no lane takes a branch.</summary>
    public void SkipUnless(Guard guard, Label end)
    {
        Push(guard.Condition);
        Constant(0);
        Call(guard.WhenTrue ? "EqualsAll" : "EqualsAny", [Vector, Vector]);
        _il.Emit(guard.WhenTrue ? OpCodes.Brtrue : OpCodes.Brfalse, end);
    }

    private bool IsLoneProduct(int instruction) =>
        _code[instruction] is { Source: Source.Apply, Op: Op.Multiply } && _uses[instruction] == 1;

    private void Compare(Instruction step) =>
        Binary(step.Op switch { Op.Less => "LessThan", Op.LessOrEqual => "LessThanOrEqual", _ => "Equals" }, step);

    private void Select() => Call("ConditionalSelect", [Vector, Vector, Vector]);

    private void Constant(double value)
    {
        _il.Emit(OpCodes.Ldc_R8, value);
        Splat();
    }

    private void Binary(string name, Instruction step)
    {
        Push(step.A);
        Push(step.B);
        Call(name, [Vector, Vector]);
    }

    private void Call(string name, Type[] parameters)
    {
        if (!_methods.TryGetValue(name, out MethodInfo? method))
            _methods[name] = method = Find(_functions, name, parameters);
        _il.Emit(OpCodes.Call, method);
    }

    private static MethodInfo Find(Type owner, string name, Type[] parameters)
    {
        foreach (MemberInfo member in owner.GetMember(name, BindingFlags.Public | BindingFlags.Static))
        {
            var method = (MethodInfo)member;
            if (method.IsGenericMethodDefinition)
                method = method.MakeGenericMethod(typeof(double));
            if (method.GetParameters().Select(parameter => parameter.ParameterType).SequenceEqual(parameters))
                return method;
        }

        throw new MissingMethodException(owner.Name, name);
    }
}
