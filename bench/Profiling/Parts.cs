namespace AdaptiveFd.Bench;

/// <summary>The engine's inner parts on the grid of a workload, ready to be timed one at a time.</summary>
internal static class Parts
{
    public static Session SessionOf(Workload job) => new(new Model(job.Problem), job.Options);

    public static Mesh MeshOf(Session session) => session.BuildMesh(session.Trees.Build(session.Trees.Standing(0)));

    public static Stage StageOf(Workload job)
    {
        Session session = SessionOf(job);
        return new Stage(session.Setup, MeshOf(session));
    }
}
