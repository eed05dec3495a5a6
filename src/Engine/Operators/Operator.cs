namespace AdaptiveFd;

/// <summary>
/// The discrete operator: a scheme on a mesh. It holds the arrays that the kernels read, and runs them.
/// </summary>
internal sealed class Operator : IDisposable
{
    private readonly Dictionary<Input, (double, TimeWindow)> _filledAt = [];
    private readonly List<Array> _rented = [];
    private double[][] _arrays = new double[Arrays.FirstInput][];
    private bool _slopesSet, _isCorrected;
    private InterfaceDefects? _defects;

    /// <param name="scheme">The kernels.</param>
    /// <param name="mesh">The mesh.</param>
    /// <param name="work">The threads.</param>
    /// <param name="system">The operators of all unknowns, among which this one takes its place.</param>
    public Operator(Scheme scheme, Mesh mesh, Workspace work, Operator[]? system = null)
    {
        system ??= new Operator[scheme.Model.Unknowns.Names.Length];
        system[scheme.Model.Unknowns.Own] = this;
        Couplings = new CouplingArrays(system, scheme.Model.Unknowns.Own);
        Scheme = scheme;
        Mesh = mesh;
        Work = work;
        Boundary = new BoundaryData(scheme, mesh, mesh.Given, mesh.Faces);
        for (int axis = 0; axis < mesh.Dimension; axis++)
        {
            _arrays[Arrays.FluxSource + axis] = Own(work.Filled(mesh.Irregular.Count, 0.0));
            _arrays[Arrays.FluxRobin + axis] = Own(work.Filled(mesh.Irregular.Count, 0.0));
        }

        foreach (int first in Boundary.Gains)
        {
            Array.Resize(ref _arrays, scheme.Inputs.Count);
            for (int axis = 0; axis < mesh.Dimension; axis++)
                _arrays[first + axis] = Own(work.Filled(mesh.Irregular.Count, 0.0));
        }
    }

    public Scheme Scheme { get; }

    public Mesh Mesh { get; }

    public Workspace Work { get; }

    public BoundaryData Boundary { get; }

    public CouplingArrays Couplings { get; }

    private Input Corrections =>
        Scheme.Inputs.Owner(
            Scheme.Inputs.Of(Scheme.Inputs.CorrectsSlopes ? Quantity.SlopeFactors : Quantity.InterfaceDefects))!;

    public double[] this[int array] => _arrays[array];

    /// <summary>Sets one of the arrays that kernels know by number.</summary>
    public void Bind(int number, double[] array) => _arrays[number] = array;

    /// <summary>The arrays of a kernel, with the inputs that it reads up to date.</summary>
    public double[][] Prepare(KernelProgram program, in Uniforms now)
    {
        if (_arrays.Length < Scheme.Inputs.Count)
            Array.Resize(ref _arrays, Scheme.Inputs.Count);
        foreach (Input output in program.Writes)
            _arrays[output.First] ??= Own(Work.Pool.Rent<double>(output.IsByNode ? Mesh.Size : Mesh.Irregular.Count));
        foreach (Input input in program.Reads)
        {
            if (input.Quantity == Quantity.Coupling)
                _arrays[input.First] = Couplings[Coupling.Of(input.Formula)];
            else if (input.Quantity != Quantity.Gain)
                Fill(input, now);
        }

        return _arrays;
    }

    /// <summary>Takes the corrections to second order from some values.</summary>
    public void Correct(double[] u)
    {
        if (!Scheme.IsCorrected)
            return;

        _isCorrected = true;
        Array.Resize(ref _arrays, Math.Max(Corrections.First + Corrections.Count, _arrays.Length));
        Fill(Corrections, default);
        if (Scheme.Inputs.Interfaces is { } interfaces)
            (_defects ??= new InterfaceDefects(interfaces, Scheme.Model, Mesh, Work))
                .Fill(u, _arrays[Corrections.First]);
        else
            SlopeFactors.Fill(Mesh, u, ArraysOf(Corrections), Work);
    }

    /// <summary>Returns to the plain scheme.</summary>
    public void DropCorrections()
    {
        if (_isCorrected)
            _filledAt.Remove(Corrections);

        _isCorrected = false;
    }

    /// <summary>Brings the slopes of the flux conditions up to date.</summary>
    public void SetSlopes(double[] u, in Uniforms now)
    {
        if (!_slopesSet || Scheme.Model.SlopesChange)
            Boundary.SetSlopes(_arrays, u, now, Couplings);
        _slopesSet = true;
    }

