namespace AdaptiveFd;

/// <summary>Computes the inputs of a scheme on a mesh.</summary>
internal static class InputArrays
{
    public static void Fill(Input input, Model model, Mesh mesh, double time, double[][] arrays, Workspace work)
    {
        switch (input.Quantity)
        {
            case Quantity.Data:
                mesh.Evaluate(new PointFormula(input.Formula), time, arrays[0], work);
                break;
            case Quantity.Source:
                CellMean.Fill(input.Formula, mesh, time, arrays[0], work);
                break;
            case Quantity.Links:
                FillLinks(new LinkMean(input.Formula, time), mesh, arrays, work);
                break;
            case Quantity.Pace:
                Pace.Fill(mesh, arrays[0]);
                break;
            case Quantity.Potential:
                Array.Clear(arrays[0]);
                foreach (Face face in mesh.Faces.Where(face => model.Rules[face.Boundary]!.IsOfPotential))
                    arrays[0][face.Row] = 1;
                break;
            default:
                LinkMean? k = input.Formula.IsConstant ? null : new LinkMean(input.Formula, time);
                work.ForRanges(mesh.Rows.Length, (first, count) => FillRows(input, k, mesh, first, count, arrays), 1024);
                break;
        }
    }

    private static void FillLinks(LinkMean k, Mesh mesh, double[][] arrays, Workspace work)
    {
        for (int level = 0; level <= mesh.Grid.Finest; level++)
        {
            int start = mesh.Grid.Nodes(level).First;
            double hx = mesh.Lattice.Hx(level), hy = mesh.Lattice.Hy(level);
            work.ForRanges(mesh.Grid.Nodes(level).End - start, (first, count) =>
            {
                k.Fill(mesh.Grid, start + first, hx, 0, arrays[0].AsSpan(start + first, count));
                k.Fill(mesh.Grid, start + first, 0, hy, arrays[1].AsSpan(start + first, count));
            }, 2048);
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

    private static void Weigh(in Row row, Lattice lattice, LinkMean k, Span<double> weights)
    {
        for (int slot = 0; slot < row.Star.Arms; slot++)
        {
            (int di, int dj) = row.Star.Arm(slot);
            (int i, int j) = lattice.Wrap(row.Level, row.I + di, row.J + dj);
            double reach = row.Arms[slot].Reach;
            if (weights[slot] == 0)
                continue;
            double mean = k.Along(new Point(lattice.X(row.Level, i - di), lattice.Y(row.Level, j - dj)),
                reach * di * lattice.Hx(row.Level), reach * dj * lattice.Hy(row.Level));
            weights[slot] *= row.Cut is null || mean > 0 ? mean : k.At(row.Cut.Centroid);
        }

        if (weights[Star.Slots] + weights[Star.Slots + 1] == 0)
            return;
        double onBoundary = row.Cut is { } cut
            ? cut.Chords.Sum(chord => chord.Length * k.At(chord.Middle)) / cut.Chords.Sum(chord => chord.Length)
            : k.At(new Point(lattice.X(row.Level, row.I), lattice.Y(row.Level, row.J)));
        weights[Star.Slots] *= onBoundary;
        weights[Star.Slots + 1] *= onBoundary;
    }
}
