using System.IO.Compression;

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
    [InlineData("examples/heat", "grid.tolerance=3e-3")]
    [InlineData("examples/heat", "grid.tolerance=1e-2", "time.method=bdf2")]
    [InlineData("examples/heat", "time.end=40")]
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
            simulation = Simulation.Resume(
                new MemoryStream(saved), file.Problem, file.Options with { Threads = 1 + (step % 3) });
            Assert.Equal($"step {step}", simulation.Note);
        }

        using Solution unbroken = Solver.Solve(file.Problem, file.Options), resumed = simulation.GetSolution();
        Identical(unbroken, resumed);
        Assert.Equal((unbroken.Statistics.Steps, unbroken.Statistics.NodeUpdates),
            (resumed.Statistics.Steps, resumed.Statistics.NodeUpdates));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void ABadCheckpointIsRefusedByName(int format)
    {
        byte[] good = Sample(format);
        void Refused(string phrase, byte[] bytes, params string[] settings)
        {
            ProblemFile file = Load($"format-{format}", settings);
            ProblemException fault = Assert.Throws<ProblemException>(
                () => Simulation.Resume(new MemoryStream(bytes), file.Problem, file.Options));
            Assert.Contains(phrase, fault.Message, StringComparison.Ordinal);
        }

        Refused("truncated", good[..^1]);
        Refused("truncated", []);
        Refused("truncated", good[..100]);
        foreach (int at in new[] { 30, 900, good.Length - 40 })
            Refused("checksum", [.. good[..at], (byte)~good[at], .. good[(at + 1)..]]);
        Refused("format 3, which is newer", [.. good[..8], 3, .. good[9..]]);
        Refused("no checkpoint", "title = 'a problem file'"u8.ToArray());
        Refused("differs in the equation", good, "equation=dt(u) = 2*laplacian(max(u, 0))");
        Refused("differs in the boundary", good, "boundary.disc=u = -2");
        Refused("differs in the grid", good, "grid.max_level=6");
        Refused("differs in the method", good, "time.method=implicit");
    }

    [Theory]
    [InlineData(1, 0.7981098, 0.5214637)]
    [InlineData(2, 0.8414537, 0.5517144)]
    public void EachFormatStillOpens(int format, double saved, double end)
    {
        // The values at a node are those of the build that wrote the sample.
        ProblemFile file = Load($"format-{format}");
        using var simulation = Simulation.Resume(new MemoryStream(Sample(format)), file.Problem, file.Options);
        Assert.Equal(0.02, simulation.Time);
        Assert.Equal(saved, simulation.GetSolution().ValueAt(0.125, 0.25), 1e-6);
        simulation.AdvanceTo(0.04);
        Assert.Equal(end, simulation.GetSolution().ValueAt(0.125, 0.25), 1e-6);
    }

    [Fact]
    public void ALengthAboveTwoGigabytesIsBelieved()
    {
        byte[] bytes = Sample(2);
        BitConverter.TryWriteBytes(bytes.AsSpan(12), 3L << 30);
        ProblemFile file = Load("format-2");
        long before = GC.GetAllocatedBytesForCurrentThread();
        ProblemException fault = Assert.Throws<ProblemException>(
            () => Simulation.Resume(new MemoryStream(bytes), file.Problem, file.Options));
        Assert.Equal("The checkpoint is truncated.", fault.Message);
        AtMost(50e6, GC.GetAllocatedBytesForCurrentThread() - before);
    }

    [Fact]
    public void ACheckpointIsReadInOnePassAndNotBeyondItsEnd()
    {
        using var packed = new MemoryStream();
        using (var packer = new GZipStream(packed, CompressionMode.Compress, leaveOpen: true))
            packer.Write([.. Sample(2), 42]);
        packed.Position = 0;
        using var stream = new GZipStream(packed, CompressionMode.Decompress);
        ProblemFile file = Load("format-2");
        using var simulation = Simulation.Resume(stream, file.Problem, file.Options);
        Assert.Equal(42, stream.ReadByte());
    }

    internal static byte[] Sample(int format) =>
        File.ReadAllBytes(Path.Combine(Root, $"tests/Problems/format-{format}.afd"));

    private static byte[] Bytes(Simulation simulation, string note)
    {
        using var stream = new MemoryStream();
        simulation.Save(stream, note);
        return stream.ToArray();
    }
}
