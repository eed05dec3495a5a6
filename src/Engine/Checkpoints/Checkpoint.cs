using static AdaptiveFd.SealedReader;

namespace AdaptiveFd;

/// <summary>Writes and reads the state of a run. docs/checkpoints.md describes the formats.</summary>
internal static class Checkpoint
{
    private const int Format = 2;

    // Stands for a figure that does not apply.
    private const int Absent = -1;

    public static void Write(Integrator run, Stream stream, string note)
    {
        using var fields = new MemoryStream();
        using var writer = new BinaryWriter(fields);
        writer.Write(run.Session.Model.Dimension);
        foreach ((_, Outline outline) in RunIdentity.Of(run.Session))
            outline.Write(writer);
        WriteFigures(run, writer);
        writer.Write(note);
        writer.WriteList(run.Session.Journal.Warnings, writer.Write);
        writer.WriteList(run.Session.Journal.Tally.Levels, level =>
        {
            writer.Write(level.Level);
            writer.Write(level.Nodes);
            writer.Write(level.NewtonIterations);
            writer.Write(level.LinearIterations);
        });
        WriteTree(run.Stage.Tree, writer);

        double[][] vectors = run.Previous is null ? [run.Stage.Values] : [run.Stage.Values, run.Previous];
        int nodes = run.Stage.Mesh.Grid.Count;
        writer.Write(nodes);
        writer.Write(vectors.Length);
        SealedWriter.Write(
            stream,
            Format,
            fields.GetBuffer().AsSpan(0, (int)fields.Length),
            [.. vectors.Select(vector => vector.AsMemory(0, nodes))]);
    }

    /// <summary>Restores a run, and returns the note that was saved with it.</summary>
    public static string Read(Integrator run, Stream stream)
    {
        using var reader = new SealedReader(stream, Format);
        State state;
        try
        {
            state = ReadState(run.Session, reader);
        }
        catch (Exception fault) when (fault is InvalidDataException or ProblemException)
        {
            // Damage can look like any other fault, so the checksum has the first word.
            reader.Verify();
            if (fault is ProblemException)
                throw;
            throw Refuse("is damaged: its contents contradict each other");
        }

        reader.Verify();
        foreach (string warning in state.Warnings)
            run.Session.Journal.Warn(warning);
        state.Stage.Operator.Boundary.SetValues(state.Stage.Values, state.Clock.Time);
        state.Stage.ShareBoundaryPoints(state.Previous ?? state.Stage.Values);
        run.Restore(state.Clock, state.Stage, state.Previous);
        run.Session.Journal.Tally = state.Tally;
        run.Session.Journal.Reached(state.Stage.Mesh, state.Clock.Time);
        return state.Note;
    }

    private static void WriteFigures(Integrator run, BinaryWriter writer)
    {
        Statistics tally = run.Session.Journal.Tally;
        Clock clock = run.Clock;
        double[] control = run.Session.IsExplicit
            ? [clock.NextStretch, clock.FrontTravel]
            : [clock.LastStep, clock.StepShare];
        double[] real =
        [
            clock.Time, .. control, run.Stage.Shift,
            tally.Residual ?? Absent, tally.EstimatedError ?? Absent,
        ];
        long[] whole =
        [
            clock.Count, tally.Steps ?? Absent, tally.NodeUpdates ?? Absent, tally.NewtonIterations ?? Absent,
            tally.LinearIterations ?? Absent, tally.Regrids ?? Absent, tally.MeanZero ? 1 : 0,
        ];
        Array.ForEach(real, writer.Write);
        Array.ForEach(whole, writer.Write);
    }

    private static void WriteTree(Tree tree, BinaryWriter writer)
    {
        writer.Write(tree.Finest);
        for (int level = 0; level < tree.Finest; level++)
        {
            writer.Write(tree.Split(level).Strips);
            foreach (Strip strip in tree.Split(level))
            {
                for (int axis = 1; axis < tree.Lattice.Dimension; axis++)
                    writer.Write(strip.First[axis]);
                writer.Write(strip.Start);
                writer.Write(strip.End);
            }
        }
    }

