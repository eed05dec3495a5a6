namespace AdaptiveFd;

/// <summary>
/// The weights of a row. A pair of arms with reaches p and m, along a vector v, has the differences
/// <c>(v·∇)²u ≈ 2/(p + m)·(Δ₊/p + Δ₋/m)</c> and <c>v·∇u ≈ (m/p·Δ₊ − p/m·Δ₋)/(p + m)</c>, where Δ is the rise of u along an arm.
/// Both are exact for quadratics. On a side with a flux, the missing arm mirrors the other one, and the slope q corrects it.
/// </summary>
internal static class RowWeights
{
    /// <summary>The weights of the rises in a second-order term, and those of the outward slopes across x and y.</summary>
    /// <param name="row">The row.</param>
    /// <param name="mesh">Its mesh.</param>
    /// <param name="term">Dxx, Dyy, or either of the two that have both.</param>
    /// <param name="weights">One per slot, and then the two for the slopes.</param>
    [MethodImpl(AggressiveOptimization)]
    public static void Second(in Row row, Mesh mesh, Kind term, Span<double> weights)
    {
        weights.Clear();
        double hx = mesh.Lattice.Hx(row.Level), hy = mesh.Lattice.Hy(row.Level);
        bool radial = mesh.Shape.Axisymmetric && term is Kind.Laplacian or Kind.Div;
        if (row.Cut is not null)
        {
            Balance(row, hx, hy, term, radial, weights);
            return;
        }

        Star star = row.Star;
        for (int axis = term == Kind.Dyy ? 1 : 0; axis < (term == Kind.Dxx ? 1 : 2); axis++)
        {
            double length = star.Step(axis) * (axis == 0 ? hx : hy), scale = 1 / (length * length);
            AddPair(row, 2 * axis, star.Across == axis ? scale / 2 : scale, length, weights);
            if (star.Across != axis)
                continue;
            AddPair(row, 4, scale / 2, length, weights);
            AddPair(row, 2 - (2 * axis), -scale, length, weights);
        }

        if (radial)
            WeighByRadius(row, mesh.Lattice.X(row.Level, row.I), hx, weights);
        if (term is Kind.Laplacian or Kind.Div && star.IsHanging)
        {
            // At the limit of the scale padding these weights are 0, and rounding must not make them negative.
            for (int slot = 0; slot < 4; slot++)
                weights[slot] = Math.Max(0, weights[slot]);
        }
    }

    /// <summary>The weights of the rises in the central difference along an axis, and then that of the outward slope.</summary>
    public static void Central(in Row row, double step, int axis, Span<double> weights)
    {
        weights.Clear();
        double scale = (row.Star.Across == axis ? 0.5 : 1) / (row.Star.Step(axis) * step);
        for (int slot = 0; slot < row.Star.Arms; slot += 2)
        {
            double p = row.Arms[slot].Reach, m = row.Arms[slot + 1].Reach;
            if (row.Star.AxisOf(slot) != axis)
                continue;
            if (slot < 4 && (row.HasFlux(slot) || row.HasFlux(slot + 1)))
                weights[Star.Slots] = row.HasFlux(slot) ? 1 : -1;
            else if (p > 0 && m > 0)
                (weights[slot], weights[slot + 1]) = (scale * m / (p * (p + m)), -scale * p / (m * (p + m)));
            else
                (weights[slot], weights[slot + 1]) = (p > 0 ? scale / p : 0, m > 0 ? -scale / m : 0);
        }
    }

    /// <summary>
    /// What a cut cell lacks for <c>a·dxx(u) + b·dyy(u)</c>. With a &lt; b, the flux through a chord is
    /// <c>b·q − (b − a)·nₓ·uₓ</c>, which is monotone if uₓ is taken inward, and first order. These are the weights of the
    /// rises and of the two slopes, per unit of b − a along x, and of a − b along y.
    /// </summary>
    public static void Oblique(in Row row, Mesh mesh, Span<double> weights)
    {
        weights.Clear();
        foreach (Chord chord in row.Cut?.Chords ?? [])
        {
            for (int axis = 0; axis < 2; axis++)
            {
                double normal = axis == 0 ? chord.NormalX : chord.NormalY, share = chord.Length / row.Cut!.Area;
                double step = axis == 0 ? mesh.Lattice.Hx(row.Level) : mesh.Lattice.Hy(row.Level);
                int inward = (2 * axis) + (normal > 0 ? 1 : 0);
                if (row.Arms[inward].Reach == 0)
                    continue;
                weights[inward] += share * Math.Abs(normal) / (row.Arms[inward].Reach * step);
                weights[4 + axis] += share * normal * normal;
            }
        }
    }

