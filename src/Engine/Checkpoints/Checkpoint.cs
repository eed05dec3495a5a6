using static AdaptiveFd.SealedReader;

namespace AdaptiveFd;

/// <summary>Writes and reads the state of a problem with time. docs/checkpoints.md describes the formats.</summary>
internal static class Checkpoint
{
    private const int Format = 2;

    public static void Write(Course course, Stream stream, string note)
    {
        using var fields = new MemoryStream();
        using var writer = new BinaryWriter(fields);
        Session session = course.Session;
        writer.Write(session.Model.Dimension);
        foreach ((_, Outline outline) in RunIdentity.Of(session, session.Options.TimeMethod))
            outline.Write(writer);
        writer.Write(note);
        writer.Write(course.Control is null ? 0 : 1);
        if (course.Control is not null)
            WriteControl(course.Control.State, writer);

        Trajectory[] runs = [course.Trajectory, .. course.Control?.Companions ?? []];
        writer.Write(runs.Length);
        List<(byte[], ReadOnlyMemory<double>[])> parts = [];
        foreach (Trajectory run in runs)
        {
            writer.Write(run.Session.IsExplicit ? 1 : 0);
            if (run.Session.Plan.Resolution is { } resolution)
                WriteResolution(resolution, writer);
            ReadOnlyMemory<double>[] vectors = SavedRun.Write(run.Run, writer);
            parts.Add((fields.ToArray(), vectors));
            fields.SetLength(0);
        }

        SealedWriter.Write(stream, Format, parts);
    }

    /// <summary>Takes up a problem, and returns the note that was saved with it.</summary>
    public static (Course Course, string Note) Read(Session session, Stream stream)
    {
        using var reader = new SealedReader(stream, Format);
        Func<Course> takeUp;
        string note;
        try
        {
            TimeMethod method = RequireSameProblem(session, reader);
            if (method != session.Options.TimeMethod)
                session = new Session(session.Models, session.Options with { TimeMethod = method }, session.Work);
            (takeUp, note) = reader.Format == 1 ? ReadFormat1(session, reader) : ReadFormat2(session, reader);
            Require(reader.Remaining == 0);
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
        return (takeUp(), note);
    }

    private static void WriteResolution(Resolution resolution, BinaryWriter writer)
    {
        writer.Write(resolution.Across);
        Array.ForEach(resolution.Scales, writer.Write);
    }

    private static void WriteControl(ControlState state, BinaryWriter writer)
    {
        WriteResolution(state.Resolution, writer);
        double[] figures =
            [.. state.Seen.SelectMany(seen => new[] { seen.Low, seen.High }), state.GainAcross, state.GainShare,
                state.Prepared];
        Array.ForEach(figures, writer.Write);
        writer.Write(state.IsUnchecked ? 1 : 0);
        writer.Write(state.IsBlind ? 1 : 0);
        writer.Write(state.Obstacle);
    }

    private static (Func<Course> TakeUp, string Note) ReadFormat1(Session session, SealedReader reader)
    {
        (Func<Trajectory> run, string note) = SavedRun.Read(session, reader);
        return (() => new Course(session, run()), note);
    }

    private static (Func<Course> TakeUp, string Note) ReadFormat2(Session session, SealedReader reader)
    {
        string note = reader.ReadText();
        ControlState? state = reader.ReadInt32() == 1 ? ReadControl(session, reader) : null;
        int count = reader.ReadInt32();
        Require(count >= 1 && count <= (state is null ? 1 : 1 + Resolution.Companions));
        var runs = new Func<Trajectory>[count];
        for (int k = 0; k < count; k++)
        {
            bool isExplicit = reader.ReadInt32() == 1;
            Session own = state is null
                ? session
                : TimeControl.SessionOf(session, ReadResolution(session, reader) with { Halvings = k });
            Require(isExplicit == own.IsExplicit || own.MaySwitch);
            runs[k] = SavedRun.Read(isExplicit == own.IsExplicit ? own : own.By(TimeMethod.Bdf2), reader).TakeUp;
        }

        Course TakeUp() => state is null
            ? new Course(session, runs[0]())
            : new Course(session, new TimeControl(session, state, runs[0](), [.. runs.Skip(1).Select(run => run())]));
        return (TakeUp, note);
    }

    private static Resolution ReadResolution(Session session, SealedReader reader)
    {
        double across = reader.ReadFinite();
        Require(across > 0 && across <= int.MaxValue / 2);
        return new Resolution(across, Array.ConvertAll(session.Models, _ => reader.ReadFinite()));
    }

    private static ControlState ReadControl(Session session, SealedReader reader) => new(
        ReadResolution(session, reader),
        Array.ConvertAll(session.Models, _ => new Extent(reader.ReadDouble(), reader.ReadDouble())))
    {
        GainAcross = reader.ReadDouble(),
        GainShare = reader.ReadDouble(),
        Prepared = reader.ReadDouble(),
        IsUnchecked = reader.ReadInt32() == 1,
        IsBlind = reader.ReadInt32() == 1,
        Obstacle = reader.ReadText(),
    };

    // Returns the method in time, which is the last part of the identity.
    private static TimeMethod RequireSameProblem(Session session, SealedReader reader)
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

        // Where a file names no method, release 1.0.0 took explicit steps.
        bool isMethodOpen = session.Options.TimeMethod == TimeMethod.Auto;
        TimeMethod chosen = isMethodOpen && reader.Format == 1 ? TimeMethod.Explicit : session.Options.TimeMethod;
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
}
