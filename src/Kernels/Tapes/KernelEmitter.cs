using System.Reflection.Emit;

namespace AdaptiveFd.Kernels;

/// <summary>
/// Emits the loop around a tape. Over regular nodes, table 0 holds the shifts of the runs, and every load is
/// contiguous. Over irregular ones, table 0 lists the nodes and table s + 1 their neighbours in slot s.
/// </summary>
/// <remarks>
/// The emitted method takes the functions of the tape, and then the arguments of a <see cref="Kernel.Body"/>. The
/// runtime optimises such methods fully at their first call.
/// </remarks>
internal sealed class KernelEmitter
{
    private const int ShortestAligned = 96;

    // A short tape gets a second loop over this many whole vectors at a time, which tests for nothing else.
    private const int Unrolled = 2, LongestUnrolled = 40;

    private readonly Tape _tape;
    private readonly bool _indexed;
    private readonly int _lanes;
    private readonly ILGenerator _il;
    private readonly ArithmeticEmitter _arithmetic;
    private readonly Dictionary<int, LocalBuilder> _arrays = [], _tables = [];
    private readonly Dictionary<(int Array, int Slot), LocalBuilder> _lines = [];
    private readonly LocalBuilder _index, _end, _stride;

    private KernelEmitter(ILGenerator il, Tape tape, bool indexed, int bits)
    {
        _il = il;
        _tape = tape;
        _indexed = indexed;
        _lanes = bits / 64;
        _arithmetic = new ArithmeticEmitter(il, tape, bits);
        _index = il.DeclareLocal(typeof(nint));
        _end = il.DeclareLocal(typeof(nint));
        _stride = il.DeclareLocal(typeof(nint));
    }

    public static DynamicMethod Emit(Tape tape, bool indexed, int bits)
    {
        Type[] parameters =
        [
            typeof(TapeFunction[]), typeof(double[][]), typeof(int[][]), typeof(double[]),
            typeof(Run).MakeByRefType(), typeof(int),
        ];
        var method =
            new DynamicMethod(indexed ? "IrregularKernel" : "RunKernel", null, parameters, typeof(Kernel).Module, true);
        new KernelEmitter(method.GetILGenerator(), tape, indexed, bits).EmitBody();
        return method;
    }

    private void EmitBody()
    {
        EmitInvariants();
        Label nextRun = _il.DefineLabel(), nextVector = _il.DefineLabel();
        _il.MarkLabel(nextRun);
        EmitRunStart();

        EmitFirstStride();
        _il.MarkLabel(nextVector);
        EmitValues(0);
        EmitStores();
        _il.Emit(OpCodes.Ldloc, _index);
        _il.Emit(OpCodes.Ldloc, _stride);
        _il.Emit(OpCodes.Add);
        _il.Emit(OpCodes.Stloc, _index);

        SetWholeStride();
        if (!_indexed && _tape.Instructions.Length <= LongestUnrolled)
            EmitUnrolledLoop();
        EmitRest(nextVector);

        _il.Emit(OpCodes.Ldarg_S, (byte)4);
        AddConstant(Unsafe.SizeOf<Run>());
        _il.Emit(OpCodes.Starg_S, (byte)4);
        _il.Emit(OpCodes.Ldarg_S, (byte)5);
        _il.Emit(OpCodes.Ldc_I4_1);
        _il.Emit(OpCodes.Sub);
        _il.Emit(OpCodes.Dup);
        _il.Emit(OpCodes.Starg_S, (byte)5);
        _il.Emit(OpCodes.Brtrue, nextRun);
        _il.Emit(OpCodes.Ret);
    }

    private void EmitUnrolledLoop()
    {
        Label body = _il.DefineLabel(), done = _il.DefineLabel();
        LocalBuilder last = _il.DeclareLocal(typeof(nint));
        _il.Emit(OpCodes.Ldloc, _end);
        AddConstant(-Unrolled * _lanes);
        _il.Emit(OpCodes.Stloc, last);
        _il.Emit(OpCodes.Ldloc, _index);
        _il.Emit(OpCodes.Ldloc, last);
        _il.Emit(OpCodes.Bgt, done);
        _il.MarkLabel(body);
        for (int ahead = 0; ahead < Unrolled * _lanes; ahead += _lanes)
        {
            EmitValues(ahead);
            foreach (Output output in _tape.Outputs)
            {
                Address(_arrays[output.Array], _index, sizeof(double));
                AddConstant(ahead * sizeof(double));
                _arithmetic.Push(output.Instruction);
                _il.Emit(OpCodes.Stobj, _arithmetic.Vector);
            }
        }

        _il.Emit(OpCodes.Ldloc, _index);
        AddConstant(Unrolled * _lanes);
        _il.Emit(OpCodes.Dup);
        _il.Emit(OpCodes.Stloc, _index);
        _il.Emit(OpCodes.Ldloc, last);
        _il.Emit(OpCodes.Ble, body);
        _il.MarkLabel(done);
    }

