namespace AdaptiveFd;

/// <summary>The Laplacian's row at a node on the edge of a patch.</summary>
/// <param name="Offsets">By slot. One beyond a side of the box is mirrored in it.</param>
/// <param name="Weights">By pair, over the row's own diagonal.</param>
/// <param name="Diagonal">That diagonal, in units of a regular node's.</param>
internal sealed record EdgeRow(MultiIndex[] Offsets, float[] Weights, double Diagonal);

/// <summary>Those rows, by the pattern of the stencil. Several threads may ask for them at once.</summary>
internal sealed class EdgeRows(double[] axisWeights)
{
    private readonly EdgeRow?[] _rows = new EdgeRow?[NodeStencil.Patterns(axisWeights.Length)];

    public EdgeRow this[int pattern] => _rows[pattern]!;

    public EdgeRow Of(in NodeStencil stencil) => _rows[stencil.Pattern] ??= Build(stencil);

    private EdgeRow Build(NodeStencil stencil)
    {
        double Weight(int pair) => Math.Max(0, axisWeights
            .Select((weight, axis) => weight / Math.Pow(stencil.Step(axis), 2) * stencil.Coefficient(axis, pair))
            .Sum());
        MultiIndex Offset(int slot) => stencil.Offset(stencil.EndsAt(slot) ? Axes.Opposite(slot) : slot);

        double[] pairs = [.. Enumerable.Range(0, stencil.Pairs).Select(Weight)];
        double diagonal = 2 * pairs.Sum();
        return new EdgeRow(
            [.. Enumerable.Range(0, stencil.Slots).Select(Offset)],
            Array.ConvertAll(pairs, weight => (float)(weight / diagonal)),
            diagonal);
    }
}
