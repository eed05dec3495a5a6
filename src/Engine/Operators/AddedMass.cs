namespace AdaptiveFd;

/// <summary>
/// Keeps curves from shrinking the explicit time step. A node with a short link or a small cell advances as if it had
/// more mass. Steady states are unchanged, and the scheme stays monotone.
/// </summary>
/// <remarks>
/// Beside a Dirichlet curve the node is held by the boundary value, and its lag is O(h²). A small cut cell borrows its
/// extra mass from its largest neighbour, so the total is conserved. It takes enough to need two steps for one of its
/// level.
/// </remarks>
internal static class AddedMass
{
    /// <summary>By irregular node, its own mass over the mass that it is given.</summary>
    public static void Fill(Mesh mesh, double[] inverse)
    {
        IrregularNodes nodes = mesh.Irregular;
        double[] mass = new double[nodes.Count];
        double[] needed = new double[nodes.Count];
        Span<double> weights = stackalloc double[nodes.Layout.Paired + mesh.Dimension];
        for (int r = 0; r < nodes.Count; r++)
        {
            DifferenceWeights.Second(nodes[r], mesh.Lattice, mesh.Lattice.Corners - 1, mesh.Shape.Symmetry, weights);
            double sum = 0, allowed = 0;
            foreach (double weight in weights[..nodes.Layout.Paired])
                sum += weight;
            for (int axis = 0; axis < mesh.Dimension; axis++)
                allowed += 4 / Math.Pow(mesh.Lattice.Spacing(nodes[r].Level, axis), 2);
            mass[r] = DifferenceWeights.Volume(nodes[r], mesh.Lattice);
            inverse[r] = LeastCutFraction(nodes[r], nodes.Layout);
            needed[r] = inverse[r] * mass[r] * sum / allowed;
        }

        for (int r = 0; r < nodes.Count; r++)
        {
            if (nodes[r].Cut is not null && needed[r] > mass[r])
                Borrow(nodes, r, mass, needed);
        }

        for (int r = 0; r < nodes.Count; r++)
            inverse[r] *= mass[r] > 0 ? DifferenceWeights.Volume(nodes[r], mesh.Lattice) / mass[r] : 1;
    }

    private static void Borrow(IrregularNodes nodes, int borrower, double[] mass, double[] needed)
    {
        int lender = borrower;
        for (int direction = 0; direction < nodes.Layout.Directions; direction++)
        {
            int other = nodes.NumberOf(nodes[borrower, direction].Index);
            if (other >= 0 && mass[other] - needed[other] > mass[lender] - needed[lender])
                lender = other;
        }

        mass[lender] = Math.Max(needed[lender], mass[lender] - (needed[borrower] - mass[borrower]));
        mass[borrower] = needed[borrower];
    }

    private static double LeastCutFraction(IrregularNode node, SlotLayout layout)
    {
        double Of(int slot) => node.CutFraction(slot) is > 0 and < 1 and double fraction ? fraction : 1;
        double least = 1;
        for (int pair = 0; 2 * pair < layout.Paired; pair++)
        {
            double product = Of(2 * pair) * Of((2 * pair) + 1);
            least = Math.Min(least, node.HasFluxAlong(pair) ? product * product : product);
        }

        for (int slot = layout.Paired; slot < layout.FirstWide; slot++)
            least = Math.Min(least, Of(slot));
        foreach (Point link in node.WideLinks ?? [])
            least = Math.Min(least, link.Length > 0 ? link.Length : 1);
        return least;
    }
}
