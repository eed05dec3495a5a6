using System.Runtime.InteropServices;
using System.Security.Cryptography;

namespace AdaptiveFd;

/// <summary>Writes and reads the state of a run. docs/checkpoints.md describes the format.</summary>
internal static class Checkpoint
{
    public const int Version = 1;

    private const int HashLength = 32;

    private static ReadOnlySpan<byte> Magic => "AFDCHECK"u8;

    public static void Write(Integrator run, Stream stream, string note)
    {
        using var body = new MemoryStream();
        using var writer = new BinaryWriter(body);
        (Statistics tally, Stage stage) = (run.Session.Tally, run.Stage);
        foreach ((_, Fingerprint id) in RunIdentity.Of(run.Session))
            writer.Write(MemoryMarshal.AsBytes([id]));
        (double time, double stretch, double travel, long count) = run.Clock;
        double[] real = [time, stretch, travel, stage.Shift, tally.Residual ?? -1, tally.EstimatedError ?? -1];
        long[] whole =
        [
            count, tally.Steps ?? -1, tally.NodeUpdates ?? -1, tally.NewtonIterations ?? -1, tally.LinearIterations ?? -1,
            tally.Regrids ?? -1, tally.MeanZero ? 1 : 0,
        ];
        writer.Write(MemoryMarshal.AsBytes(real.AsSpan()));
        writer.Write(MemoryMarshal.AsBytes(whole.AsSpan()));
        writer.Write(note);
        writer.Write(run.Session.Warnings.Count);
        foreach (string warning in run.Session.Warnings)
            writer.Write(warning);
        writer.Write(tally.Levels.Count);
        writer.Write(MemoryMarshal.AsBytes<LevelStatistics>([.. tally.Levels]));
        writer.Write(stage.Tree.Finest);
        for (int level = 0; level < stage.Tree.Finest; level++)
        {
            writer.Write(stage.Tree.Split(level).Strips);
            writer.Write(MemoryMarshal.AsBytes(Patch.Map(stage.Tree.Split(level), strip => strip).AsSpan()));
        }

        double[][] vectors = run.Previous is null ? [stage.Values] : [stage.Values, run.Previous];
        int nodes = stage.Mesh.Grid.Count;
        writer.Write(nodes);
        writer.Write(vectors.Length);

        // The vectors go straight to the stream, since they may be larger than any one buffer.
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        void Put(ReadOnlySpan<byte> bytes)
        {
            hash.AppendData(bytes);
            stream.Write(bytes);
        }

        Put([.. Magic, .. BitConverter.GetBytes(Version), .. BitConverter.GetBytes(body.Length + (8L * vectors.Length * nodes))]);
        Put(body.GetBuffer().AsSpan(0, (int)body.Length));
        foreach (double[] vector in vectors)
        {
            for (int first = 0; first < nodes; first += 1 << 20)
                Put(MemoryMarshal.AsBytes(vector.AsSpan(first, Math.Min(1 << 20, nodes - first))));
        }

        stream.Write(hash.GetHashAndReset());
    }

    /// <summary>Restores a run, and returns the note that was saved with it.</summary>
    public static string Read(Integrator run, Stream stream)
    {
        using var reader = new BinaryReader(Verified(stream));
        try
        {
            return Restore(run, reader);
        }
        catch (Exception fault) when (fault is EndOfStreamException or FormatException or InvalidDataException or IOException)
        {
            throw Refuse("is damaged: its contents contradict each other");
        }
    }

    private static MemoryStream Verified(Stream stream)
    {
        byte[] header = new byte[Magic.Length + 12];
        int read = stream.ReadAtLeast(header, header.Length, throwOnEndOfStream: false);
        if (!header.AsSpan(0, Math.Min(read, Magic.Length)).SequenceEqual(Magic[..Math.Min(read, Magic.Length)]))
            throw Refuse("is damaged, or is no checkpoint: it does not begin like one");
        if (read < header.Length)
            throw Refuse("is truncated");
        (int version, long length) = (BitConverter.ToInt32(header, Magic.Length), BitConverter.ToInt64(header, Magic.Length + 4));
        if (version > Version)
            throw Refuse($"has format {version}, which is newer than this release reads (format {Version})");
        if (version < 1 || length < 0 || length > Array.MaxLength - 64)
            throw Refuse("is damaged: its header is impossible");

        // The buffer grows with what is really there, whatever length the header claims.
        var body = new MemoryStream();
        byte[] block = new byte[1 << 16];
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        hash.AppendData(header);
        while (body.Length < length && (read = stream.Read(block, 0, (int)Math.Min(block.Length, length - body.Length))) > 0)
        {
            body.Write(block, 0, read);
            hash.AppendData(block, 0, read);
        }

        if (body.Length < length
            || stream.ReadAtLeast(block.AsSpan(0, HashLength), HashLength, throwOnEndOfStream: false) < HashLength)
            throw Refuse("is truncated");
        body.Position = 0;
        return hash.GetHashAndReset().AsSpan().SequenceEqual(block.AsSpan(0, HashLength))
            ? body
            : throw Refuse("is damaged: its checksum does not match");
    }

