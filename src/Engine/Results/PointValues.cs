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

    /// <summary>
    /// The weighted sum over the points. Under a symmetry each counts for its whole circle or sphere.
    /// </summary>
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
        Symmetry symmetry = solution.Mesh.Shape.Symmetry;
        double sum = 0;
        for (int k = 0; k < rule.Count; k++)
            sum += rule.Weights[k] * _values[k] * (symmetry.Angle * symmetry.Area(rule.Sites[k][0]));
        return sum;
    }

    private double Read(int input, in Site site)
    {
        Point at = site.PointIn(solution.Mesh.Dimension);
        int array = input - PointFormula.FirstArray;
        if (input < PointFormula.U)
            return site[input];
        if (array < nodal.Reserved)
            return array < 0 ? interpolant.ValueAt(at) : Reserved!(array, at, interpolant.ValueAt(at));
        return nodal.Slopes.TryGetValue(array, out int axis)
            ? interpolant.SlopeAt(at, axis, nodal.Arrays[array])
            : interpolant.BlendAt(at, nodal.Arrays[array]);
    }
}
