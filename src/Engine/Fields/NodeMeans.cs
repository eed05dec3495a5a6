namespace AdaptiveFd;

/// <summary>
/// Data at the nodes. Where it is rough, a node gets the mean <c>∫fφ / ∫φ</c> under its hat function φ, and elsewhere
/// the value at its point.
/// </summary>
/// <remarks>
/// The hats sum to 1 and reproduce the coordinates. So the nodes hold the whole of a source or of a heap of initial
/// data, with its centre where it is, however it lies between them. A mean is never outside the range of the data.
/// </remarks>
internal sealed class NodeMeans(Model model, Mesh mesh, Workspace work)
{
    private const int LeavesPerChunk = 32;

    // A leaf on a side of the box ends this share of its width before it, where a jump would be one to nowhere.
    private const double Inset = 1e-12;

    private delegate void LeafIntegral(Cubature cubature, SiteBox leaf, Span<double> moments, Span<double> volumes);

    private int Corners => mesh.Lattice.Corners;

    /// <summary>Evaluates a formula of position and time that may hold means, at every entry.</summary>
    public void Evaluate(MeanFormula formula, double time, double[] result)
    {
        List<double[]> arrays = [.. formula.Means.Select(_ => work.Pool.Rent<double>(mesh.Size))];
        foreach ((Expr mean, double[] array) in formula.Means.Zip(arrays))
            Fill(mean, time, default, array);
        mesh.Evaluate(formula.Outer, time, result, work, null, arrays);
        work.Pool.Return([.. arrays]);
    }

    /// <summary>Evaluates a <see cref="Means"/> node at every entry.</summary>
    public void Fill(Expr mean, double time, TimeWindow window, double[] result)
    {
        Span<(Interval Span, double Weight)> parts = stackalloc (Interval, double)[2];
        int count = window.Parts(mean, time, parts);
        Fill(mean, parts[0].Span, result);
        if (count == 1)
            return;
        double[] earlier = work.Pool.Rent<double>(mesh.Size);
        Fill(mean, parts[1].Span, earlier);
        work.AddScaled(result, -1, earlier, mesh.Size);
        work.AddScaled(earlier, parts[1].Weight, result, mesh.Size);
        work.Pool.Return(earlier);
    }

    private void Fill(Expr mean, Interval time, double[] result)
    {
        Expr data = mean.Args[0];
        var formula = new PointFormula(data);
        Scrutiny scrutiny = time.IsPoint ? Scrutiny.Corners : Scrutiny.Gauss;
        var rough = RoughLeaves.Of(new Roughness(data, model.Extent), mesh, time, scrutiny, work);
        if (mean.Kind == Kind.Jump)
        {
            Array.Clear(result, 0, mesh.Size);
            Average(data, rough.All, time, Jumps(mean, formula), result);
            return;
        }

        Sample(formula, time, result);
        Average(data, time.IsPoint ? rough.WithFlanks : rough.All, time, (cubature, leaf, moments, volumes) =>
        {
            Samples rule = Within(cubature, leaf);
            AddMoments(rule, rule.Evaluate(formula), leaf, moments, volumes);
        }, result, hasFlanks: time.IsPoint && !rough.Steep.IsEmpty);
    }

    private void Sample(PointFormula formula, Interval time, double[] result)
    {
        if (time.IsPoint)
        {
            mesh.Evaluate(formula, time.Low, result, work);
            return;
        }

        double[] values = work.Pool.Rent<double>(mesh.Size);
        Array.Clear(result, 0, mesh.Size);
        foreach ((double at, double weight) in Gauss.Three)
        {
            mesh.Evaluate(formula, time.Low + (at * time.Width), values, work);
            work.AddScaled(values, weight, result, mesh.Size);
        }

        work.Pool.Return(values);
    }

    // Gives each corner of the rough leaves its mean over all the leaves around it.
    private void Average(
        Expr data, LeafSet rough, Interval time, LeafIntegral integrate, double[] result, bool hasFlanks = false)
    {
        if (rough.IsEmpty)
            return;
        List<(int Level, MultiIndex Cell)> leaves = rough.Widened(1).ToList();
        double[] moments = new double[Corners * leaves.Count];
        double[] volumes = new double[Corners * leaves.Count];
        var roughness = new Roughness(mesh.Shape.Within(data), model.Extent);
        work.ForRanges(leaves.Count, (first, count) =>
        {
            var cubature = new Cubature(roughness.Copy());
            for (int k = first; k < first + count; k++)
            {
                var leaf = new SiteBox(mesh.Lattice.Cell(leaves[k].Level, leaves[k].Cell), time);
                integrate(cubature, leaf, moments.AsSpan(Corners * k, Corners), volumes.AsSpan(Corners * k, Corners));
            }
        }, LeavesPerChunk);

        HashSet<int> averaged = [.. rough.ToList()
            .SelectMany(leaf => Enumerable.Range(0, Corners).Select(corner => NodeAt(leaf, corner, joined: true)))];
        var sums = new Dictionary<int, (double Moment, double Volume)>();
        for (int k = 0; k < moments.Length; k++)
        {
            int node = NodeAt(leaves[k / Corners], k % Corners, joined: true);
            double excess = hasFlanks ? RimExcess(leaves[k / Corners], k % Corners, averaged, result) : 0;
            (double moment, double volume) = sums.GetValueOrDefault(node);
            sums[node] = (moment + moments[k] - (excess * volumes[k]), volume + volumes[k]);
        }
        for (int k = 0; k < moments.Length; k++)
        {
            int joined = NodeAt(leaves[k / Corners], k % Corners, joined: true);
            int node = NodeAt(leaves[k / Corners], k % Corners, joined: false);
            double mean = sums[joined].Moment / sums[joined].Volume;

            // A value that is not finite stays, so that it is reported.
            if (averaged.Contains(joined) && double.IsFinite(result[node] + mean))
                result[node] = mean;
        }
    }

