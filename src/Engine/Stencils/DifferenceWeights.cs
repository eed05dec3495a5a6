namespace AdaptiveFd;

/// <summary>
/// The weights of an irregular node. A pair of links with the cut fractions p and m, along a vector v, has the
/// differences <c>(v·∇)²u ≈ 2/(p + m)·(Δ₊/p + Δ₋/m)</c> and <c>v·∇u ≈ (m/p·Δ₊ − p/m·Δ₋)/(p + m)</c>, where Δ is the
/// rise of u along a link. Both are exact for quadratics. On a side with a flux, the missing link mirrors the other
/// one, and the slope q corrects it. The node's <see cref="NodeStencil"/> combines the pairs.
/// </summary>
internal static class DifferenceWeights
{
    /// <summary>The weights in a sum of second derivatives.</summary>
    /// <param name="node">The node.</param>
    /// <param name="lattice">Its lattice.</param>
    /// <param name="axes">The set of axes that is summed over.</param>
    /// <param name="symmetry">How the volume grows with the first coordinate, if the sum is a divergence.</param>
    /// <param name="weights">Those of the rises by slot, and at its end those of the outward slopes by axis.</param>
    [MethodImpl(AggressiveOptimization)]
    public static void Second(in IrregularNode node, Lattice lattice, int axes, Symmetry symmetry, Span<double> weights)
    {
        weights.Clear();
        if (node.Cut is not null)
        {
            Balance(node, lattice, axes, symmetry, weights);
            return;
        }

        NodeStencil stencil = node.Stencil;
        for (int axis = 0; axis < lattice.Dimension; axis++)
        {
            double length = stencil.Step(axis) * lattice.Spacing(node.Level, axis);
            for (int pair = 0; pair < stencil.Pairs && axes.Has(axis); pair++)
            {
                if (stencil.Coefficient(axis, pair) is not 0 and double coefficient)
                    AddPair(node, pair, coefficient / (length * length), length, weights);
            }
        }
        if (symmetry.IsRadial)
            WeighByRadius(node, lattice, symmetry, weights);

        // At the limit of the scale padding the weights of the odd axes are 0, and rounding must not make them
        // negative.
        for (int slot = 0; slot < 2 * lattice.Dimension && stencil.IsHanging && axes == lattice.Corners - 1; slot++)
            weights[slot] = Math.Max(0, weights[slot]);
    }

    /// <summary>
    /// The weights of the rises in the central difference along an axis, and last that of the outward slope.
    /// </summary>
    public static void Central(in IrregularNode node, Lattice lattice, int axis, Span<double> weights)
    {
        weights.Clear();
        if (node.HasFluxAlong(axis))
        {
            weights[^1] = node.HasFlux(2 * axis) ? 1 : -1;
            return;
        }
        for (int pair = 0; pair < node.Stencil.Pairs; pair++)
        {
            double scale =
                node.Stencil.Share(axis, pair) / (node.Stencil.Step(axis) * lattice.Spacing(node.Level, axis));
            double p = node.CutFraction(2 * pair), m = node.CutFraction((2 * pair) + 1);
            if (scale == 0)
                continue;
            weights[2 * pair] = p == 0 ? 0 : m == 0 ? scale / p : scale * m / (p * (p + m));
            weights[(2 * pair) + 1] = m == 0 ? 0 : p == 0 ? -scale / m : -scale * p / (m * (p + m));
        }
    }

    /// <summary>
    /// What a cut cell lacks where the axes diffuse unequally. If b is the largest coefficient, the flux through a
    /// facet is <c>b·q − Σ (b − aᵢ)·nᵢ·uᵢ</c>, which is monotone if each slope uᵢ is taken inward, and first order.
    /// These are the weights of the rises by direction, and then of the outward slopes by axis, per unit of b − aᵢ.
    /// </summary>
    public static void Oblique(in IrregularNode node, Lattice lattice, Span<double> weights)
    {
        weights.Clear();
        foreach (Facet facet in node.Cut?.Facets ?? [])
        {
            for (int axis = 0; axis < lattice.Dimension; axis++)
            {
                double normal = facet.Normal[axis], share = facet.Area / node.Cut!.Volume;
                int inward = Axes.Direction(axis, up: !(normal > 0));
                if (node.CutFraction(inward) == 0)
                    continue;
                weights[inward] += share * Math.Abs(normal)
                    / (node.CutFraction(inward) * lattice.Spacing(node.Level, axis));
                weights[(2 * lattice.Dimension) + axis] += share * normal * normal;
            }
        }
    }

