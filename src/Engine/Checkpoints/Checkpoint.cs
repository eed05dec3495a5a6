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
        foreach ((_, Outline outline) in RunIdentity.Of(run.Session, run.Session.Options.TimeMethod))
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
        WriteTree(run.Stages.Tree, writer);

        double[][] vectors = [.. run.Stages.Values, .. run.Previous ?? []];
        int nodes = run.Stages.Mesh.Grid.Count;
        writer.Write(nodes);
        writer.Write(vectors.Length);
        SealedWriter.Write(
            stream,
            Format,
            fields.GetBuffer().AsSpan(0, (int)fields.Length),
            [.. vectors.Select(vector => vector.AsMemory(0, nodes))]);
    }

    /// <summary>Restores a run, and returns the note that was saved with it.</summary>
    /// <param name="run">The run.</param>
    /// <param name="stream">The checkpoint.</param>
    /// <param name="byMethod">If the user left the method open, makes the run anew with the one that was saved.</param>
    public static string Read(Integrator run, Stream stream, Func<TimeMethod, Integrator>? byMethod = null)
    {
        using var reader = new SealedReader(stream, Format);
        State state;
        try
        {
            TimeMethod method = RequireSameProblem(run.Session, reader, isMethodOpen: byMethod is not null);
            run = method == run.Session.Options.TimeMethod ? run : byMethod!(method);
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
        state.Stages.SetGiven(new Uniforms(state.Clock.Time));
        foreach ((Stage part, double[] previous) in state.Stages.Zip(state.Previous ?? []))
            part.ShareBoundaryPoints(previous);
        run.Restore(state.Clock, state.Stages, state.Previous);
        run.Session.Journal.Tally = state.Tally;
        run.Session.Journal.Reached(state.Stages.Mesh, state.Clock.Time);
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
            clock.Time, .. control, run.Stages[0].Shift,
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
        (Clock clock, double shift, Statistics tally) = ReadFigures(session, reader);
        string note = reader.ReadText();
        List<string> warnings = reader.ReadList(reader.ReadText);
        List<LevelStatistics> levels = reader.ReadList(
            () => new LevelStatistics(reader.ReadInt32(), reader.ReadInt32(), reader.ReadInt32(), reader.ReadInt32()));
        Tree tree = ReadTree(session.Plan, reader);

        int nodes = reader.ReadInt32();
        int vectors = reader.ReadInt32();
        int unknowns = session.Models.Length;
        Require((vectors == unknowns || vectors == 2 * unknowns) && nodes >= tree.Leaves);
        Require((long)sizeof(double) * vectors * nodes == reader.Remaining);
        Stages stages = session.StagesOn(tree);
        stages[0].Shift = shift;
        Require(stages.Mesh.Grid.Count == nodes);
        double[][]? previous = vectors > unknowns ? stages.Clone(stages.Values) : null;
        foreach (double[] vector in stages.Values.Concat(previous ?? []))
        {
            reader.ReadVector(vector.AsSpan(0, nodes));
            Require(session.Work.Range(vector, nodes).IsFinite);
        }

        return new State(clock, stages, previous, tally with { Levels = levels }, warnings, note);
    }

    // Returns the method in time, which is the last part of the identity.
    private static TimeMethod RequireSameProblem(Session session, SealedReader reader, bool isMethodOpen)
    {
        static ProblemException Differs(string part) => Refuse($"is from another problem: it differs in {part}");

        if ((reader.Format == 1 ? 2 : reader.ReadInt32()) != session.Model.Dimension)
            throw Differs("the number of dimensions");
        if (reader.Format == 1 && (session.Models.Length > 1 || !Format1Identity.CanState(session.Model)))
            throw Differs("the equation");

        (string Part, object Own)[] Identity(TimeMethod method) => reader.Format == 1
            ? [.. Format1Identity.Of(session, method).Select(entry => (entry.Part, (object)entry.Id))]
            : [.. RunIdentity.Of(session, method).Select(entry => (entry.Part, (object)entry.Outline))];
        static bool Match(object own, object saved) =>
            own is Outline outline ? outline.Matches((Outline)saved) : own.Equals(saved);

        TimeMethod chosen = session.Options.TimeMethod;
        (string Part, object Own)[] parts = Identity(chosen);
        foreach ((int k, (string part, object own)) in parts.Index())
        {
            object saved = reader.Format == 1
                ? new Format1Identity.Hash(reader.ReadUInt64(), reader.ReadUInt64())
                : Outline.Read(reader);
            if (Match(own, saved))
                continue;
            return k == parts.Length - 1 && isMethodOpen && Match(Identity(TimeMethod.Explicit)[k].Own, saved)
                ? TimeMethod.Explicit
                : throw Differs(part);
        }

        return chosen;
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
        Clock Clock, Stages Stages, double[][]? Previous, Statistics Tally, List<string> Warnings, string Note);
}