    // A mean exceeds the value at its point by h²Δf/12. Summed over the nodes that are averaged, that leaves the flux
    // h²∇f/12 through their rim: a false source, whose error would act throughout the domain. So it is taken back along
    // the edges that lead out, as far as that keeps the sign of the data.
    private double RimExcess((int Level, MultiIndex Cell) leaf, int corner, HashSet<int> averaged, double[] samples)
    {
        double own = samples[NodeAt(leaf, corner, joined: false)];
        double excess = 0;
        for (int axis = 0; axis < mesh.Dimension; axis++)
        {
            int other = NodeAt(leaf, corner ^ (1 << axis), joined: true);
            if (!averaged.Contains(other) && mesh.InDomain(other) && double.IsFinite(samples[other]))
                excess += (samples[other] - own) / 6;
        }

        return excess * own < 0 ? excess : Math.CopySign(Math.Min(Math.Abs(excess), Math.Abs(own)), excess);
    }

    // Joined, the two nodes on either side of a periodic seam have the number of the first.
    private int NodeAt((int Level, MultiIndex Cell) leaf, int corner, bool joined)
    {
        MultiIndex at = leaf.Cell + MultiIndex.Corner(corner);
        return mesh.Grid.IndexOf(leaf.Level, joined ? mesh.Lattice.WrapCell(leaf.Level, at) : at);
    }

    private Samples Within(Cubature cubature, in SiteBox box)
    {
        Samples rule = cubature.Over(box);
        rule.KeepInside(mesh.Shape);
        return rule;
    }

    // Adds the integrals under the hats of the values, or else of 1, and if they are asked for those of 1 too.
    [MethodImpl(AggressiveOptimization)]
    private void AddMoments(
        Samples rule, ReadOnlySpan<double> values, in SiteBox leaf, Span<double> moments, Span<double> volumes)
    {
        Symmetry symmetry = mesh.Shape.Symmetry;
        int dimension = mesh.Dimension;
        Box box = leaf.BoxIn(dimension);
        double volume = box.Volume;
        Point low = box.Low;
        var inverse = Point.ByAxis(dimension, axis => 1 / box[axis].Width);
        Span<double> hats = stackalloc double[Corners];
        for (int k = 0; k < rule.Count; k++)
        {
            Site at = rule.Sites[k];
            hats[0] = rule.Weights[k] * volume * symmetry.Area(at[0]);
            for (int axis = 0; axis < dimension; axis++)
            {
                double share = (at[axis] - low[axis]) * inverse[axis];
                share = axis == 0 && symmetry.IsRadial ? symmetry.Hat(share, leaf[0]) : share;
                for (int corner = 0; corner < 1 << axis; corner++)
                {
                    hats[corner + (1 << axis)] = share * hats[corner];
                    hats[corner] *= 1 - share;
                }
            }

            double value = values.IsEmpty ? 1 : values[k];
            for (int corner = 0; corner < hats.Length; corner++)
                moments[corner] += hats[corner] * value;
            for (int corner = 0; corner < volumes.Length; corner++)
                volumes[corner] += hats[corner];
        }
    }

    // Each line through a jump holds a delta function of the jump's size. Its derivative is a dipole, whose moment
    // under a hat is minus the slope of the hat.
    private LeafIntegral Jumps(Expr jump, PointFormula data)
    {
        int axis = jump.Args[1].Kind.Axis();
        int dipole = jump.Args.Length > 2 ? jump.Args[2].Kind.Axis() : -1;
        return (cubature, leaf, moments, volumes) =>
        {
            Samples rule = Within(cubature, leaf);
            AddMoments(rule, [], leaf, volumes, []);
            Interval whole = model.Extent[axis];
            Interval inner = axis == Site.Time ? whole : whole.Widened(-Inset * whole.Width);
            if (leaf[axis].IsPoint)
                return;
            SiteBox box = leaf.With(axis, leaf[axis].Clip(inner.Low, inner.High));
            rule = cubature.Jumps(box, axis, data);
            AddMoments(rule, [], leaf, moments, []);
            for (int corner = 0; corner < Corners && dipole >= 0; corner++)
            {
                int other = corner | (1 << dipole);
                if (other == corner)
                    continue;
                moments[corner] = (moments[corner] + moments[other]) / leaf[dipole].Width;
                moments[other] = -moments[corner];
            }
        };
    }
}
