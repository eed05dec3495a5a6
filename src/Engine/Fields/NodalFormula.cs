namespace AdaptiveFd;

/// <summary>
/// A formula of position, time, u and the derivatives of u, whose derivatives and means have been taken at the nodes.
/// </summary>
internal sealed class NodalFormula : IDisposable
{
    private readonly Model _model;
    private readonly Mesh _mesh;
    private readonly Workspace _work;
    private readonly double[][] _unknowns;
    private readonly double[] _u;
    private readonly double _time;
    private readonly Dictionary<(Fingerprint, Derivative), Expr> _known = [];
    private readonly Dictionary<int, Expr> _others = [];

    /// <param name="model">The problem.</param>
    /// <param name="mesh">The mesh.</param>
    /// <param name="formula">The formula. It may load the first arrays, which the caller then supplies.</param>
    /// <param name="state">The values of all unknowns, their time, and what rents an array of dt(u).</param>
    /// <param name="work">The threads.</param>
    /// <param name="reserved">The number of those arrays.</param>
    public NodalFormula(
        Model model, Mesh mesh, Expr formula, (double[][] Unknowns, double Time, Func<double[]>? Rate) state,
        Workspace work,
        int reserved = 0)
    {
        if (Objection(formula, state.Rate is not null) is { } objection)
            throw new ProblemException(objection);
        _model = model;
        _mesh = mesh;
        _work = work;
        _unknowns = state.Unknowns;
        _u = _unknowns[model.Unknowns.Own];
        _time = state.Time;
        Arrays = [.. Enumerable.Repeat<double[]>([], reserved)];
        Reserved = reserved;
        Coordinates space = model.Coordinates;
        formula = formula.Replace(node => node.Tag is Term || node.Kind == Kind.Tensor, node =>
            (node.Tag as Term)?.Smooth(node.Args[0], space) ?? Tensor.Of(node).Written());
        Outer = formula.Fold<Expr>(
            node => !node.Has(Uses.Terms | Uses.Mean | Uses.Coupling) || node.Kind.IsMean(), (node, a) =>
                node.Kind switch
        {
            Kind.Mean or Kind.Jump => MeanOf(node),
            Kind.Coupling => Of(Coupling.Of(node)),
            _ when a.Length == 0 => node,
            _ when node.Kind.IsFirst() => Slope(a[0], node.Kind.Axis()),
            _ when node.Kind.IsSecond() && a.Length == 1 => Of(a[0], Derivative.Second(node.Kind.Axis())),
            _ when node.Kind.IsSecond() => Along(node.Kind.Axis(), a[1], a[0]),
            Kind.Drift => space.Sum(axis => Along(axis, a[1], a[2])) + (a[3].IsNumber(1) ? 0 : a[1] * Radial(a[2])),
            Kind.Norm => space.Length(axis => Slope(a[0], axis)),
            Kind.Laplacian => Laplacian(a[0]),
            Kind.Div => (a[1] * Laplacian(a[0])) + space.Sum(axis => Slope(a[1], axis) * Slope(a[0], axis)),
            Kind.Dt => Load(state.Rate!()),
            _ => node.With(a),
        });
    }

    /// <summary>The formula over u and the arrays.</summary>
    public Expr Outer { get; }

    public List<double[]> Arrays { get; }

    public int Reserved { get; }

    /// <summary>By array that holds a first derivative of u itself, its axis.</summary>
    public Dictionary<int, int> Slopes { get; } = [];

    /// <summary>The formula that loads an array.</summary>
    public static Expr Array(int number) => new(Kind.Node, default, [], Tape.Centre, number);

    /// <summary>Why a formula cannot be evaluated at the nodes, or null.</summary>
    public static string? Objection(Expr formula, bool hasRate) =>
        formula.Nodes().Find(node => node.Kind is Kind.Dn or Kind.Grad or Kind.Hessian
            || (node.Kind == Kind.Dt && !node.IsDeferred && !(hasRate && node.Args[0].Kind is Kind.U or Kind.Unknown)))
                is { } term
            ? $"{term.Describe()} has no value at the nodes of this problem."
            : null;

    /// <summary>The values at all entries, in a rented buffer.</summary>
    public double[] Values()
    {
        double[] values = Values(Outer);
        if (!Outer.Has(Uses.U | Uses.Array) || _work.Range(values, _mesh.Size).IsFinite)
            return values;

        // A limit is taken of data alone, so each coefficient is evaluated by itself.
        _work.Pool.Return(values);
        Expr Gather(Expr sum)
        {
            var form = new LinearForm(sum, Uses.U | Uses.Array);
            return form.Terms.Aggregate(form.Rest, (total, term) => total + (term.Coefficient * term.Atom));
        }

        return Values(Gather(Outer).Replace(
            node => node.Has(Uses.Position) && !node.Has(Uses.U | Uses.Array), data => Load(Values(data))));
    }

    public void Dispose() => _work.Pool.Return([.. Arrays.Skip(Reserved)]);

    private double[] Values(Expr pointwise)
    {
        double[] values = _work.Pool.Rent<double>(_mesh.Size);
        _mesh.Evaluate(new PointFormula(pointwise), _time, values, _work, _u, Arrays);
        return values;
    }

    private Expr Load(double[] array)
    {
        Arrays.Add(array);
        return Array(Arrays.Count - 1);
    }

    private Expr MeanOf(Expr mean)
    {
        if (!mean.Has(Uses.Position))
            return mean.Pointwise();
        double[] values = _work.Pool.Rent<double>(_mesh.Size);
        new NodeMeans(_model, _mesh, _work).Fill(mean, _time, default, values);
        return Load(values);
    }

    private Expr Of(Expr f, Derivative derivative)
    {
        if (f.IsConstant)
            return 0;
        if (_known.TryGetValue((f.Id, derivative), out Expr? load))
            return load;
        double[] values = f.Kind == Kind.U ? _u : Values(f);
        load = _known[(f.Id, derivative)] = Load(Derivatives.Field(_mesh, values, derivative, _work));
        if (values != _u)
            _work.Pool.Return(values);
        else if (derivative.Order == 1)
            Slopes[Arrays.Count - 1] = derivative.Axis;
        return load;
    }

    private Expr Slope(Expr f, int axis) => Of(f, Derivative.First(axis));

    private Expr Along(int axis, Expr k, Expr f) =>
        (k * Of(f, Derivative.Second(axis))) + (Slope(k, axis) * Slope(f, axis));

    private Expr Radial(Expr f) => _model.Coordinates.RadialPart(() => Slope(f, 0), () => Of(f, Derivative.Second(0)));

    private Expr Laplacian(Expr f) => _model.Coordinates.Sum(axis => Of(f, Derivative.Second(axis))) + Radial(f);

    // The meshes of the unknowns share their nodes, and differ only in the entries beyond them.
    private Expr Of(Coupling coupling)
    {
        if (coupling.IsSlope)
            return Slope(Of(new Coupling(coupling.Unknown)), coupling.Axis);
        if (coupling.Unknown == _model.Unknowns.Own)
            return Formula.U;
        if (_others.TryGetValue(coupling.Unknown, out Expr? load))
            return load;

        double[] values = _work.Filled(_mesh.Size, _unknowns[coupling.Unknown][0]);
        _work.Copy(_unknowns[coupling.Unknown], values, _mesh.Grid.Count);
        return _others[coupling.Unknown] = Load(values);
    }
}
