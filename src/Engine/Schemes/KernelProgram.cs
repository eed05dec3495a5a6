namespace AdaptiveFd;

/// <summary>A compiled kernel for one class of nodes, with the scalars and the inputs that it reads.</summary>
internal sealed class KernelProgram
{
    private readonly (MeanFormula Formula, TimeMean[] Means)[] _scalars;
    private readonly int[] _timed;
    private readonly double[] _means;

    /// <param name="outputs">Lowered formulas, and the arrays that they go to.</param>
    /// <param name="indexed">Whether the kernel is for irregular nodes, not for runs.</param>
    /// <param name="inputs">The inputs that the formulas have registered.</param>
    /// <param name="bits">The vector width.</param>
    public KernelProgram(IEnumerable<(Expr Formula, int Array)> outputs, bool indexed, Inputs inputs, int bits)
    {
        (Expr Formula, int Array)[] stores = [.. outputs];
        Instruction AtSlot(int array, int slot)
        {
            (int line, int along) = indexed ? (slot, 0) : inputs.Layout.Regular.LineOf(slot);
            return new Instruction(Source.Node, default, array, line, along);
        }

        var builder = new TapeBuilder(
            Lowering.Resolve(Array.ConvertAll(stores, store => store.Formula)),
            node => !node.Has(Uses.U | Uses.Array),
            leaf => leaf.Kind switch
            {
                Kind.U => AtSlot(Arrays.Values, Tape.Centre),
                Kind.Neighbour => AtSlot(Arrays.Values, (int)leaf.Value),
                Kind.Irregular => new Instruction(Source.Irregular, default, (int)leaf.Tag!),
                _ => AtSlot((int)leaf.Tag!, (int)leaf.Value),
            });
        var tape = new Tape(builder.Code,
            [.. stores.Select(
                (store, k) =>
                    new Output(builder.Results[k], store.Array, indexed && store.Array >= Arrays.IrregularWeights))]);
        Writes = [.. stores.Select(store => inputs.Owner(store.Array)).OfType<Input>()];
        Kernel = Kernel.Compile(tape, indexed, bits, [.. builder.Functions]);
        Reads = [.. tape.Instructions.Where(step => step.Source is Source.Node or Source.Irregular)
            .Select(step => inputs.Owner(step.A))
            .OfType<Input>().Distinct()];
        _scalars = [.. builder.Scalars.Select(scalar => new MeanFormula(scalar, Uniforms.Symbols))
            .Select(scalar => (scalar, Array.ConvertAll(scalar.Means, mean => new TimeMean(mean, inputs.Extent))))];
        _timed = [.. Enumerable.Range(0, _scalars.Length).Where(k => builder.Scalars[k].Has(Uses.Time))];
        _means = new double[_scalars.Select(scalar => scalar.Means.Length).Append(0).Max()];
    }

    public Kernel Kernel { get; }

    public Input[] Reads { get; }

    /// <summary>The arrays that it fills, beyond those that every kernel knows.</summary>
    public Input[] Writes { get; }

    public bool UsesTime => _timed.Length > 0;

    public double[] Scalars(Lattice lattice, int level, Uniforms uniforms)
    {
        double[] values = new double[_scalars.Length];
        FillScalars(values, lattice, level, uniforms);
        return values;
    }

    public void FillScalars(double[] values, Lattice lattice, int level, Uniforms uniforms, bool onlyTimed = false)
    {
        Point spacings = lattice.Spacings(level);
        for (int n = 0; n < (onlyTimed ? _timed.Length : _scalars.Length); n++)
        {
            int k = onlyTimed ? _timed[n] : n;
            (MeanFormula formula, TimeMean[] means) = _scalars[k];
            for (int m = 0; m < means.Length; m++)
                _means[m] = means[m].Over(uniforms.Time, uniforms.Window);
            values[k] = uniforms.Evaluate(formula.Outer, spacings, _means.AsSpan(0, means.Length));
        }
    }
}

/// <summary>
/// One computation over all unknown nodes: a kernel for each class of them, compiled when first needed.
/// </summary>
internal sealed class Pass(Func<bool, KernelProgram> compile)
{
    private KernelProgram? _regular, _irregular;

    public KernelProgram For(bool irregular) => irregular ? _irregular ??= compile(true) : _regular ??= compile(false);
}
