namespace AdaptiveFd;

/// <summary>One unknown on one mesh, with the operator and the linear solver that belong to that mesh.</summary>
internal sealed class Stage : IDisposable
{
    private Jacobian? _jacobian;
    private LinearSolver? _linear;

    /// <param name="setup">What it shares with the other stages of its unknown.</param>
    /// <param name="mesh">The mesh.</param>
    /// <param name="from">The stage whose solution it starts from, or null to start from 0.</param>
    /// <param name="system">The operators of all unknowns, if there are several.</param>
    public Stage(StageSetup setup, Mesh mesh, Stage? from = null, Operator[]? system = null)
    {
        using Journal.Timing timing = setup.Journal.Time(Phase.Grid);
        Setup = setup;
        Operator = new Operator(setup.Scheme, mesh, setup.Work, system);
        Values = from is null ? setup.Work.Filled(mesh.Size, 0.0) : from.Carry(from.Values, mesh);
        Shift = from?.Shift ?? 0;
        IsBlank = from is null;
        Siblings = [this];
    }

    private Stage(Stage original, double[] values)
    {
        Setup = original.Setup;
        Operator = original.Operator;
        Values = values;
        Siblings = [this];
    }

    /// <summary>The stages of all unknowns, with this one among them.</summary>
    public Stage[] Siblings { get; set; }

    public StageSetup Setup { get; private set; }

    public Scheme Scheme => Setup.Scheme;

    public Model Model => Scheme.Model;

    public Workspace Work => Setup.Work;

    public Journal Journal => Setup.Journal;

    /// <summary>The range of its values.</summary>
    public Extent Range => Work.Range(Values, Mesh.Size);

    public Operator Operator { get; private set; }

    public Mesh Mesh => Operator.Mesh;

    public Tree Tree => Mesh.Grid.Tree;

    public double[] Values { get; set; }

    /// <summary>See <see cref="Uniforms.Shift"/>.</summary>
    public double Shift { get; set; }

    /// <summary>Whether it was made without values to start from, and has had no guess yet.</summary>
    public bool IsBlank { get; private set; }

    public Jacobian Jacobian => _jacobian ??= new Jacobian(Operator);

    public LinearSolver Linear =>
        _linear ??= new LinearSolver(Jacobian, Setup.Linear, Setup.Memory);

    /// <summary>
    /// Makes the first guess: 0, or for a smooth nonlinearity the mean of the given values, since 0 may lie outside its
    /// domain.
    /// </summary>
    public void Guess(double time)
    {
        Operator.Boundary.SetValues(Values, time);
        double mean = Scheme.Traits.NeedsLineSearch && Mesh.Given.Count > 0
            ? Mesh.Given.Average(given => Values[given.Index])
            : 0;
        Array.Fill(Values, mean, 0, Mesh.Size);
        Operator.Boundary.SetValues(Values, time);
        IsBlank = false;
    }

    /// <summary>A view of the same mesh and operator with other values. It is not to be disposed of.</summary>
    public Stage With(double[] values) => new(this, values);

    /// <summary>
    /// Nodal values of this mesh on another, in a rented buffer. They stay within the range that they have in the
    /// domain.
    /// </summary>
    public double[] Carry(double[] values, Mesh target)
    {
        Workspace work = Work;
        double[] result = work.Pool.Rent<double>(target.Size), source = values;
        if (Mesh.Outsiders.Count > 0)
        {
            source = work.Clone(values, Mesh.Size);
            Mesh.Extension.Apply(source);
        }

        Transfer.Interpolate(Mesh.Grid, source, target.Grid, result, work);
        int nodes = target.Grid.Count;
        result.AsSpan(nodes, target.Size - nodes).Fill(result[0]);
        if (source == values)
            return result;
        Extent range = work.Range(values, Mesh.Size);
        System.Numerics.Tensors.TensorPrimitives.Clamp(result.AsSpan(0, target.Size), range.Low, range.High, result);
        work.Pool.Return(source);
        target.ParkOutsiders(result);
        return result;
    }

    /// <summary>
    /// Copies the entries beyond the nodes into other values, which then hold nothing that a checkpoint lacks.
    /// </summary>
    public void ShareBoundaryPoints(double[] other) =>
        Array.Copy(Values, Mesh.Grid.Count, other, Mesh.Grid.Count, Mesh.BoundaryPoints.Count);

    /// <summary>Makes the operator read the present values of all unknowns.</summary>
    public Operator Coupled(double time)
    {
        Operator.Couplings.Follow(Array.ConvertAll(Siblings, sibling => sibling.Values), time);
        return Operator;
    }

    /// <summary>Runs a pass on the present values.</summary>
    public void Sweep(Pass pass, double[] result, Uniforms uniforms) =>
        Coupled(uniforms.Time).Sweep(pass, Values, result, uniforms);

    /// <summary>The active sets of the present values, in a rented buffer.</summary>
    public double[] ActiveSets(Uniforms uniforms) => Coupled(uniforms.Time).ActiveSets(Values, uniforms);

    /// <summary>A formula of the unknowns and their derivatives at the nodes, in a rented buffer.</summary>
    public double[] Evaluate(Expr formula, double time, Func<double[]>? rate = null)
    {
        double[][] unknowns = Array.ConvertAll(Siblings, sibling => sibling.Values);
        using var nodal = new NodalFormula(Model, Mesh, formula, (unknowns, time, rate), Work);
        return nodal.Values();
    }

    /// <summary>What errors are measured in, in a rented buffer: some values of u, or else their potential.</summary>
    public double[] Judged(double[] values, double time)
    {
        if (Scheme.Potential is null)
            return Work.Clone(values, Mesh.Size);
        double[] result = Work.Pool.Rent<double>(Mesh.Size);
        Mesh.Evaluate(Scheme.Potential, time, result, Work, values);
        return result;
    }

    /// <summary>The free boundary of the present values, or null if the equation has none.</summary>
    public Front? FindFront(Uniforms uniforms)
    {
        if (!Scheme.Traits.HasFreeBoundary)
            return null;
        double[] activeSets = ActiveSets(uniforms);
        var front = new Front(Mesh.Grid, activeSets, Work.Team);
        Work.Pool.Return(activeSets);
        return front;
    }

    /// <summary>
    /// Takes on a problem that differs in its data alone. The mesh, the values and the multigrid levels stay.
    /// </summary>
    public void Rebind(StageSetup setup, Operator[] system)
    {
        bool alike = setup.Scheme.Traits.HasRowsLike(Scheme.Traits)
            && (setup.Scheme.PotentialSlope is null) == (Scheme.PotentialSlope is null);
        Operator.Dispose();
        Setup = setup;
        Operator = new Operator(setup.Scheme, Mesh, setup.Work, system);
        if (alike)
            _jacobian?.Operator = Operator;
        else
            ReleaseSolver();
    }

    /// <summary>Returns the buffers of the linear solver, which a finer stage will want.</summary>
    public void ReleaseSolver()
    {
        _linear?.Dispose();
        _jacobian?.Dispose();
        _linear = null;
        _jacobian = null;
    }

    public void Dispose()
    {
        ReleaseSolver();
        Operator.Dispose();
        Work.Pool.Return(Values);
    }
}
