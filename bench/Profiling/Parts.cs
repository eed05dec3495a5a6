namespace AdaptiveFd.Bench;

/// <summary>The engine's inner parts on the grid of a workload, ready to be timed one at a time.</summary>
internal static class Parts
{
    public static Session SessionOf(Workload job) => new(Model.AllOf(job.Problem), job.Options);

    public static Mesh MeshOf(Session session) =>
        session.BuildMeshes(session.Trees.Build(session.Trees.Standing(0)))[0];

    public static Stage StageOf(Workload job)
    {
        Session session = SessionOf(job);
        return new Stage(session.Setups[0], MeshOf(session));
    }
}
