namespace AdaptiveFd.Bench;

/// <summary>The named profiling scenarios. Each makes a job that solves once.</summary>
internal static class Scenarios
{
    public static OrderedDictionary<string, (string What, Func<Func<Solution>> Prepare)> All { get; } = new()
    {
        ["obstacle"] = ("the hemisphere by rules, level 11", () => Workload.GradedHemisphere(11).Solve),
        ["tolerance"] = ("the hemisphere to a tolerance", () => Workload.HemisphereTo(1.6e-6).Solve),
        ["uniform-obstacle"] = ("the hemisphere on 1025²", () => Workload.UniformHemisphere(10).Solve),
        ["stefan"] = ("three warm spots at level 10, with regridding", () => Workload.Stefan(10).Solve),
        ["poisson"] = ("Poisson on 2049²", () => Workload.Poisson(11).Solve),
        ["band-poisson"] = ("Poisson on a band of level 13", () => Workload.BandPoisson(13, 0.005).Solve),
        ["smooth"] = ("a smooth conductivity on 2049²", () => MaterialRaces.Of("smooth", 2).Solve),
        ["jump"] = ("a conductivity that jumps by 1000, on 2049²", () => MaterialRaces.Of("jump", 2).Solve),
        ["jump-3d"] = ("the same on 129³", () => MaterialRaces.Of("jump", 3).Solve),
        ["band-jump"] = ("the same on a band of level 13 around the jump", () => MaterialRaces.BandJump(13).Solve),
        ["heat"] = ("explicit steps on 257²", () => Workload.Decay(8, 0.2).Solve),
        ["large-heat"] = ("explicit steps on 1025²", () => Workload.Decay(10, 0.002).Solve),
        ["band-heat"] = ("explicit steps on a band of level 11", () => Workload.BandDecay(0.002).Solve),
        ["small"] =
            ("many small solves: the hemisphere on 33², each from scratch", () => Workload.UniformHemisphere(5).Solve),
        ["again"] = ("solving again after a 1% change of the obstacle", () => new MovingObstacle().SolveAgain),
        ["eikonal"] = ("travel time on 1025 × 2049", () => Workload.TravelTime(10).Solve),
        ["poisson-3d"] = ("Poisson on 257³", () => Workload.PoissonInCube(8).Solve),
        ["shell-poisson"] = ("Poisson on a shell of level 9", () => Workload.ShellPoisson(9, 0.015).Solve),
        ["line"] = ("a line of 1025 nodes, solved again", () => new Reactor().SolveAgain),
        ["heat-3d"] = ("explicit steps on 257³", () => Workload.DecayInCube(8, 0.003).Solve),
        ["curved"] = ("the punctured plate, from level 9", () => Workload.Of("punctured", "grid.min_level=9").Solve),
    };
}
