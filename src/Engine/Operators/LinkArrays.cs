using System.Numerics.Tensors;

namespace AdaptiveFd;

/// <summary>Computes the inputs that belong to links: those of fluxes, and those of wide stencils.</summary>
internal static class LinkArrays
{
    private const int NodesPerChunk = 512;

    public static void FillMiddles(Expr data, Mesh mesh, double time, double[][] arrays, Workspace work)
    {
        var formula = new PointFormula(data);
        for (int level = 0; level <= mesh.Grid.Finest; level++)
        {
            Numbering nodes = mesh.Grid.Nodes(level);
            foreach ((int axis, double[] array) in arrays.Index())
            {
                double half = mesh.Lattice.Spacing(level, axis) / 2;
                void Read(int input, int first, Span<double> values)
                {
                    if (input == PointFormula.T)
                    {
                        values.Fill(time);
                        return;
                    }

                    mesh.Grid.Coordinates(input, first, values);
                    TensorPrimitives.Add(values, input == axis ? half : 0, values);
                }

                work.ForRanges(nodes.Count, (first, count) =>
                    formula.Evaluate(Read, nodes.First + first, array.AsSpan(nodes.First + first, count)));
            }
        }
    }

    public static void FillSpokes(Expr term, Mesh mesh, double time, double[][] arrays, Workspace work)
    {
        WideStencils wide = mesh.Irregular.Layout.Wide!;
        TensorField tensor = wide.FieldOf(term);
        double[][] entries = Array.ConvertAll(tensor.Entries, _ => work.Pool.Rent<double>(mesh.Size));
        foreach ((PointFormula entry, double[] values) in tensor.Entries.Zip(entries))
            mesh.Evaluate(entry, time, values, work);
        for (int level = 0; level <= mesh.Grid.Finest; level++)
        {
            double[] scales = [.. entries.Select((_, k) => tensor.Scale(k, level))];
            Numbering nodes = mesh.Grid.Nodes(level);
            work.ForRanges(nodes.Count, (first, count) =>
                Decompose(entries, scales, wide.Directions, new Run(nodes.First + first, count), arrays));
        }

        work.Pool.Return([.. entries]);
    }

    public static void FillIrregular(Input input, Mesh mesh, double time, double[][] arrays, Workspace work)
    {
        PointFormula? data = input.Quantity == Quantity.Middles ? new PointFormula(input.Formula) : null;
        work.ForRanges(mesh.Irregular.Count, (first, count) =>
        {
            double[] values = new double[arrays.Length];
            for (int r = first; r < first + count; r++)
            {
                if (input.Quantity == Quantity.Wide)
                    Wide(mesh.Irregular[r], mesh, input.Formula, time, values);
                else
                    OfFluxes(mesh.Irregular[r].Opened(), mesh, input, at => data!.At(at, time), values);
                for (int n = 0; n < values.Length; n++)
                    arrays[n][r] = values[n];
            }
        }, NodesPerChunk);
    }

    // A matrix that is not finite gives weights that are not, so that it is reported.
    [MethodImpl(AggressiveOptimization)]
    private static void Decompose(
        double[][] entries, double[] scales, MultiIndex[] directions, Run nodes, double[][] weights)
    {
        Span<double> matrix = stackalloc double[entries.Length];
        Span<Spoke> room = stackalloc Spoke[Selling.MostSpokes];
        int dimension = entries.Length == 4 ? 2 : 3;
        for (int node = nodes.Start; node < nodes.End; node++)
        {
            double poison = 0;
            for (int k = 0; k < matrix.Length; k++)
                poison += 0 * (matrix[k] = entries[k][node] * scales[k]);
            foreach (double[] array in weights)
                array[node] = poison;
            foreach (Spoke spoke in Selling.Decompose(matrix, dimension, room))
            {
                if (spoke.Weight > 0 && Array.IndexOf(directions, spoke.Step) is >= 0 and int direction)
                    weights[direction][node] = spoke.Weight;
            }
        }
    }

