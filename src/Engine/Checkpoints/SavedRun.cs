using static AdaptiveFd.SealedReader;

namespace AdaptiveFd;

/// <summary>The part of a checkpoint that holds one run: its clock, its figures, its tree and its values.</summary>
internal static class SavedRun
{
    // Stands for a figure that does not apply.
    private const int Absent = -1;

    /// <summary>Writes all but the values, and returns those.</summary>
    public static ReadOnlyMemory<double>[] Write(Integrator run, BinaryWriter writer)
    {
        Journal journal = run.Session.Journal;
        WriteFigures(run, writer);
        Clock clock = run.Clock;
        double[] control = [clock.LastStep, clock.AccurateStep, clock.BreakEven, clock.Landed, clock.FrontTravel];
        Array.ForEach(control, writer.Write);
        writer.WriteList(journal.Warnings, writer.Write);
        writer.WriteList(journal.Tally.Levels, level =>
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
        return [.. vectors.Select(vector => vector.AsMemory(0, nodes))];
    }

    /// <summary>Reads a run. Format 1 has the host's note in the midst of it.</summary>
    /// <returns>What takes the run up, once the checkpoint is known to be sound, and that note.</returns>
    public static (Func<Trajectory> TakeUp, string Note) Read(Session session, SealedReader reader)
    {
        (Clock clock, double shift, Statistics tally) = ReadFigures(session, reader);
        string note = reader.Format == 1 ? reader.ReadText() : "";
        clock = reader.Format == 1 ? clock : clock with
        {
            LastStep = Length(reader),
            AccurateStep = Length(reader),
            BreakEven = Length(reader),
            Landed = Math.Min(clock.Time, reader.ReadFinite()),
            FrontTravel = Length(reader),
        };
        List<string> warnings = reader.ReadList(reader.ReadText);
        List<LevelStatistics> levels = reader.ReadList(
            () => new LevelStatistics(reader.ReadInt32(), reader.ReadInt32(), reader.ReadInt32(), reader.ReadInt32()));
        (Stages stages, double[][]? previous) = ReadValues(session, reader);
        stages[0].Shift = shift;

        Trajectory TakeUp()
        {
            warnings.ForEach(session.Journal.Warn);
            stages.SetGiven(new Uniforms(clock.Time));
            foreach ((Stage part, double[] earlier) in stages.Zip(previous ?? []))
                part.ShareBoundaryPoints(earlier);
            var trajectory = new Trajectory(session);
            trajectory.Run.Restore(clock, stages, previous);
            session.Journal.Tally = tally with { Levels = levels };
            session.Journal.Reached(stages.Mesh, clock.Time);
            return trajectory;
        }

        return (TakeUp, note);
    }

    private static double Length(SealedReader reader)
    {
        double length = reader.ReadFinite();
        Require(length >= 0);
        return length;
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

    private static (Stages Stages, double[][]? Previous) ReadValues(Session session, SealedReader reader)
    {
        Tree tree = ReadTree(session.Plan, reader);
        int nodes = reader.ReadInt32();
        int vectors = reader.ReadInt32();
        int unknowns = session.Models.Length;
        Require((vectors == unknowns || vectors == 2 * unknowns) && nodes >= tree.Leaves);
        Require((long)sizeof(double) * vectors * nodes <= reader.Remaining);

        Stages stages = session.StagesOn(tree);
        Require(stages.Mesh.Grid.Count == nodes);
        double[][]? previous = vectors > unknowns ? stages.Clone(stages.Values) : null;
        foreach (double[] vector in stages.Values.Concat(previous ?? []))
        {
            reader.ReadVector(vector.AsSpan(0, nodes));
            Require(session.Work.Range(vector, nodes).IsFinite);
        }

        return (stages, previous);
    }

    private static (Clock Clock, double Shift, Statistics Tally) ReadFigures(Session session, SealedReader reader)
    {
        static T? Optional<T>(T value)
            where T : struct, System.Numerics.INumber<T> => T.IsNegative(value) ? null : value;

        // The ends of the span may differ by rounding from those of the run that was saved.
        double saved = reader.ReadFinite();
        double time = Math.Clamp(saved, session.Model.TimeRange.Low, session.Model.TimeRange.High);
        double length = reader.ReadFinite();
        double share = reader.ReadFinite();
        double shift = reader.ReadFinite();
        double? residual = Optional(reader.ReadFinite());
        double? estimate = Optional(reader.ReadFinite());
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
}
