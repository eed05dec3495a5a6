namespace AdaptiveFd;

/// <summary>
/// The cells of a tree that lie wholly outside a level set's domain, and those that its curve may cut.
/// </summary>
internal sealed class CurveCells
{
    private readonly Region[] _outside, _cut;

    public CurveCells(Tree tree, Expr levelSet, Workspace work)
    {
        _outside = new Region[tree.Finest + 1];
        _cut = new Region[tree.Finest + 1];
        CellSearch? search = levelSet.IsNumber(-1) ? null : new CellSearch(levelSet, tree.Lattice, work);
        for (int level = 0; level <= tree.Finest; level++)
        {
            Region Inherited(Region[] sets) => (sets[level - 1] & tree.Split(level - 1)).Children();
            (_outside[level], _cut[level]) = search?.Classify(
                level == 0 ? tree.Cells(0) : Inherited(_cut), level, zeroIsOpen: true)
                ?? (Region.Empty, Region.Empty);
            if (level > 0)
                _outside[level] |= Inherited(_outside);
        }
    }

    public Region Outside(int level) => _outside[level];

    public Region Cut(int level) => _cut[level];

    /// <summary>The nodes of a level whose stencils may reach the curve.</summary>
    public Region Near(int level, Lattice lattice) => level == 0
        ? lattice.AllCells(0).Corners()
        : lattice.Widen(_cut[level - 1], level - 1, lattice.Padding + MultiIndex.All(1, lattice.Dimension))
            .Children().Corners();
}
