namespace AdaptiveFd.Tests;

/// <summary>Tests that measure or starve the whole process, and so run while no other does.</summary>
[CollectionDefinition(nameof(Alone), DisableParallelization = true)]
public class Alone;
