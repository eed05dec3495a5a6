namespace AdaptiveFd;

/// <summary>
/// The stages of all unknowns on one tree. The drivers hold these, whether there is one unknown or several.
/// </summary>
internal sealed class Stages : IReadOnlyList<Stage>, IDisposable
{
    private readonly Stage[] _parts;
    private CoupledSolver? _linear;

    /// <summary>Starts from the solution of other stages, or else from 0.</summary>
    public Stages(StageSetup[] setups, Mesh[] meshes, Stages? from = null)
        : this(Build(setups, meshes, from))
    {
    }

    private Stages(Stage[] parts)
    {
        _parts = parts;
        foreach (Stage part in parts)
            part.Siblings = parts;
    }

    public int Count => _parts.Length;

    /// <summary>That of the first unknown. All have its grid and its domain.</summary>
    public Mesh Mesh => _parts[0].Mesh;

    public Tree Tree => _parts[0].Tree;

    public Workspace Work => _parts[0].Work;

    public Journal Journal => _parts[0].Journal;

    /// <summary>Whether the rows have weights beyond those on their own unknown's values.</summary>
    public bool AreCoupled => Count > 1 || _parts[0].Model.Equation.Has(Uses.Coupling);

    /// <summary>By unknown.</summary>
    public double[][] Values
    {
        get => Map(part => part.Values);
        set => Array.ForEach(_parts, part => part.Values = value[part.Model.Unknowns.Own]);
    }

    public CoupledSolver Linear =>
        _linear ??= new CoupledSolver(Map(part => part.Linear), _parts[0].Setup.Linear, _parts[0].Setup.Memory);

    public Stage this[int unknown] => _parts[unknown];

    public T[] Map<T>(Converter<Stage, T> map) => Array.ConvertAll(_parts, map);

    public void ForEach(Action<Stage> job) => Array.ForEach(_parts, job);

    /// <summary>Copies of vectors on these meshes, in rented buffers.</summary>
    public double[][] Clone(double[][] vectors) =>
        [.. _parts.Zip(vectors, (part, vector) => Work.Clone(vector, part.Mesh.Size))];

    /// <summary>Vectors of these meshes on those of other stages, in rented buffers.</summary>
    public double[][] Carry(double[][] vectors, Stages target) =>
        [.. _parts.Select((part, k) => part.Carry(vectors[k], target[k].Mesh))];

    /// <summary><c>y += factor·x</c>.</summary>
    public void AddScaled(double[][] x, double factor, double[][] y)
    {
        for (int k = 0; k < Count; k++)
            Work.AddScaled(x[k], factor, y[k], _parts[k].Mesh.Size);
    }

    /// <summary>Overwrites the values.</summary>
    public void Take(double[][] values)
    {
        for (int k = 0; k < Count; k++)
            Work.Copy(values[k], _parts[k].Values, _parts[k].Mesh.Size);
    }

    public void Return(double[][]? vectors) => Work.Pool.Return([.. vectors ?? []]);

    /// <summary>Writes the values that the boundaries and the pins give.</summary>
    public void SetGiven(Uniforms now) => ForEach(part => part.Operator.Boundary.SetValues(part.Values, now));

    /// <summary>
    /// Binds what an implicit step takes for the past: its history, and the values one and two steps ago.
    /// </summary>
    public void BindPast(double[][] history, double[][]? earlier = null, double[][]? earliest = null)
    {
        foreach ((int k, Stage part) in _parts.Index())
        {
            part.Operator.Couplings.History = history;
            part.Operator.Bind(Arrays.History, history[k]);
            part.Operator.Bind(Arrays.Earlier, (earlier ?? history)[k]);
            part.Operator.Bind(Arrays.Earliest, (earliest ?? earlier ?? history)[k]);
        }
    }

    /// <summary>A view of the same meshes and operators with other values. It is not to be disposed of.</summary>
    public Stages With(double[][] values) => new([.. _parts.Zip(values, (part, own) => part.With(own))]);

    /// <inheritdoc cref="Stage.Rebind"/>
    public void Rebind(StageSetup[] setups)
    {
        _linear?.Dispose();
        _linear = null;
        var system = new Operator[Count];
        ForEach(part => part.Rebind(setups[part.Model.Unknowns.Own], system));
    }

    /// <inheritdoc cref="LinearSolver.Forget"/>
    public void Forget()
    {
        _linear?.Forget();
        ForEach(part => part.Linear.Forget());
    }

    /// <inheritdoc cref="Stage.ReleaseSolver"/>
    public void ReleaseSolver()
    {
        _linear?.Dispose();
        _linear = null;
        ForEach(part => part.ReleaseSolver());
    }

    public void Dispose()
    {
        ReleaseSolver();
        ForEach(part => part.Dispose());
    }

    public IEnumerator<Stage> GetEnumerator() => _parts.AsEnumerable().GetEnumerator();

    System.Collections.IEnumerator System.Collections.IEnumerable.GetEnumerator() => GetEnumerator();

    private static Stage[] Build(StageSetup[] setups, Mesh[] meshes, Stages? from)
    {
        var system = new Operator[setups.Length];
        return [.. setups.Select((setup, k) => new Stage(setup, meshes[k], from?[k], system))];
    }
}
