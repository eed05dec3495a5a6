namespace AdaptiveFd;

/// <summary>What two runs at different resolutions say of the finer one's error.</summary>
internal static class RunDifference
{
    /// <summary>By unknown, the largest difference at the coarser run's nodes.</summary>
    public static double[] AtNodes(Trajectory finer, Trajectory coarser) =>
        [.. finer.Run.Stages.Zip(coarser.Run.Stages, (fine, coarse) => AtNodes(fine, coarse, finer.Time))];

    /// <summary>The error of the finer run between its nodes, if that exceeds a size.</summary>
    public static double Between(Stage fine, Stage coarse, double time, double least)
    {
        if (fine.Scheme.Potential is not null)
            return AtFront(fine, time);
        Stage carried = coarse.With(fine.Carry(fine.Values, coarse.Mesh));
        double error = InterpolationError.InLeaves(carried, fine, time, least).Concat(InterpolationError.OnCurves(fine))
            .Select(one => one.Error).Append(0).Max();
        fine.Work.Pool.Return(carried.Values);
        return error;
    }

    /// <summary>
    /// The error of interpolating a potential in straight lines: up to a third of its second difference at a sharp
    /// kink, and else an eighth.
    /// </summary>
    public static double AtFront(Stage stage, double time)
    {
        if (stage.Scheme.Potential is null)
            return 0;
        double[] potential = stage.Judged(stage.Values, time);
        using var curvature = new Curvature(stage.Mesh, potential, stage.Work);
        stage.Work.Pool.Return(potential);
        return curvature.Largest / (stage.Scheme.MayJump ? 3 : 8);
    }

    /// <summary>The range of what is judged of an unknown.</summary>
    public static Extent Range(Stage stage, double time)
    {
        double[] judged = stage.Judged(stage.Values, time);
        stage.Mesh.ParkOutsiders(judged);
        Extent range = stage.Work.Range(judged, stage.Mesh.Size);
        stage.Work.Pool.Return(judged);
        return range;
    }

    private static double AtNodes(Stage fine, Stage coarse, double time)
    {
        Mesh mesh = coarse.Mesh;
        double[] carried = fine.Carry(fine.Values, mesh);
        double[] finer = coarse.Judged(carried, time);
        double[] own = coarse.Judged(coarse.Values, time);
        fine.Work.AddScaled(own, -1, finer, mesh.Size);
        double largest = mesh.LargestAtUnknowns(finer);
        fine.Work.Pool.Return(carried, finer, own);
        return largest;
    }
}
