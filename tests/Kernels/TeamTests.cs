namespace AdaptiveFd.Tests;

public class TeamTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(7)]
    public void EachChunkRunsOnce(int threads)
    {
        var team = new Team(threads);
        for (int loop = 0; loop < 3000; loop++)
        {
            int[] visits = new int[loop % 40];
            team.For(visits.Length, chunk => Interlocked.Increment(ref visits[chunk]));
            Assert.False(visits.AsSpan().ContainsAnyExcept(1));
        }
    }

    [Fact]
    public void AWorkersExceptionReachesTheCallerAndTheTeamGoesOn()
    {
        var team = new Team(3);
        for (int bad = 0; bad < 64; bad++)
            Assert.Throws<TimeoutException>(
                () => team.For(64, chunk => _ = chunk == bad ? throw new TimeoutException() : 0));
        int sum = 0;
        team.For(10, chunk => Interlocked.Add(ref sum, chunk));
        Assert.Equal(45, sum);
    }

    [Fact]
    public void CancellationStopsALoopBetweenChunks()
    {
        using var source = new CancellationTokenSource();
        var team = new Team(2) { Cancellation = source.Token };
        int done = 0;
        Assert.Throws<OperationCanceledException>(() => team.For(1000, _ =>
        {
            source.Cancel();
            Interlocked.Increment(ref done);
        }));
        AtMost(2, done);
    }
}
