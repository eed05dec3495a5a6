namespace AdaptiveFd.Bench;

/// <summary>The plot of what each way of solving the hemisphere costs, by the error that it reaches.</summary>
internal static class ErrorAgainstTime
{
    public static void Draw(string path)
    {
        int[] levels = [7, 8, 9, 10, 11];
        double[] tolerances = [1e-3, 1e-4, 1e-5, 1.6e-6];
        Figure.LogLog(path, "The hemisphere obstacle problem", "seconds", "largest error",
        [
            ("PETSc", Array.ConvertAll(levels, Petsc)),
            ("AdaptiveFd, uniform", Array.ConvertAll(levels, level => Engine(Workload.UniformHemisphere(level)))),
            ("AdaptiveFd, to a tolerance",
                Array.ConvertAll(tolerances, tolerance => Engine(Workload.HemisphereTo(tolerance)))),
            ("AdaptiveFd, by rules", Array.ConvertAll(levels, level => Engine(Workload.GradedHemisphere(level)))),
        ]);
    }

    private static (double, double) Petsc(int level) => Enumerable.Range(1, 2)
        .Select(ranks => Shell.Numbers(Peers.Petsc(level)(ranks))).Select(output => (output[0], output[1])).Min();

    private static (double, double) Engine(Workload job)
    {
        using Solution solution = job.Solve();
        return (Timings.Of(job.Solve).Median, solution.ErrorFrom(Workload.HemisphereSolution).Max);
    }
}
