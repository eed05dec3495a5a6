using System.Numerics.Tensors;
using CommunityToolkit.HighPerformance.Buffers;

namespace AdaptiveFd;

/// <summary>
/// Carries nodal values from one grid to another. A node that both have keeps its value. A new node takes the
/// multilinear interpolant, which is a convex combination, so no new extremum appears.
/// </summary>
internal static class Transfer
{
    /// <param name="from">The old grid.</param>
    /// <param name="values">Its values.</param>
    /// <param name="to">The new grid.</param>
    /// <param name="result">Its values.</param>
    /// <param name="work">The threads.</param>
    public static void Interpolate(Grid from, double[] values, Grid to, double[] result, Workspace work)
    {
        for (int level = 0; level <= to.Finest; level++)
        {
            Numbering target = to.Nodes(level);
            if (target.Region.IsEmpty)
                continue;
            Region kept = level <= from.Finest ? target.Region & from.Nodes(level).Region : Region.Empty;
            foreach (Strip strip in kept)
                Array.Copy(values, from.Nodes(level).IndexOf(strip.First), result,
                    target.IndexOf(strip.First), strip.Length);

            Region fresh = target.Region - kept;
            Region inner = level > 0 && level - 1 <= from.Finest
                ? fresh & Between(from.Nodes(level - 1).Region)
                : Region.Empty;
            ForStrips(
                inner, work, strip => Subdivide(
                    from.Nodes(level - 1), values, strip, result.AsSpan(target.IndexOf(strip.First), strip.Length)));
            ForStrips(fresh - inner, work, strip =>
            {
                for (int k = 0, node = target.IndexOf(strip.First); k < strip.Length; k++)
                    result[node + k] = ValueAt(from, values, level, strip[k]);
            });
        }
    }

    // The points of the next finer lattice that lie in a cell whose corners are all among the nodes.
    private static Region Between(Region nodes) => nodes.CellsWithin().Children().Corners();

    private static void ForStrips(Region region, Workspace work, Action<Strip> job)
    {
        int size = (int)Math.Max(
            1, (long)region.Strips * Workspace.ChunkSize / Math.Max(1, region.Count + (16L * region.Strips)));
        work.ForRanges(region.Strips, (first, count) =>
        {
            for (int k = first; k < first + count; k++)
                job(region[k]);
        }, size);
    }

    // Sums the coarse lines around a fine one, and then neighbours along it. A line that coincides counts twice.
    [MethodImpl(AggressiveOptimization)]
    private static void Subdivide(Numbering coarse, double[] values, Strip strip, Span<double> result)
    {
        int count = (strip.End >> 1) - (strip.Start >> 1) + 1;
        int lines = 1 << (coarse.Region.Dimension - 1);
        using var scratch = SpanOwner<double>.Allocate(count * Math.Max(1, lines / 2));
        ReadOnlySpan<double> Line(int number) => values.AsSpan(
            coarse.IndexOf((strip.First + MultiIndex.Corner(2 * number)) >> 1), count);
        Span<double> sum = scratch.Span[..count];
        Line(0).CopyTo(sum);
        for (int line = 1; line < lines; line += 2)
        {
            Span<double> pair = scratch.Span.Slice(line / 2 * count, count);
            TensorPrimitives.Add(Line(line - 1), Line(line), pair);
            if (line > 1)
                TensorPrimitives.Add(sum, pair, sum);
        }

        double share = 0.5 / lines;
        for (int n = 0, odd = strip.Start & 1; n < result.Length; n++)
            result[n] = share * (sum[(n + odd) >> 1] + sum[(n + odd + 1) >> 1]);
    }

    private static double ValueAt(Grid grid, double[] values, int level, MultiIndex at)
    {
        int node = grid.IndexOf(level, at);
        if (node >= 0)
            return values[node];
        LeafRun leaf = grid.LeafAt(level, at);
        Span<double> corners = stackalloc double[grid.Lattice.Corners];
        for (int corner = 0; corner < corners.Length; corner++)
            corners[corner] = values[leaf.Corners[corner]];
        double scale = 1.0 / (1 << (level - leaf.Level));
        for (int axis = 0; axis < grid.Lattice.Dimension; axis++)
        {
            for (int k = 0; k < corners.Length >> (axis + 1); k++)
                corners[k] = Mix(corners[2 * k], corners[(2 * k) + 1], (at[axis] * scale) - leaf.Place[axis]);
        }
        return corners[0];
    }

    private static double Mix(double a, double b, double t) => t == 1 ? b : a + (t * (b - a));
}
