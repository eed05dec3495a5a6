namespace AdaptiveFd;

/// <summary>
/// The leaves of a mesh over which a formula is not smooth. The search goes down from the root cells and drops each one
/// that is smooth, so its cost grows with the outline of the features, and not with the number of nodes.
/// </summary>
/// <param name="All">Those that hold a jump or a steep part.</param>
/// <param name="Steep">Those that hold a steep part.</param>
/// <param name="StandsFor">That of the mesh.</param>
internal sealed record RoughLeaves(LeafSet All, LeafSet Steep, int StandsFor)
{
    private const int CellsPerChunk = 256;

    // A peak is averaged this many cells out, to where it is negligible. Values at points and means do not add up to
    // its integral if they meet on its flank.
    private const int PeakMargin = 4;

    /// <summary>The leaves in which the formula is to be averaged.</summary>
    public LeafSet WithFlanks => All | Steep.Widened(PeakMargin >> StandsFor);

    public static RoughLeaves Of(Roughness roughness, Mesh mesh, Interval time, Scrutiny scrutiny, Workspace work)
    {
        Tree tree = mesh.Grid.Tree;
        var all = new Region[tree.Finest + 1];
        var steep = new Region[tree.Finest + 1];
        Region open = tree.Cells(0);
        for (int level = 0; level <= tree.Finest; level++)
        {
            open -= mesh.CurveCells.Outside(level);
            Region split = tree.Split(level);
            (all[level], steep[level]) = Judge(open - split, level, scrutiny);
            if (mesh.StandsFor > 0 && scrutiny == Scrutiny.Corners && !steep[level].IsEmpty)
                (all[level], steep[level]) = ByParts(all[level], level, mesh.StandsFor);
            open = Judge(open & split, level, scrutiny == Scrutiny.Corners ? Scrutiny.Parts : scrutiny)
                .Rough.Children();
        }

        return new RoughLeaves(new LeafSet(tree, all), new LeafSet(tree, steep), mesh.StandsFor);

        (Region Rough, Region Steep) ByParts(Region cells, int level, int halvings)
        {
            if (halvings == 0)
                return Judge(cells, level, scrutiny);
            (Region rough, Region steep) = ByParts(cells.Children(), level + 1, halvings - 1);
            return (rough.Parents(), steep.Parents());
        }

        (Region Rough, Region Steep) Judge(Region cells, int level, Scrutiny question)
        {
            var numbers = new Numbering(cells, 0);
            var verdicts = new Verdict[numbers.End];
            work.ForRanges(verdicts.Length, (first, count) =>
            {
                Roughness own = roughness.Copy();
                numbers.Visit(first, count, (k, cell) =>
                    verdicts[k] = own.Judge(new SiteBox(mesh.Lattice.Cell(level, cell), time), question));
            }, CellsPerChunk);
            return (numbers.Where(k => verdicts[k].Axes != 0), numbers.Where(k => verdicts[k].Steep != 0));
        }
    }
}