    /// <summary>The weight of a rise in the one-sided difference of its direction.</summary>
    public static double OneSided(in Row row, Lattice lattice, Arm arm, int direction)
    {
        double length = (row.Star.IsFine(direction) ? 1 : 2) * (direction < 2 ? lattice.Hx(row.Level) : lattice.Hy(row.Level));
        return arm.Reach == 0 ? 0 : (row.Star.Spans(direction) ? 0.5 : 1) / (arm.Reach * length);
    }

    /// <summary>The area by which a row's Laplacian is to be multiplied, for its weights to be nearly symmetric.</summary>
    public static double Area(in Row row, Lattice lattice)
    {
        double cell = lattice.Hx(row.Level) * lattice.Hy(row.Level);
        return row.Cut?.Area ?? cell * Math.Min(2, row.Star.Step(0)) * Math.Min(2, row.Star.Step(1))
            * (row.Arms[0].Reach + row.Arms[1].Reach) * (row.Arms[2].Reach + row.Arms[3].Reach) / 4;
    }

    private static void AddPair(in Row row, int slot, double scale, double length, Span<double> weights)
    {
        double p = row.Arms[slot].Reach, m = row.Arms[slot + 1].Reach;
        if (p > 0 && m > 0)
        {
            weights[slot] += 2 * scale / (p * (p + m));
            weights[slot + 1] += 2 * scale / (m * (p + m));
        }
        else if (p + m > 0 && slot < 4 && row.HasFlux(p > 0 ? slot + 1 : slot))
        {
            weights[p > 0 ? slot : slot + 1] += 2 * scale / ((p + m) * (p + m));
            weights[Star.Slots + (slot / 2)] += 2 * scale * length / (p + m);
        }
    }

    // Δu = div(x grad u)/x: each link is weighed by the radius at its middle, over the mean radius of the node's cell.
    private static void WeighByRadius(in Row row, double x, double hx, Span<double> weights)
    {
        double mean = x + (row.HasFlux(0) || row.HasFlux(1) ? (row.Arms[0].Reach - row.Arms[1].Reach) * hx / 4 : 0);
        for (int slot = 0; slot < row.Star.Arms && mean > 0; slot++)
        {
            if (row.Star.Arm(slot).I is int steps and not 0)
                weights[slot] *= (x + (steps * hx * row.Arms[slot].Reach / 2)) / mean;
        }

        weights[Star.Slots] *= mean > 0 ? x / mean : 0;
    }

    private static void Balance(in Row row, double hx, double hy, Kind term, bool radial, Span<double> weights)
    {
        CutCell cut = row.Cut!;
        double volume = cut.Area * (radial ? cut.Centroid.X : 1);
        for (int slot = term == Kind.Dyy ? 2 : 0; slot < (term == Kind.Dxx ? 2 : 4); slot++)
        {
            if (row.Arms[slot].Reach > 0)
                weights[slot] =
                    cut.Aperture(slot) * (radial ? cut.FaceX(slot) : 1) / (row.Arms[slot].Reach * (slot < 2 ? hx : hy) * volume);
        }

        foreach (Chord chord in cut.Chords)
        {
            double share = chord.Length * (radial ? chord.Middle.X : 1) / volume;
            weights[Star.Slots] += term == Kind.Dyy ? 0 : share * chord.NormalX * chord.NormalX;
            weights[Star.Slots + 1] += term == Kind.Dxx ? 0 : share * chord.NormalY * chord.NormalY;
        }
    }
}