    /// <summary>The weight of a rise in the one-sided difference of a direction.</summary>
    public static double OneSided(in IrregularNode node, Lattice lattice, double cutFraction, int direction)
    {
        double length = (node.Stencil.IsFine(direction) ? 1 : 2) * lattice.Spacing(node.Level, Axes.Of(direction));
        return cutFraction == 0 ? 0 : 1.0 / node.Stencil.NearestCount(direction) / (cutFraction * length);
    }

    /// <summary>
    /// The volume by which a node's Laplacian is to be multiplied, for its weights to be nearly symmetric.
    /// </summary>
    public static double Volume(in IrregularNode node, Lattice lattice)
    {
        double volume = lattice.CellVolume(node.Level);
        for (int axis = 0; axis < lattice.Dimension; axis++)
            volume *= Math.Min(2, node.Stencil.Step(axis))
                * (node.CutFraction(2 * axis) + node.CutFraction((2 * axis) + 1)) / 2;
        return node.Cut?.Volume ?? volume;
    }

    private static void AddPair(in IrregularNode node, int pair, double scale, double length, Span<double> weights)
    {
        int up = 2 * pair, down = up + 1;
        double p = node.CutFraction(up), m = node.CutFraction(down);
        if (p > 0 && m > 0)
        {
            weights[up] += 2 * scale / (p * (p + m));
            weights[down] += 2 * scale / (m * (p + m));
        }
        else if (p + m > 0 && node.HasFlux(p > 0 ? down : up))
        {
            weights[p > 0 ? up : down] += 2 * scale / ((p + m) * (p + m));
            weights[^(node.Stencil.Dimension - pair)] += 2 * scale * length / (p + m);
        }
    }

    // Each link is weighed by the area at its middle, over the mean area in the node's cell.
    private static void WeighByRadius(in IrregularNode node, Lattice lattice, Symmetry symmetry, Span<double> weights)
    {
        double x = lattice.Coordinate(node.Level, 0, node.Place.I), h = lattice.Spacing(node.Level, 0);
        double outer = node.Stencil.Step(0) * node.CutFraction(0), inner = node.Stencil.Step(0) * node.CutFraction(1);
        double mean =
            symmetry.MeanArea(x + (node.HasFluxAlong(0) ? (outer - inner) * h / 4 : 0), (outer + inner) * h / 2);
        for (int slot = 0; slot < node.Stencil.Slots && mean > 0; slot++)
        {
            if (node.Stencil.Offset(slot).I is int steps and not 0)
                weights[slot] *= symmetry.Area(x + (steps * h * node.CutFraction(slot) / 2)) / mean;
        }
        weights[^lattice.Dimension] *= mean > 0 ? symmetry.Area(x) / mean : 0;
    }

    private static void Balance(
        in IrregularNode node, Lattice lattice, int axes, Symmetry symmetry, Span<double> weights)
    {
        CutCell cut = node.Cut!;
        double volume = cut.Volume * symmetry.MeanArea(cut.Centroid.X, cut.Volume);
        for (int direction = 0; direction < 2 * lattice.Dimension; direction++)
        {
            double length = node.CutFraction(direction) * lattice.Spacing(node.Level, Axes.Of(direction));
            if (length > 0 && axes.Has(Axes.Of(direction)))
                weights[direction] =
                    cut.Aperture(direction) * symmetry.Area(cut.FaceRadius(direction)) / (length * volume);
        }
        foreach (Facet facet in cut.Facets)
        {
            double share = facet.Area * symmetry.Area(facet.Middle.X) / volume;
            for (int axis = 0; axis < lattice.Dimension; axis++)
                weights[^(lattice.Dimension - axis)] += axes.Has(axis)
                    ? share * facet.Normal[axis] * facet.Normal[axis]
                    : 0;
        }
    }
}