    /// <summary>Runs a pass over all unknown nodes. The result is left as it is at the others.</summary>
    public void Sweep(Pass pass, double[] u, double[] result, Uniforms uniforms, bool keepSlopes = false) =>
        Mesh.Blocks.ForEach(Work.Team, Ready(pass, u, result, uniforms, keepSlopes));

    /// <summary>Prepares such a sweep, and returns what runs it on a block.</summary>
    public Action<Block> Ready(Pass pass, double[] u, double[] result, Uniforms uniforms, bool keepSlopes = false)
    {
        KernelProgram? regular = Mesh.Regular.Runs.Length > 0 ? pass.For(irregular: false) : null;
        KernelProgram? irregular = Mesh.Irregular.Count > 0 ? pass.For(irregular: true) : null;
        foreach (KernelProgram program in new[] { regular, irregular }.OfType<KernelProgram>())
            Prepare(program, uniforms);
        double[][] byLevel = [.. Mesh.Regular.ByLevel.Select(
            (runs, level) => runs.Length == 0 ? [] : regular!.Scalars(Mesh.Lattice, level, uniforms))];
        double[] scalars = irregular?.Scalars(Mesh.Lattice, 0, uniforms) ?? [];
        if (!keepSlopes)
            SetSlopes(u, uniforms);
        _arrays[Arrays.Values] = u;
        _arrays[Arrays.Result] = result;
        return block =>
        {
            regular?.Kernel.Sweep(
                _arrays, Mesh.Regular.Tables, byLevel[block.Level], Mesh.Regular.Runs.AsSpan(block.Runs));
            if (block.Irregular.Length > 0)
                irregular!.Kernel.Sweep(_arrays, Mesh.Irregular.Tables, scalars, [block.Irregular]);
        };
    }

    /// <summary>The active set of every node, in a rented buffer.</summary>
    public double[] ActiveSets(double[] u, Uniforms uniforms)
    {
        if (!Scheme.Traits.IsPointwiseFront)
        {
            double[] activeSets = Work.Filled(Mesh.Size, double.NaN);
            Sweep(Scheme.ActiveSet, u, activeSets, uniforms with { Tie = 1e-13 * Work.Range(u, Mesh.Size).Magnitude });
            return activeSets;
        }

        double[] result = Work.Pool.Rent<double>(Mesh.Size);
        KernelProgram program = Scheme.ActiveSet.For(irregular: false);
        double[] scalars = program.Scalars(Mesh.Lattice, 0, uniforms);
        double[][] arrays = Prepare(program, uniforms);
        arrays[Arrays.Values] = u;
        arrays[Arrays.Result] = result;
        Work.ForRanges(Mesh.Size, (first, count) => program.Kernel.Sweep(arrays, [], scalars, [new Run(first, count)]));
        foreach ((int node, _) in Mesh.Outsiders)
            result[node] = double.NaN;
        return result;
    }

    /// <summary>Explains a value that is not finite, in u or in what a pass made of it.</summary>
    public NumericalFailure Explain(double[] result, double[] u, double time)
    {
        int node = Mesh.FirstNonFinite(result);
        Point at = Mesh.PointOf(node);
        return NonFinite.Trace("The equation", Scheme.Model.Equation, at, time, double.IsFinite(u[node]) ? u[node] : 0)
            ?? new NumericalFailure(
                Scheme.Model.Time is null
                    ? $"The equation is not finite beside {at}."
                    : Invariant($"The solution is no longer finite at {at}, by t = {time:G6}."), Failure.NonFinite);
    }

    public void Dispose()
    {
        Couplings.Dispose();
        Work.Pool.Return([.. _rented]);
        _rented.Clear();
    }

    private T[] Own<T>(T[] buffer)
    {
        _rented.Add(buffer);
        return buffer;
    }

    private double[][] ArraysOf(Input input) => _arrays[input.First..(input.First + input.Count)];

    private void Fill(Input input, in Uniforms now)
    {
        if (_filledAt.TryGetValue(input, out (double, TimeWindow) filled)
            && (filled == now.OfArrays || !input.Formula.Has(Uses.Time)))
        {
            return;
        }

        for (int n = input.First; n < input.First + input.Count; n++)
            _arrays[n] ??= Own(Work.Pool.Rent<double>(input.IsByNode ? Mesh.Size : Mesh.Irregular.Count));

        InputArrays.Fill(input, Scheme.Model, Mesh, now.OfArrays, ArraysOf(input), Work);
        _filledAt[input] = now.OfArrays;
    }
}