    private static State ReadState(Session session, SealedReader reader)
    {
        if (Difference(session, reader) is { } part)
            throw Refuse($"is from another problem: it differs in {part}");
        (Clock clock, double shift, Statistics tally) = ReadFigures(session, reader);
        string note = reader.ReadText();
        List<string> warnings = reader.ReadList(reader.ReadText);
        List<LevelStatistics> levels = reader.ReadList(
            () => new LevelStatistics(reader.ReadInt32(), reader.ReadInt32(), reader.ReadInt32(), reader.ReadInt32()));
        Tree tree = ReadTree(session.Plan, reader);

        int nodes = reader.ReadInt32();
        int vectors = reader.ReadInt32();
        Require(vectors is 1 or 2 && nodes >= tree.Leaves);
        Require((long)sizeof(double) * vectors * nodes == reader.Remaining);
        var stage = new Stage(session.Setup, session.BuildMesh(tree)) { Shift = shift };
        Require(stage.Mesh.Grid.Count == nodes);
        double[]? previous = vectors == 2 ? session.Work.Pool.Rent<double>(stage.Mesh.Size) : null;
        foreach (double[] vector in new[] { stage.Values, previous }.OfType<double[]>())
        {
            reader.ReadVector(vector.AsSpan(0, nodes));
            Require(session.Work.Range(vector, nodes).IsFinite);
        }

        return new State(clock, stage, previous, tally with { Levels = levels }, warnings, note);
    }

    // The first part in which the stored problem is not that of the session, or null.
    private static string? Difference(Session session, SealedReader reader)
    {
        if (reader.Format == 1)
        {
            return session.Model.Dimension != 2 ? "the number of dimensions" : Array.Find(
                Format1Identity.Of(session),
                entry => entry.Id != new Format1Identity.Hash(reader.ReadUInt64(), reader.ReadUInt64())).Part;
        }

        return reader.ReadInt32() != session.Model.Dimension
            ? "the number of dimensions"
            : Array.Find(RunIdentity.Of(session), entry => !entry.Outline.Matches(Outline.Read(reader))).Part;
    }

    private static (Clock Clock, double Shift, Statistics Tally) ReadFigures(Session session, SealedReader reader)
    {
        static T? Optional<T>(T value)
            where T : struct, System.Numerics.INumber<T> => T.IsNegative(value) ? null : value;
        double Real()
        {
            double value = reader.ReadDouble();
            Require(double.IsFinite(value));
            return value;
        }

        // The ends of the span may differ by rounding from those of the run that was saved.
        double saved = Real();
        double time = Math.Clamp(saved, session.Model.TimeRange.Low, session.Model.TimeRange.High);
        double length = Real();
        double share = Real();
        double shift = Real();
        double? residual = Optional(Real());
        double? estimate = Optional(Real());
        long count = reader.ReadInt64();
        Require(Outline.Agree(saved, time) && length >= 0 && share > 0 && count >= 0);
        var tally = new Statistics
        {
            Residual = residual,
            EstimatedError = estimate,
            Steps = Optional(reader.ReadInt64()),
            NodeUpdates = Optional(reader.ReadInt64()),
            NewtonIterations = Optional((int)reader.ReadInt64()),
            LinearIterations = Optional(reader.ReadInt64()),
            Regrids = Optional((int)reader.ReadInt64()),
            MeanZero = reader.ReadInt64() == 1,
        };
        Clock clock = session.IsExplicit
            ? new Clock(time, count) { NextStretch = length, FrontTravel = share }
            : new Clock(time, count) { LastStep = length, StepShare = share };
        return (clock, shift, tally);
    }

    private static Tree ReadTree(GridPlan plan, SealedReader reader)
    {
        Lattice lattice = plan.Lattice;
        Strip ReadStrip(int level)
        {
            var line = MultiIndex.ByAxis(lattice.Dimension, axis => axis == 0 ? 0 : reader.ReadInt32());
            int start = reader.ReadInt32();
            int end = reader.ReadInt32();
            Require(lattice.HasCell(level, line) && start >= 0 && start < end && end <= lattice.Cells(level).I);
            return new Strip(line with { I = start }, end - start);
        }

        var requests = new Requests(lattice);
        int finest = reader.ReadInt32();
        Require(finest >= 0 && finest <= plan.MaxLevel);
        for (int level = 0; level < finest; level++)
            requests.Split(level, Region.Of(reader.ReadList(() => ReadStrip(level)), lattice.Dimension));
        var tree = new Tree(requests);
        Require(plan.MinLevel < plan.MaxLevel || plan.Model.Shape.Curves.Length > 0 || tree.IsUniform);
        return tree;
    }

    private sealed record State(
        Clock Clock, Stage Stage, double[]? Previous, Statistics Tally, List<string> Warnings, string Note);
}
