namespace AdaptiveFd;

/// <summary>The stated limits. Each is far above ordinary use, and is checked before the work that it guards.</summary>
internal static class Limits
{
    public const int Unknowns = 32;

    public const int FormulaLength = 1_000_000;
    public const int FormulaNesting = 200;
    public const int ExpandedSize = 2_000_000;

    /// <summary>Distinct operations of an equation that depend on u, and so run in its kernel.</summary>
    public const int KernelOperations = 4000;

    /// <summary>The same, with sums and differences counted too.</summary>
    public const int KernelOperationsAndSums = 100_000;

    /// <summary>Operations of an equation that are nested around u, sums and differences aside.</summary>
    public const int KernelNesting = 400;

    /// <summary>What the outermost mins, maxes and ifs of an equation choose between, written out.</summary>
    public const int Branches = 4000;

    public const int DataPoints = 5_000_000;
    public const int Level = 30;

    public const int Nodes = 500_000_000;
    public const int Threads = 1024;
}
