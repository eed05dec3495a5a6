namespace AdaptiveFd;

/// <summary>Computes the inputs of a scheme on a mesh.</summary>
internal static class InputArrays
{
    private const int NodesPerChunk = 1024;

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
            case Quantity.LinkMiddles:
                LinkArrays.FillMiddles(input.Formula, mesh, time, arrays, work);
                break;
            case Quantity.Spokes:
                LinkArrays.FillSpokes(input.Formula, mesh, time, arrays, work);
                break;
            case Quantity.Middles or Quantity.Displacements or Quantity.Distances or Quantity.Divergence
                or Quantity.Wide:
                LinkArrays.FillIrregular(input, mesh, time, arrays, work);
                break;
            case Quantity.SlopeFactors or Quantity.InterfaceDefects:
                foreach (double[] array in arrays)
                    Array.Fill(array, input.Quantity == Quantity.SlopeFactors ? 1 : 0);

                break;
            case Quantity.InverseMass:
                AddedMass.Fill(mesh, arrays[0]);
                break;
            case Quantity.Potential:
                Array.Clear(arrays[0]);
                foreach (Face face in mesh.Faces.Where(face => model.Rules[face.Boundary]!.IsOfPotential))
                    arrays[0][face.Irregular] = 1;
                break;
            default:
                LinkMean? k = input.Formula.IsConstant
                    ? null
                    : new LinkMean(input.Formula, model, time, isSpeed: input.Term == Kind.Norm);
                work.ForRanges(
                    mesh.Irregular.Count,
                    (first, count) => FillIrregular(input, k?.Copy(), mesh, new Run(first, count), arrays),
                    NodesPerChunk);
                if (k is not null && input.Quantity == Quantity.Second)
                    WeighSlopes(new SideMean(input.Formula, model), mesh, time, arrays);
                break;
        }
    }

    /// <summary>
    /// The weights of a node in a second-order term, times the mean of a coefficient along each link.
    /// </summary>
    public static void Second(in IrregularNode node, Mesh mesh, Kind term, LinkMean? k, Span<double> weights)
    {
        Lattice lattice = mesh.Lattice;
        if (term.IsSecond())
            DifferenceWeights.Second(node, lattice, 1 << term.Axis(), default, weights);
        else
            DifferenceWeights.Second(node, lattice, lattice.Corners - 1, mesh.Shape.Symmetry, weights);
        NodeStencil stencil = node.Stencil;
        for (int slot = 0; k is not null && slot < stencil.Slots; slot++)
        {
            if (weights[slot] == 0)
                continue;
            Point? face = stencil.IsHanging || node.Cut is not null
                ? null
                : stencil.Steps.With(Axes.Of(slot), 0).Times(lattice.Spacings(node.Level));
            double mean = Along(node, lattice, k, stencil.Offset(slot), node.CutFraction(slot), face);
            weights[slot] *= node.Cut is null || mean > 0 ? mean : k.At(node.Cut.Centroid);
        }
    }

    [MethodImpl(AggressiveOptimization)]
    private static void FillIrregular(Input input, LinkMean? k, Mesh mesh, Run numbers, double[][] arrays)
    {
        SlotLayout layout = mesh.Irregular.Layout;
        Span<double> values = stackalloc double[arrays.Length];
        for (int r = numbers.Start; r < numbers.End; r++)
        {
            ref readonly IrregularNode node = ref mesh.Irregular[r];
            switch (input.Quantity)
            {
                case Quantity.Second:
                    Second(node, mesh, input.Term, k, values);
                    break;
                case Quantity.Oblique:
                    DifferenceWeights.Oblique(node, mesh.Lattice, values);
                    break;
                case Quantity.Central:
                    for (int axis = 0, length = layout.Paired + 1; axis < mesh.Dimension; axis++)
                        DifferenceWeights.Central(node, mesh.Lattice, axis, values.Slice(axis * length, length));
                    break;
                case Quantity.Speeds:
                    for (int n = 0; n < layout.OneSided; n++)
                        values[n] = SpeedAlong(mesh, r, n, k!);
                    break;
                default:
                    OneSided(node, mesh.Lattice, layout, values);
                    break;
            }

            for (int n = 0; n < values.Length; n++)
                arrays[n][r] = values[n];
        }
    }

    private static void OneSided(in IrregularNode node, Lattice lattice, SlotLayout layout, Span<double> values)
    {
        for (int n = 0; n < layout.OneSided; n++)
            values[n] =
                DifferenceWeights.OneSided(node, lattice, node.CutFraction(layout.Paired + n), n / layout.PerDirection);
        for (int direction = 0; direction < layout.Directions; direction++)
        {
            bool flux = node.HasFlux(direction);
            values[layout.OneSided + direction] = node.Secants?[direction] is > 0 and double secant ? secant
                : flux ? 1 : 0;
            values[layout.OneSided + layout.Directions + direction] = node.Stencil.EndsAt(direction) && !flux ? 1 : 0;
        }
    }

    private static double SpeedAlong(Mesh mesh, int number, int link, LinkMean speed)
    {
        ref readonly IrregularNode node = ref mesh.Irregular[number];
        SlotLayout layout = mesh.Irregular.Layout;
        Neighbour end = mesh.Irregular[number, layout.Paired + link];
        if (end.IsMissing)
            return 0;
        (int direction, int corner) = Math.DivRem(link, layout.PerDirection);
        if (end.Index < mesh.Grid.Count)
            return Along(node, mesh.Lattice, speed, node.Stencil.NearestOffset(direction, corner), 1, null);
        Point from = mesh.PointOf(node.Node);
        return speed.Along(from, mesh.PointOf(end.Index) - from);
    }

    private static double Along(
        in IrregularNode node, Lattice lattice, LinkMean k, MultiIndex steps, double cutFraction, Point? face) =>
        k.Along(lattice.Link(node.Level, node.Place, steps).From,
            cutFraction * steps.Times(lattice.Spacings(node.Level)), face);

    // The slopes count with the mean of the coefficient over their pieces of boundary.
    private static void WeighSlopes(SideMean k, Mesh mesh, double time, double[][] arrays)
    {
        foreach (IGrouping<int, Face> faces in mesh.Faces.GroupBy(face => face.Irregular))
        {
            Point means = Point.Origin(mesh.Dimension);
            foreach (Face face in faces)
                means += k.Over(face.At, Support.Of(mesh, face), Interval.At(time)) * face.Shares;
            for (int axis = 0; axis < mesh.Dimension; axis++)
                arrays[mesh.Irregular.Layout.Paired + axis][faces.Key] *= means[axis];
        }
    }
}
