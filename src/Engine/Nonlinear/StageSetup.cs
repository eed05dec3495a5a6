namespace AdaptiveFd;

/// <summary>What the stages of one solve share.</summary>
/// <param name="Scheme">The kernels.</param>
/// <param name="Work">The threads and the buffers.</param>
/// <param name="Journal">Where the work is noted.</param>
/// <param name="Linear">The linear solver that the user asked for.</param>
/// <param name="MaxIterations">The user's limit on the iterations on one grid.</param>
/// <param name="Memory">The bytes that are still to be had.</param>
internal sealed record StageSetup(
    Scheme Scheme, Workspace Work, Journal Journal, LinearMethod Linear, int? MaxIterations, Func<double> Memory)
{
    public Poles? Poles { get; } = Poles.Of(Scheme.Model);
}
