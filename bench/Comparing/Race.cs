namespace AdaptiveFd.Bench;

/// <summary>
/// A peer and some jobs of the engine, run in turn for three rounds, so that a slow spell of the machine falls on both.
/// The first round tries the peer on one and on two cores, and the others use the better.
/// </summary>
internal sealed class Race
{
    private const int Rounds = 3, RunsPerRound = 3;

    public Race(Func<int, string> peer, params Workload[] jobs)
    {
        Engine = Array.ConvertAll(jobs, _ => new Timings());
        Func<Solution>[] solves = Array.ConvertAll(jobs, job => Timings.Warmed(job.Solve));
        for (int round = 0; round < Rounds; round++)
        {
            int[] choices = round > 0 ? [Cores] : peer(1) == peer(2) ? [1] : [1, 2];
            (Cores, Output, double whole) = choices.Select(cores => Run(peer, cores)).MinBy(run => run.Output[0]);
            Peer.Add(Output[0]);
            PeerProcess.Add(whole);
            for (int k = 0; k < jobs.Length; k++)
            {
                // The peer has emptied the caches.
                solves[k]().Dispose();
                Engine[k].Add(solves[k], RunsPerRound);
            }
        }
    }

    public Timings[] Engine { get; }

    public Timings Peer { get; } = new();

    public Timings PeerProcess { get; } = new();

    public int Cores { get; }

    /// <summary>The numbers that the peer printed.</summary>
    public double[] Output { get; } = [];

    /// <summary>The row of one of the jobs.</summary>
    /// <param name="job">Its number.</param>
    /// <param name="work">What it does.</param>
    /// <param name="peer">The name of the peer.</param>
    /// <param name="target">The ratio to reach, or 0.</param>
    /// <param name="answers">What shows that both are right.</param>
    /// <param name="share">The engine's work over the peer's, if rates are compared.</param>
    public Row Row(int job, string work, string peer, double target, string answers, double share = 1) => new(
        work, $"{Engine[job]}", $"{peer}, on {Cores}: {Peer}", share * Peer.Median / Engine[job].Median,
        target, answers);

    private static (int Cores, double[] Output, double Whole) Run(Func<int, string> peer, int cores)
    {
        double[] output = [];
        double whole = Timings.Seconds(() => output = Shell.Numbers(peer(cores)));
        return (cores, output, whole);
    }
}
