namespace AdaptiveFd.Tests;

public class CheckpointTests
{
    private const string Curved = "domain.inside.disc=r < 0.93", Fed = "boundary.disc=u = 10*t*(1 + x)";

    [Theory]
    [InlineData("examples/stefan")]
    [InlineData("examples/stefan", "time.schedule=random", "time.seed=5")]
    [InlineData("examples/stefan", "time.schedule=global")]
    [InlineData("examples/stefan", "time.method=implicit", "time.steps=12")]
    [InlineData("examples/stefan", "time.method=bdf2", "time.steps=12")]
    [InlineData("examples/stefan", Curved, Fed)]
    [InlineData("examples/stefan", Curved, Fed, "time.method=bdf2", "time.steps=12")]
    [InlineData("examples/stefan", Curved, "equation=dt(u) = laplacian(u)", "time.method=bdf2", "time.steps=12")]
    [InlineData("examples/porous-medium")]
    [InlineData("examples/hele-shaw", "time.steps=6")]
    [InlineData("examples/hele-shaw", "time.steps=4", "grid={tolerance=1e-3}")]
    public void ARunThatIsResumedAfterEveryStepEndsAsAnUnbrokenOne(string name, params string[] settings)
    {
        ProblemFile file = Load(name, ["grid.max_level=6", .. settings]);
        var simulation = new Simulation(file.Problem, file.Options);
        for (int step = 0; simulation.Time < file.Problem.Time.End; step++)
        {
            simulation.StepToward(file.Problem.Time.End);
            byte[] saved = Bytes(simulation, $"step {step}");
            simulation.Dispose();
            simulation = Simulation.Resume(new MemoryStream(saved), file.Problem, file.Options with { Threads = 1 + (step % 3) });
            Assert.Equal($"step {step}", simulation.Note);
        }

        using Solution unbroken = Solver.Solve(file.Problem, file.Options), resumed = simulation.GetSolution();
        Identical(unbroken, resumed);
        Assert.Equal((unbroken.Statistics.Steps, unbroken.Statistics.NodeUpdates),
            (resumed.Statistics.Steps, resumed.Statistics.NodeUpdates));
    }

    [Fact]
    public void ABadCheckpointIsRefusedByName()
    {
        byte[] good = File.ReadAllBytes(Fixture);
        static void Refused(string phrase, byte[] bytes, params string[] settings)
        {
            ProblemFile file = Load("format-1", settings);
            ProblemException fault = Assert.Throws<ProblemException>(
                () => Simulation.Resume(new MemoryStream(bytes), file.Problem, file.Options));
            Assert.Contains(phrase, fault.Message, StringComparison.Ordinal);
        }

        Refused("truncated", good[..^1]);
        Refused("truncated", []);
        Refused("checksum", [.. good[..900], (byte)~good[900], .. good[901..]]);
        Refused("format 2, which is newer", [.. good[..8], 2, .. good[9..]]);
        Refused("no checkpoint", "title = 'a problem file'"u8.ToArray());
        Refused("differs in the equation", good, "equation=dt(u) = 2*laplacian(max(u, 0))");
        Refused("differs in the boundary", good, "boundary.disc=u = -2");
        Refused("differs in the grid", good, "grid.max_level=6");
        Refused("differs in the method", good, "time.method=implicit");
    }

    [Fact]
    public void FormatOneStillOpens()
    {
        ProblemFile file = Load("format-1");
        using FileStream stream = File.OpenRead(Fixture);
        using var simulation = Simulation.Resume(stream, file.Problem, file.Options);
        using var fresh = new Simulation(file.Problem, file.Options);
        Assert.Equal(0.02, simulation.Time);
        foreach (double time in new[] { 0.02, 0.04 })
        {
            simulation.AdvanceTo(time);
            fresh.AdvanceTo(time);
            Assert.Equal(fresh.GetSolution().ValueAt(0.1, 0.2), simulation.GetSolution().ValueAt(0.1, 0.2), 1e-3);
        }
    }

    internal static string Fixture => Path.Combine(Root, "tests/Problems/format-1.afd");

    private static byte[] Bytes(Simulation simulation, string note)
    {
        using var stream = new MemoryStream();
        simulation.Save(stream, note);
        return stream.ToArray();
    }
}