    private static string Restore(Integrator run, BinaryReader reader)
    {
        Session session = run.Session;
        foreach ((string part, Fingerprint id) in RunIdentity.Of(session))
        {
            if (Values<Fingerprint>(reader, 1)[0] != id)
                throw Refuse($"is from another problem: it differs in {part}");
        }

        (double[] real, long[] whole, string note) = (Values<double>(reader, 6), Values<long>(reader, 7), reader.ReadString());
        var clock = new Clock(real[0], real[1], real[2], whole[0]);
        Require(Array.TrueForAll(real, double.IsFinite) && clock.Time >= session.Model.TimeRange.Low
            && clock.Time <= session.Model.TimeRange.High
            && clock is { Stretch: >= 0, Travel: > 0, Count: >= 0 });
        for (int count = reader.ReadInt32(); count > 0; count--)
            session.Warn(reader.ReadString());
        LevelStatistics[] levels = Values<LevelStatistics>(reader, reader.ReadInt32());
        Quadtree tree = ReadTree(session, reader);
        (int size, int vectors) = (reader.ReadInt32(), reader.ReadInt32());
        Require(vectors is 1 or 2 && size >= tree.Leaves
            && 8L * vectors * size == reader.BaseStream.Length - reader.BaseStream.Position);
        var stage = new Stage(session, session.BuildMesh(tree));
        Require(stage.Mesh.Grid.Count == size);
        double[][] values = vectors == 1 ? [stage.Values] : [stage.Values, session.Work.Pool.Rent<double>(stage.Mesh.Size)];
        foreach (double[] vector in values)
        {
            reader.BaseStream.ReadExactly(MemoryMarshal.AsBytes(vector.AsSpan(0, size)));
            Require(session.Work.Range(vector, size).IsFinite);
        }

        stage.Operator.Boundary.SetValues(stage.Values, clock.Time);
        stage.ShareBoundaryPoints(values[^1]);

        static T? Optional<T>(T value)
            where T : struct, System.Numerics.INumber<T> => T.IsNegative(value) ? null : value;
        stage.Shift = real[3];
        run.Restore(clock, stage, vectors == 2 ? values[1] : null);
        session.Tally = new Statistics
        {
            Residual = Optional(real[4]),
            EstimatedError = Optional(real[5]),
            Steps = Optional(whole[1]),
            NodeUpdates = Optional(whole[2]),
            NewtonIterations = Optional((int)whole[3]),
            LinearIterations = Optional(whole[4]),
            Regrids = Optional((int)whole[5]),
            MeanZero = whole[6] == 1,
            Levels = levels,
        };
        session.Reached(stage.Mesh, clock.Time);
        return note;
    }

    private static Quadtree ReadTree(Session session, BinaryReader reader)
    {
        Lattice lattice = session.Plan.Lattice;
        var requests = new Requests(lattice);
        int finest = reader.ReadInt32();
        Require(finest >= 0 && finest <= session.Plan.MaxLevel);
        for (int level = 0; level < finest; level++)
        {
            Strip[] strips = Values<Strip>(reader, reader.ReadInt32());
            foreach (Strip strip in strips)
                Require((uint)strip.Row < lattice.Rows(level) && strip.Start >= 0 && strip.Start < strip.End
                    && strip.End <= lattice.Columns(level));
            requests.Split(level, Region.Of([.. strips]));
        }

        return new Quadtree(requests);
    }

    private static T[] Values<T>(BinaryReader reader, int count)
        where T : unmanaged
    {
        Require(count >= 0 && (long)count * Unsafe.SizeOf<T>() <= reader.BaseStream.Length - reader.BaseStream.Position);
        var values = new T[count];
        reader.BaseStream.ReadExactly(MemoryMarshal.AsBytes(values.AsSpan()));
        return values;
    }

    private static void Require(bool holds)
    {
        if (!holds)
            throw new InvalidDataException();
    }

    private static ProblemException Refuse(string fault) => new($"The checkpoint {fault}.", "checkpoint");
}
