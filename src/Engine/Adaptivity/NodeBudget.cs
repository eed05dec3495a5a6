using System.Globalization;

namespace AdaptiveFd;

/// <summary>How many nodes a solve may have: the user's limit, and what fits the memory that is really there.</summary>
internal sealed class NodeBudget(int? userLimit, double bytesPerNode)
{
    // Asking the system takes longer than a small solve, and any machine has this much.
    private const double SurelyAvailable = 32 << 20;

    private double? _available;

    public int? UserLimit => userLimit;

    /// <summary>The bytes that this process could still get, within the limit of its container.</summary>
    public double AvailableBytes => _available ??= Measure();

    /// <summary>Why this many nodes are too many, or null if they are not.</summary>
    public string? Objection(double nodes, bool userToo = true) =>
        userToo && nodes > userLimit ? $"the limit max_nodes = {userLimit}"
        : nodes > Limits.Nodes ? $"the limit of {Limits.Nodes} nodes"
        : nodes * bytesPerNode > SurelyAvailable && nodes * bytesPerNode > AvailableBytes
            ? "the memory available: "
                + Invariant($"{AvailableBytes / 1e9:F2} GB holds about {AvailableBytes / bytesPerNode:F0} nodes")
        : null;

    public void Require(double nodes, bool userToo = true)
    {
        if (Objection(nodes, userToo) is { } objection)
        {
            throw new ProblemException(
                Invariant($"The grid would have {nodes:G3} nodes or more, which exceeds {objection}. Ask for ")
                    + "fewer levels.",
                userToo && nodes > userLimit ? "grid.max_nodes" : "grid");
        }
    }

    private static double Measure()
    {
        // The runtime knows the limit of the container and of the heap, but not what other processes have taken.
        double bytes = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;
        try
        {
            string? line = OperatingSystem.IsLinux()
                ? File.ReadLines("/proc/meminfo")
                    .FirstOrDefault(entry => entry.StartsWith("MemAvailable:", StringComparison.Ordinal))
                : null;
            if (line?.Split(' ', StringSplitOptions.RemoveEmptyEntries) is [_, string kilobytes, ..])
                bytes = Math.Min(bytes,
                    (1024 * double.Parse(kilobytes, CultureInfo.InvariantCulture))
                        + GC.GetGCMemoryInfo().TotalCommittedBytes);
        }
        catch (Exception fault) when (fault is IOException or UnauthorizedAccessException)
        {
            // A sandbox may hide the file. The runtime's figure stands.
        }

        return bytes;
    }
}
