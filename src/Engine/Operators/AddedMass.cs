namespace AdaptiveFd;

/// <summary>
/// Keeps curves from shrinking the explicit time step. A row with a short arm or a small cell advances at a pace below 1,
/// as if it had more mass. Steady states are unchanged, and the scheme stays monotone.
/// </summary>
/// <remarks>
/// Beside a Dirichlet curve the node is held by the boundary value, and its lag is O(h²). A small cut cell borrows its
/// extra mass from its largest neighbour, so the total is conserved. It takes enough to need two steps for one of its level.
/// </remarks>
internal static class AddedMass
{
    public static void Fill(Mesh mesh, double[] pace)
    {
        var rowOf = new Dictionary<int, int>();
        double[] mass = new double[mesh.Rows.Length], needed = new double[mesh.Rows.Length];
        Span<double> weights = stackalloc double[Star.Slots + 2];
        for (int r = 0; r < mesh.Rows.Length; r++)
        {
            ref readonly Row row = ref mesh.Rows[r];
            double hx = mesh.Lattice.Hx(row.Level), hy = mesh.Lattice.Hy(row.Level), sum = 0;
            RowWeights.Second(row, mesh, Kind.Laplacian, weights);
            for (int slot = 0; slot < Star.Slots; slot++)
                sum += weights[slot];
            (rowOf[row.Node], mass[r], pace[r]) = (r, RowWeights.Area(row, mesh.Lattice), ShortestReach(mesh, r));
            needed[r] = pace[r] * mass[r] * sum / ((4 / (hx * hx)) + (4 / (hy * hy)));
        }

        for (int r = 0; r < mesh.Rows.Length; r++)
        {
            if (mesh.Rows[r].Cut is null || needed[r] <= mass[r])
                continue;
            int lender = r;
            for (int slot = 0; slot < 4; slot++)
            {
                if (rowOf.TryGetValue(mesh.Rows[r].Arms[slot].End, out int other)
                    && mass[other] - needed[other] > mass[lender] - needed[lender])
                    lender = other;
            }

            mass[lender] = Math.Max(needed[lender], mass[lender] - (needed[r] - mass[r]));
            mass[r] = needed[r];
        }

        for (int r = 0; r < mesh.Rows.Length; r++)
            pace[r] *= mass[r] > 0 ? RowWeights.Area(mesh.Rows[r], mesh.Lattice) / mass[r] : 1;
    }

    private static double ShortestReach(Mesh mesh, int r)
    {
        static double Of(Arm arm) => arm.Reach is > 0 and < 1 ? arm.Reach : 1;
        ref readonly Row row = ref mesh.Rows[r];
        double least = 1;
        for (int slot = 0; slot < Star.Slots; slot += 2)
        {
            double product = Of(row.Arms[slot]) * Of(row.Arms[slot + 1]);
            least = Math.Min(least, slot < 4 && (row.HasFlux(slot) || row.HasFlux(slot + 1)) ? product * product : product);
        }

        for (int slot = 0; slot < NearestArms.Count && mesh.Nearest.Length > 0; slot++)
            least = Math.Min(least, Of(mesh.Nearest[r][slot]));
        return least;
    }
}
