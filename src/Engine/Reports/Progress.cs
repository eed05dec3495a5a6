namespace AdaptiveFd;

/// <summary>How far a solve has come.</summary>
/// <param name="Time">The time reached, in a problem that has time.</param>
/// <param name="Level">The finest level of the present grid.</param>
/// <param name="Nodes">Its nodes.</param>
/// <param name="Warning">A warning that has just been raised, or null.</param>
public readonly record struct Progress(double Time, int Level, int Nodes, string? Warning);