    private static void OfFluxes(
        in IrregularNode node, Mesh mesh, Input input, Func<Point, double> data, double[] values)
    {
        Lattice lattice = mesh.Lattice;
        if (input.Quantity == Quantity.Divergence)
        {
            Symmetry symmetry = input.Term == Kind.Div ? mesh.Shape.Symmetry : default;
            DifferenceWeights.Second(node, lattice, lattice.Corners - 1, symmetry, values);
            return;
        }

        Point own = mesh.PointOf(node.Node);
        int links = values.Length - mesh.Dimension;
        for (int slot = 0; slot < values.Length; slot++)
        {
            Point middle = own;
            Point vector = 0 * own;
            double distance = 0;
            if (slot >= links && Outlet.Of(node, lattice, slot - links) is { } outlet)
            {
                middle = lattice.PointAt(node.Level, node.Place) + outlet.Offset;
                vector = outlet.Normal;
                distance = outlet.Offset.Dot(outlet.Normal);
            }
            else if (slot < links && node.CutFraction(slot) is > 0 and double fraction)
            {
                (Point from, Point to) = lattice.Link(node.Level, node.Place, node.Stencil.Offset(slot));
                middle = Point.Along(from, to, fraction / 2);
                vector = fraction * node.Stencil.Offset(slot).Times(lattice.Spacings(node.Level));
            }

            values[slot] = input.Quantity switch
            {
                Quantity.Middles => data(middle) is var value && double.IsFinite(value) ? value : data(own),
                Quantity.Displacements => vector[input.Formula.Kind.Axis()],
                _ => distance,
            };
        }
    }

    private static void Wide(in IrregularNode node, Mesh mesh, Expr term, double time, double[] values)
    {
        WideStencils wide = mesh.Irregular.Layout.Wide!;
        Array.Clear(values);
        if (term.IsConstant)
        {
            Arms(node.WideLinks.AsSpan(wide.FirstOf(null)), wide, mesh.Lattice.Spacing(node.Level, 0), values);
            return;
        }

        TensorField tensor = wide.FieldOf(term);
        Point[] links =
            [.. node.WideLinks!.Skip(wide.FirstOf(tensor)).Take(tensor.Slots).TakeWhile(link => link.Length > 0)];
        var weights = new TensorWeights(tensor, mesh.Lattice, node, time);
        (int Slot, double Weight)[] ideal = Array.ConvertAll(weights.Ideal(wide.Directions), spoke =>
            (Array.IndexOf(links, Point.ByAxis(mesh.Dimension, axis => spoke.Step[axis])), spoke.Weight));
        if (Array.TrueForAll(ideal, link => link.Slot >= 0))
        {
            Array.ForEach(ideal, link => values[link.Slot] = link.Weight);
            return;
        }

        double[] fitted = weights.Fit(links).Weights;
        fitted.AsSpan(0, links.Length).CopyTo(values);
        fitted.AsSpan(links.Length).CopyTo(values.AsSpan(tensor.Slots));
    }

    // Arms of p and m times their direction give 2/(p + m)·(Δ₊/p + Δ₋/m). The slots of an arm share its weight.
    private static void Arms(ReadOnlySpan<Point> links, WideStencils wide, double spacing, double[] values)
    {
        Span<double> lengths = stackalloc double[2];
        Span<int> counts = stackalloc int[2];
        foreach ((int pair, MultiIndex step) in wide.OfHessian.Index())
        {
            var unit = new Point(step.I, step.J);
            int first = 2 * pair * wide.SlotsPerArm;
            for (int arm = 0; arm < 2; arm++)
            {
                ReadOnlySpan<Point> ends = links.Slice(first + (arm * wide.SlotsPerArm), wide.SlotsPerArm);
                counts[arm] = ends[^1].Length > 0 ? ends.Length : 1;
                lengths[arm] = (ends[0] + ends[counts[arm] - 1]).Length / (2 * unit.Length);
            }

            for (int arm = 0; arm < 2 && lengths[0] * lengths[1] > 0; arm++)
            {
                values.AsSpan(first + (arm * wide.SlotsPerArm), counts[arm])
                    .Fill(2 / (counts[arm] * lengths[arm] * (lengths[0] + lengths[1]) * spacing * spacing));
            }
        }
    }
}