    // Some processors take as long over a partial store as over several vectors. So the last one overlaps instead.
    private void EmitRest(Label nextVector)
    {
        Remaining();
        _il.Emit(OpCodes.Ldc_I4, _indexed ? 1 : _lanes);
        _il.Emit(OpCodes.Conv_I);
        _il.Emit(OpCodes.Bge, nextVector);
        if (_indexed)
            return;
        Label done = _il.DefineLabel();
        _il.Emit(OpCodes.Ldloc, _index);
        _il.Emit(OpCodes.Ldloc, _end);
        _il.Emit(OpCodes.Bge, done);
        _il.Emit(OpCodes.Ldloc, _end);
        AddConstant(-_lanes);
        _il.Emit(OpCodes.Stloc, _index);
        _il.Emit(OpCodes.Br, nextVector);
        _il.MarkLabel(done);
    }

    // A store across two cache lines costs double. So in a long run the second vector overlaps the first, as far as
    // aligns it.
    private void EmitFirstStride()
    {
        SetWholeStride();
        if (_indexed || _lanes == 1)
            return;
        Label done = _il.DefineLabel();
        Remaining();
        _il.Emit(OpCodes.Ldc_I4, ShortestAligned);
        _il.Emit(OpCodes.Conv_I);
        _il.Emit(OpCodes.Blt, done);
        _il.Emit(OpCodes.Ldloc, _stride);
        Address(_arrays[_tape.Outputs[0].Array], _index, sizeof(double));
        _il.Emit(OpCodes.Conv_U);
        _il.Emit(OpCodes.Ldc_I4_3);
        _il.Emit(OpCodes.Shr_Un);
        _il.Emit(OpCodes.Ldc_I4, _lanes - 1);
        _il.Emit(OpCodes.Conv_I);
        _il.Emit(OpCodes.And);
        _il.Emit(OpCodes.Sub);
        _il.Emit(OpCodes.Stloc, _stride);
        _il.MarkLabel(done);
    }

    private void SetWholeStride()
    {
        _il.Emit(OpCodes.Ldc_I4, _lanes);
        _il.Emit(OpCodes.Conv_I);
        _il.Emit(OpCodes.Stloc, _stride);
    }

    private void EmitInvariants()
    {
        for (int i = 0; i < _tape.Instructions.Length; i++)
        {
            Instruction step = _tape.Instructions[i];
            if (step.Source == Source.Scalar)
            {
                _il.Emit(OpCodes.Ldarg_3);
                _il.Emit(OpCodes.Ldc_I4, step.A);
                _il.Emit(OpCodes.Ldelem_R8);
                _arithmetic.Splat();
                _arithmetic.Pop(i);
            }
            else if (!step.HasOperands)
            {
                Bind(_arrays, OpCodes.Ldarg_1, typeof(double), step.A);
                if (_indexed && step.Source == Source.Node)
                    Bind(_tables, OpCodes.Ldarg_2, typeof(int), step.B + 1);
                else if (step.Source == Source.Node && step.B != Tape.Centre && !_lines.ContainsKey((step.A, step.B)))
                    _lines[(step.A, step.B)] = _il.DeclareLocal(typeof(double).MakeByRefType());
            }
        }

        foreach (Output output in _tape.Outputs)
            Bind(_arrays, OpCodes.Ldarg_1, typeof(double), output.Array);
        if (_indexed || _lines.Count > 0)
            Bind(_tables, OpCodes.Ldarg_2, typeof(int), 0);
    }

    private void EmitValues(int ahead)
    {
        Guard?[] guards = Guards.Of(_tape);
        for (int i = 0; i < _tape.Instructions.Length; i++)
        {
            Instruction step = _tape.Instructions[i];
            if (step.Source == Source.Scalar)
                continue;
            Label end = _il.DefineLabel();
            if (step.HasOperands)
            {
                if (guards[i] is { } guard && Guards.IsCostly(step))
                    _arithmetic.SkipUnless(guard, end);
                if (step.Source == Source.Call)
                    EmitCall(step);
                else
                    _arithmetic.Apply(step);
            }
            else if (_indexed && step.Source == Source.Node)
            {
                _il.Emit(OpCodes.Ldloc, _arrays[step.A]);
                Address(_tables[step.B + 1], _index, sizeof(int));
                _arithmetic.Support(nameof(KernelSupport.Gather));
            }
            else
            {
                Address(_lines.GetValueOrDefault((step.A, step.B)) ?? _arrays[step.A], _index, sizeof(double));
                if (step.C + ahead != 0)
                    AddConstant((step.C + ahead) * sizeof(double));
                _il.Emit(OpCodes.Ldobj, _arithmetic.Vector);
            }

            _arithmetic.Pop(i);
            _il.MarkLabel(end);
        }
    }

