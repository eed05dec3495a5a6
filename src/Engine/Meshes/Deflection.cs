namespace AdaptiveFd;

/// <summary>
/// The one-sided difference toward a curve with a flux condition. The condition gives it from the slope along the other axis:
/// toward the east, <c>uₓ = (q − n_y·u_y)/nₓ</c>. With u_y taken inward, that is monotone.
/// </summary>
internal static class Deflection
{
    // A curve that is nearly parallel to the arm would give an unbounded weight.
    private const double LeastNormal = 0.02;

    /// <summary>
    /// Deflects the missing arms of a row, and adds the faces at which a row without a cut cell takes its slopes.
    /// </summary>
    public static void Apply(Model model, Lattice lattice, ref Row row, int number, Span<Arm> nearest, List<Face> faces)
    {
        ReadOnlySpan<Arm> whole = [.. nearest];
        for (int direction = 0; direction < 4; direction++)
        {
            int axis = direction / 2;
            if (whole[2 * direction].Reach > 0 || row.Star.EndsAt(direction)
                || Find(model, lattice, row, direction) is not { } chord)
                continue;
            (double along, double across) = axis == 0 ? (chord.NormalX, chord.NormalY) : (chord.NormalY, chord.NormalX);
            int inward = 2 - (2 * axis) + (across > 0 ? 1 : 0);
            Arm arm = whole[2 * inward];
            double stretch =
                RowWeights.OneSided(row, lattice, new Arm(0, 1), direction) / RowWeights.OneSided(row, lattice, arm, inward);
            nearest[2 * direction] = arm.Reach == 0 || row.Star.Spans(inward)
                ? new Arm(row.Node, double.PositiveInfinity)
                : new Arm(arm.End, stretch * Math.Max(Math.Abs(along), LeastNormal) / Math.Abs(across));
            nearest[(2 * direction) + 1] = new Arm(row.Node, 0);
            if (row.Cut is null && !(row.Secants?[direction ^ 1] > 0) && !row.HasFlux(direction ^ 1))
                faces.Add(new Face(number, chord.Boundary, chord.Middle, 1 - axis, axis, 0));
            (row.Secants ??= new double[4])[direction] = 1 / Math.Max(Math.Abs(along), LeastNormal);
        }
    }

    // The piece of a flux curve that lies in a direction, or null.
    private static Chord? Find(Model model, Lattice lattice, in Row row, int direction)
    {
        double sign = 1 - (2 * (direction % 2));
        double Facing(Chord chord) => sign * chord.Length * (direction < 2 ? chord.NormalX : chord.NormalY);
        if (row.Cut is { } cut)
            return cut.Chords.MaxBy(Facing) is var best && Facing(best) > 0 ? best : null;

        (int i, int j) = row.Star.NearestArm(direction, 0);
        Point from = new(lattice.X(row.Level, row.I), lattice.Y(row.Level, row.J));
        Point to = new(lattice.X(row.Level, row.I + i), lattice.Y(row.Level, row.J + j));
        if (!model.IsFirstOrder || !(model.Shape.Inside.At(to.X, to.Y) > 0))
            return null;
        Point at = Crossing.Along(from, to, Crossing.Root(model.Shape.Inside, from, to));
        Curve curve = model.Shape.CurveAt(at.X, at.Y);
        double dx = 1e-3 * lattice.Hx(row.Level), dy = 1e-3 * lattice.Hy(row.Level);
        double x = (curve.LevelSet.At(at.X + dx, at.Y) - curve.LevelSet.At(at.X - dx, at.Y)) / dx;
        double y = (curve.LevelSet.At(at.X, at.Y + dy) - curve.LevelSet.At(at.X, at.Y - dy)) / dy, length = double.Hypot(x, y);
        return model.Rules[curve.Boundary]!.Source is not null && length > 0
            ? new Chord(curve.Boundary, at, 1, x / length, y / length)
            : null;
    }
}
