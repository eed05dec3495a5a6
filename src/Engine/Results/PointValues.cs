namespace AdaptiveFd;

/// <summary>A formula of u and its derivatives at the points of a rule. One thread at a time may use it.</summary>
/// <param name="solution">The solution.</param>
/// <param name="nodal">The formula, whose arrays have been continued to the nodes outside.</param>
/// <param name="formula">Its outer part.</param>
/// <param name="interpolant">The solution between the nodes.</param>
internal sealed class PointValues(Snapshot solution, NodalFormula nodal, PointFormula formula, Interpolant interpolant)
{
    private double[] _values = [];

    /// <summary>Gives a reserved array of the formula at a point, from the array's number and the value of u.</summary>
    public Func<int, Point, double, double>? Reserved { get; set; }

    /// <summary>The weighted sum over the points. In an axisymmetric problem each counts for its whole circle.</summary>
    public double Sum(Samples rule)
    {
        if (_values.Length < rule.Count)
            _values = new double[2 * rule.Count];
        formula.Evaluate(
            (input, first, values) =>
            {
                for (int k = 0; k < values.Length; k++)
                    values[k] = Read(input, rule.Sites[first + k]);
            },
            0,
            _values.AsSpan(0, rule.Count));
        double sum = 0;
        for (int k = 0; k < rule.Count; k++)
            sum += rule.Weights[k] * _values[k] * (solution.Mesh.Shape.Axisymmetric ? Math.Tau * rule.Sites[k][0] : 1);
        return sum;
    }

    private double Read(int input, in Site site)
    {
        (double x, double y) = site.Point;
        int array = input - PointFormula.FirstArray;
        if (input < PointFormula.U)
            return site[input];
        if (array < nodal.Reserved)
            return array < 0 ? interpolant.ValueAt(x, y) : Reserved!(array, site.Point, interpolant.ValueAt(x, y));
        if (nodal.Slopes.TryGetValue(array, out int quantity))
            return interpolant.DerivativeAt(x, y, quantity, nodal.Arrays[array]);
        CellRun leaf = solution.Mesh.Grid.LeafAt(x, y);
        Box cell = solution.Mesh.Lattice.Cell(leaf.Level, leaf.Cells.Start, leaf.Cells.Row);
        return Interpolant.Blend(nodal.Arrays[array], leaf, (x - cell.Left) / cell.Width, (y - cell.Bottom) / cell.Height);
    }
}