    private void EmitCall(Instruction step)
    {
        _il.Emit(OpCodes.Ldarg_0);
        _il.Emit(OpCodes.Ldc_I4, step.Function);
        _il.Emit(OpCodes.Ldelem_Ref);
        _arithmetic.Push(step.A);
        _arithmetic.Push(step.B);
        _arithmetic.Push(step.C);
        _arithmetic.Support(nameof(KernelSupport.Call));
    }

    private void EmitStores()
    {
        Label tail = _il.DefineLabel(), done = _il.DefineLabel();
        Remaining();
        _il.Emit(OpCodes.Ldc_I4, _lanes);
        _il.Emit(OpCodes.Conv_I);
        _il.Emit(OpCodes.Blt, tail);
        foreach (Output output in _tape.Outputs)
            Store(output, whole: true);
        _il.Emit(OpCodes.Br, done);
        _il.MarkLabel(tail);
        foreach (Output output in _tape.Outputs)
            Store(output, whole: false);
        _il.MarkLabel(done);
    }

    private void Store(Output output, bool whole)
    {
        LocalBuilder array = _arrays[output.Array];
        if (_indexed && !output.ByIrregular)
        {
            _arithmetic.Push(output.Instruction);
            _il.Emit(OpCodes.Ldloc, array);
            Address(_tables[0], _index, sizeof(int));
            Remaining();
            _arithmetic.Support(nameof(KernelSupport.Scatter));
        }
        else if (whole)
        {
            Address(array, _index, sizeof(double));
            _arithmetic.Push(output.Instruction);
            _il.Emit(OpCodes.Stobj, _arithmetic.Vector);
        }
        else
        {
            _arithmetic.Push(output.Instruction);
            Address(array, _index, sizeof(double));
            Remaining();
            _arithmetic.Support(nameof(KernelSupport.StoreFirst));
        }
    }

    private void Bind(Dictionary<int, LocalBuilder> bound, OpCode argument, Type element, int number)
    {
        if (bound.ContainsKey(number))
            return;
        _il.Emit(argument);
        _il.Emit(OpCodes.Ldc_I4, number);
        _il.Emit(OpCodes.Ldelem_Ref);
        _il.Emit(OpCodes.Ldc_I4_0);
        _il.Emit(OpCodes.Ldelema, element);
        _il.Emit(OpCodes.Stloc, bound[number] = _il.DeclareLocal(element.MakeByRefType()));
    }

    // Each line that the run reads gets an address of its own, so that one index serves all.
    private void EmitRunStart()
    {
        ReadRun(0);
        _il.Emit(OpCodes.Stloc, _index);
        ReadRun(1);
        _il.Emit(OpCodes.Ldloc, _index);
        _il.Emit(OpCodes.Add);
        _il.Emit(OpCodes.Stloc, _end);
        foreach (((int array, int slot), LocalBuilder line) in _lines)
        {
            _il.Emit(OpCodes.Ldloc, _arrays[array]);
            _il.Emit(OpCodes.Ldloc, _tables[0]);
            ReadRun(2);
            AddConstant(slot);
            AddScaled(sizeof(int));
            _il.Emit(OpCodes.Ldind_I4);
            _il.Emit(OpCodes.Conv_I);
            AddScaled(sizeof(double));
            _il.Emit(OpCodes.Stloc, line);
        }
    }

    private void ReadRun(int field)
    {
        _il.Emit(OpCodes.Ldarg_S, (byte)4);
        AddConstant(field * sizeof(int));
        _il.Emit(OpCodes.Ldind_I4);
        _il.Emit(OpCodes.Conv_I);
    }

    private void Address(LocalBuilder array, LocalBuilder index, int size)
    {
        _il.Emit(OpCodes.Ldloc, array);
        _il.Emit(OpCodes.Ldloc, index);
        AddScaled(size);
    }

    private void AddScaled(int size)
    {
        _il.Emit(OpCodes.Ldc_I4, size);
        _il.Emit(OpCodes.Conv_I);
        _il.Emit(OpCodes.Mul);
        _il.Emit(OpCodes.Add);
    }

    private void Remaining()
    {
        _il.Emit(OpCodes.Ldloc, _end);
        _il.Emit(OpCodes.Ldloc, _index);
        _il.Emit(OpCodes.Sub);
    }

    private void AddConstant(int value)
    {
        _il.Emit(OpCodes.Ldc_I4, value);
        _il.Emit(OpCodes.Conv_I);
        _il.Emit(OpCodes.Add);
    }
}
