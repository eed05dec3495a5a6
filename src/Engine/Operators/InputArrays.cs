namespace AdaptiveFd;

/// <summary>Computes the inputs of a scheme on a mesh.</summary>
internal static class InputArrays
{
    public static void Fill(
        Input input, Model model, Mesh mesh, (double Time, TimeWindow Window) when, double[][] arrays, Workspace work)
    {
        double time = when.Time;
        switch (input.Quantity)
        {
            case Quantity.Data:
                mesh.Evaluate(new PointFormula(input.Formula), time, arrays[0], work);
                break;
            case Quantity.Mean:
                new NodeMeans(model, mesh, work).Fill(input.Formula, time, when.Window, arrays[0]);
                break;
            case Quantity.Links:
                new LinkMean(input.Formula, model, time, isSpeed: input.Term == Kind.Norm).Fill(mesh, arrays, work);
                break;
            case Quantity.InverseMass:
                AddedMass.Fill(mesh, arrays[0]);
                break;
            case Quantity.Potential:
                Array.Clear(arrays[0]);
                foreach (Face face in mesh.Faces.Where(face => model.Rules[face.Boundary]!.IsOfPotential))
                    arrays[0][face.Row] = 1;
                break;
            default:
                LinkMean? k = input.Formula.IsConstant
                    ? null
                    : new LinkMean(input.Formula, model, time, isSpeed: input.Term == Kind.Norm);
                work.ForRanges(mesh.Rows.Length, (first, count) => FillRows(input, k?.Copy(), mesh, first, count, arrays), 1024);
                if (k is not null && input.Quantity == Quantity.Second)
                    WeighSlopes(new SideMean(input.Formula, model), mesh, time, arrays);
                break;
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private static void FillRows(Input input, LinkMean? k, Mesh mesh, int first, int count, double[][] arrays)
    {
        Span<double> values = stackalloc double[arrays.Length];
        for (int r = first; r < first + count; r++)
        {
            ref readonly Row row = ref mesh.Rows[r];
            if (input.Quantity == Quantity.Second)
            {
                RowWeights.Second(row, mesh, input.Term, values);
                if (k is not null)
                    Weigh(row, mesh.Lattice, k, values);
            }
            else if (input.Quantity == Quantity.Speeds)
            {
                for (int slot = 0; slot < NearestArms.Count; slot++)
                    values[slot] = SpeedAlong(row, mesh, k!, mesh.Nearest[r][slot], row.Star.NearestArm(slot / 2, slot % 2));
            }
            else if (input.Quantity == Quantity.Oblique)
            {
                RowWeights.Oblique(row, mesh, values);
            }
            else if (input.Quantity == Quantity.Central)
            {
                RowWeights.Central(row, mesh.Lattice.Hx(row.Level), 0, values[..(Star.Slots + 1)]);
                RowWeights.Central(row, mesh.Lattice.Hy(row.Level), 1, values[(Star.Slots + 1)..]);
            }
            else
            {
                for (int slot = 0; slot < NearestArms.Count; slot++)
                    values[slot] = RowWeights.OneSided(row, mesh.Lattice, mesh.Nearest[r][slot], slot / 2);
                for (int direction = 0; direction < 4; direction++)
                {
                    values[NearestArms.Count + direction] = row.Secants?[direction] is > 0 and double secant ? secant
                        : row.HasFlux(direction) ? 1 : 0;
                    values[NearestArms.Count + 4 + direction] = row.Star.EndsAt(direction) && !row.HasFlux(direction) ? 1 : 0;
                }
            }

            for (int n = 0; n < values.Length; n++)
                arrays[n][r] = values[n];
        }
    }

    private static double SpeedAlong(in Row row, Mesh mesh, LinkMean speed, Arm arm, (int I, int J) steps)
    {
        if (arm.Reach == 0)
            return 0;
        if (arm.End < mesh.Grid.Count)
            return Along(row, mesh.Lattice, speed, steps, 1, 0);
        Point from = mesh.PointOf(row.Node), to = mesh.PointOf(arm.End);
        return speed.Along(from, to.X - from.X, to.Y - from.Y, 0);
    }

    // An arm through a periodic side is followed from the node's twin on the other side.
    private static double Along(in Row row, Lattice lattice, LinkMean k, (int I, int J) steps, double reach, double width)
    {
        (int i, int j) = lattice.Wrap(row.Level, row.I + steps.I, row.J + steps.J);
        var from = new Point(lattice.X(row.Level, i - steps.I), lattice.Y(row.Level, j - steps.J));
        return k.Along(from, reach * steps.I * lattice.Hx(row.Level), reach * steps.J * lattice.Hy(row.Level), width);
    }

    /// <summary>Multiplies the weight of each arm of a row by the mean of a coefficient along it.</summary>
    public static void Weigh(in Row row, Lattice lattice, LinkMean k, Span<double> weights)
    {
        for (int slot = 0; slot < row.Star.Arms; slot++)
        {
            if (weights[slot] == 0)
                continue;
            int across = 1 - row.Star.AxisOf(slot);
            double width = row.Star.IsHanging || row.Cut is not null ? 0
                : row.Star.Step(across) * (across == 0 ? lattice.Hx(row.Level) : lattice.Hy(row.Level));
            double mean = Along(row, lattice, k, row.Star.Arm(slot), row.Arms[slot].Reach, width);
            weights[slot] *= row.Cut is null || mean > 0 ? mean : k.At(row.Cut.Centroid);
        }
    }

    // The slopes count with the mean of the coefficient over their pieces of boundary.
    private static void WeighSlopes(SideMean k, Mesh mesh, double time, double[][] arrays)
    {
        foreach (IGrouping<int, Face> faces in mesh.Faces.GroupBy(face => face.Row))
        {
            double x = 0, y = 0;
            foreach (Face face in faces)
            {
                double mean = k.Over(face.At, Support.Of(mesh, face), Interval.At(time));
                x += face.ShareX * mean;
                y += face.ShareY * mean;
            }

            arrays[Star.Slots][faces.Key] *= x;
            arrays[Star.Slots + 1][faces.Key] *= y;
        }
    }
}
