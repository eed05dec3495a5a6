using System.Runtime.InteropServices;

namespace AdaptiveFd;

/// <summary>Makes lattices: from arrays, and from rows that turn out to fill one.</summary>
internal static class Lattices
{
    /// <summary>The even lattice whose corners are those of a box.</summary>
    public static LatticeField Spanning(Box box, double[,] matrix)
    {
        ArgumentNullException.ThrowIfNull(matrix);
        box.Validated(null);
        int rows = matrix.GetLength(0), columns = matrix.GetLength(1);
        if (rows < 2 || columns < 2)
        {
            throw new ProblemException(
                $"A lattice of data needs at least 2 by 2 values, but this has {rows} by {columns}.");
        }

        double[] values = new double[matrix.Length];
        Buffer.BlockCopy(matrix, 0, values, 0, values.Length * sizeof(double));
        int bad = Array.FindIndex(values, value => !double.IsFinite(value));
        if (bad >= 0)
            throw new ProblemException($"The data value at [{bad / columns}, {bad % columns}] is not finite.");
        Fingerprint id = Fingerprint.Of((ulong)columns).With([box.Left, box.Right, box.Bottom, box.Top]).With(values);
        Knots[] axes = [Knots.Even(box.Left, box.Right, columns), Knots.Even(box.Bottom, box.Top, rows)];
        return new LatticeField(axes, values, id);
    }

    /// <summary>The lattice that rows in any order fill, with one row at each of its points. Else null.</summary>
    [MethodImpl(AggressiveOptimization)]
    public static (Knots[] Axes, double[] Values)? Find(SampleRows rows)
    {
        var axes = new Knots[rows.Coordinates.Length];
        int[] place = new int[rows.Count];
        int stride = 1;
        for (int axis = 0; axis < axes.Length; axis++)
        {
            double[] coordinates = rows.Coordinates[axis];
            int most = (rows.Count / stride) >> (axes.Length - 1 - axis);
            if (Distinct(coordinates, most) is not { Length: >= 2 } distinct)
                return null;
            Knots knots = axes[axis] = new Knots(distinct);
            for (int row = 0; row < place.Length; row++)
            {
                KnotPlace at = knots.Find(coordinates[row]);
                place[row] += (at.Knot + (int)at.Fraction) * stride;
            }

            stride *= knots.Count;
        }

        if (stride != rows.Count)
            return null;
        double[] values = new double[stride];
        Array.Fill(values, double.NaN);
        for (int row = 0; row < place.Length; row++)
        {
            if (!double.IsNaN(values[place[row]]))
                return null;
            values[place[row]] = rows.Values[row];
        }

        return (axes, values);
    }

    /// <summary>
    /// Fills the NaNs of a lattice of two axes as if its other values were scattered. The triangles over a gap, and
    /// the hull, have their corners beside a gap or at the corners of the lattice, so only those are triangulated.
    /// </summary>
    [MethodImpl(AggressiveOptimization)]
    public static void FillGaps(Knots x, Knots y, double[] values, CancellationToken cancellation)
    {
        bool[] needed = new bool[values.Length];
        needed[0] = needed[x.Count - 1] = needed[^x.Count] = needed[^1] = true;
        for (int at = 0; at < values.Length; at++)
        {
            if (!double.IsNaN(values[at]))
                continue;
            (int row, int column) = Math.DivRem(at, x.Count);
            for (int j = Math.Max(row - 1, 0); j <= Math.Min(row + 1, y.Count - 1); j++)
            {
                for (int i = Math.Max(column - 1, 0); i <= Math.Min(column + 1, x.Count - 1); i++)
                    needed[(j * x.Count) + i] = true;
            }
        }

        int[] rim = [.. Enumerable.Range(0, values.Length).Where(at => needed[at] && !double.IsNaN(values[at]))];
        Point PointOf(int at) => new(x[at % x.Count], y[at / x.Count]);
        var mesh = new Triangulation(Array.ConvertAll(rim, PointOf), sameUnits: true, cancellation);
        var field = new TriangleField(mesh, Array.ConvertAll(rim, at => values[at]), default);
        for (int at = 0; at < values.Length; at++)
        {
            if (!double.IsNaN(values[at]))
                continue;
            cancellation.ThrowIfCancellationRequested();
            Point point = PointOf(at);
            values[at] = field.At(point.X, point.Y);
        }
    }

    // The distinct numbers in ascending order, or null if there are too many.
    [MethodImpl(AggressiveOptimization)]
    private static double[]? Distinct(double[] numbers, int most)
    {
        HashSet<long> seen = [];
        ReadOnlySpan<long> bits = MemoryMarshal.Cast<double, long>(numbers);
        List<double> distinct = [];
        for (int k = 0; k < bits.Length && distinct.Count <= most; k++)
        {
            if ((k == 0 || bits[k] != bits[k - 1]) && seen.Add(bits[k]))
                distinct.Add(numbers[k]);
        }

        if (distinct.Count > most)
            return null;
        distinct.Sort();
        return [.. distinct];
    }
}
