namespace AdaptiveFd.Files;

/// <summary>
/// The leaves as VTK cells that meet face to face, so that a contour has no cracks. A leaf with hanging nodes, or with
/// corners outside the domain, is cut up: in the plane into triangles, and in space into cones from a new point.
/// </summary>
internal sealed class Elements
{
    private const byte Segment = 3, Triangle = 5, Quad = 9, Tetrahedron = 10, Hexahedron = 12, Pyramid = 14;
    private const int Absent = -1;

    private readonly Box _box;
    private readonly int _finest;

    // The nodes, sorted by their places on the finest lattice.
    private readonly long[] _keys = [];
    private readonly int[] _nodes = [];
    private readonly double[] _spacings;

    public Elements(Solution solution)
    {
        _box = solution.Box;
        _finest = solution.Statistics.FinestLevel;
        Nodes = solution.Values.Length;
        Cell first = solution.Cells().FirstOrDefault();
        _spacings = [.. Enumerable.Range(0, _box.Dimension).Select(axis => Spacing(first, axis))];
        if (first.Level < _finest && _box.Dimension > 1)
        {
            _nodes = [.. Enumerable.Range(0, Nodes)];
            _keys = Array.ConvertAll(_nodes, node =>
                KeyOf(new Point(solution.X[node], solution.Y[node], _box.Dimension > 2 ? solution.Z[node] : 0)));
            Array.Sort(_keys, _nodes);
        }

        foreach (Cell cell in solution.Cells())
            Add(cell);
    }

    public int Nodes { get; }

    /// <summary>For each new point, the nodes whose mean it is. They are numbered after the nodes.</summary>
    public List<int[]> Centres { get; } = [];

    public List<int> Vertices { get; } = [];

    /// <summary>By element, where its vertices end.</summary>
    public List<int> Ends { get; } = [];

    public List<byte> Types { get; } = [];

    public List<int> Levels { get; } = [];

    /// <summary>Nodal values, and then those at the new points.</summary>
    public double[] Extend(ReadOnlySpan<double> nodal)
    {
        double[] values = new double[Nodes + Centres.Count];
        nodal.CopyTo(values);
        for (int k = 0; k < Centres.Count; k++)
            values[Nodes + k] = Centres[k].Average(node => values[node]);
        return values;
    }

    private double Spacing(Cell cell, int axis) =>
        Math.ScaleB(_box.Extent(axis) / Math.Round(_box.Extent(axis) / cell.Box.Extent(axis)), cell.Level - _finest);

    private long KeyOf(Point at)
    {
        long key = 0;
        for (int axis = 0; axis < _box.Dimension; axis++)
            key += (long)Math.Round((at[axis] - _box.Low[axis]) / _spacings[axis]) << (axis * (63 / _box.Dimension));
        return key;
    }

    private void Add(Cell cell)
    {
        int dimension = _box.Dimension;
        Span<int> corners = stackalloc int[1 << dimension];
        for (int k = 0; k < corners.Length; k++)
            corners[k] = cell.Corner(dimension == 1 ? k : k ^ ((k >> 1) & 1));
        int[]? lattice = cell.Level < _finest || corners.Contains(Absent) ? HalfLattice(cell) : null;
        if (!corners.Contains(Absent) && (lattice is null || lattice.Count(node => node != Absent) == corners.Length))
            Add(cell, dimension == 1 ? Segment : dimension == 2 ? Quad : Hexahedron, corners);
        else if (dimension == 2)
            Faces(lattice!, 0, 1, 3).ForEach(face => Add(cell, Triangle, face));
        else if (dimension == 3 && corners.Count(Absent) < 4)
            AddCones(cell, lattice!);
    }

    // The nodes at the corners, the middles of the edges and so on, three along each axis.
    private int[] HalfLattice(Cell cell)
    {
        int[] nodes = new int[(int)Math.Pow(3, _box.Dimension)];
        long low = KeyOf(cell.Box.Low);
        for (int k = 0; k < nodes.Length; k++)
        {
            long key = low;
            int corner = 0, middles = 0;
            for (int axis = 0, digits = k; axis < _box.Dimension; axis++, digits /= 3)
            {
                key += (long)(digits % 3) << (_finest - cell.Level) >> 1 << (axis * (63 / _box.Dimension));
                corner |= (digits % 3 / 2) << axis;
                middles += digits % 3 % 2;
            }

            int found = middles == 0 || cell.Level == _finest ? Absent : Array.BinarySearch(_keys, key);
            nodes[k] = middles == 0 ? cell.Corner(corner) : found < 0 ? Absent : _nodes[found];
        }

        return nodes;
    }

    // The quadrilaterals or triangles of a face, from its first place in the lattice and its two strides there. A fan
    // starts at a hanging node, which is the same one from both sides.
    private static List<int[]> Faces(int[] lattice, int first, int a, int b)
    {
        int[] Nodes(params int[] places) =>
            [.. places.Select(place => lattice[first + place]).Where(node => node != Absent)];
        if (lattice[first + a + b] != Absent)
            return [.. new[] { 0, a, b, a + b }.Select(at => Nodes(at, at + a, at + a + b, at + b))
                .Where(face => face.Length > 2)];
        int[] ring = Nodes(0, a, 2 * a, (2 * a) + b, (2 * a) + (2 * b), a + (2 * b), 2 * b, b);
        int[] hanging = Nodes(a, (2 * a) + b, a + (2 * b), b);
        if (hanging.Length == 0 || ring.Length < 4)
            return ring.Length - hanging.Length > 2 ? [ring] : [];
        int apex = Array.IndexOf(ring, hanging.Min());
        return [.. Enumerable.Range(apex + 1, ring.Length - 2)
            .Select(k => new[] { ring[apex], ring[k % ring.Length], ring[(k + 1) % ring.Length] })];
    }

    // Each base is in the order whose normal points at the apex.
    private void AddCones(Cell cell, int[] lattice)
    {
        int apex = Nodes + Centres.Count;
        Centres.Add([.. Enumerable.Range(0, 8).Select(cell.Corner).Where(node => node != Absent)]);
        foreach ((int across, int a, int b) in (ReadOnlySpan<(int, int, int)>)[(1, 3, 9), (3, 9, 1), (9, 1, 3)])
        {
            foreach (int[] face in Faces(lattice, 0, a, b).Concat(Faces(lattice, 2 * across, b, a)))
                Add(cell, face.Length == 3 ? Tetrahedron : Pyramid, [.. face, apex]);
        }
    }

    private void Add(Cell cell, byte type, ReadOnlySpan<int> vertices)
    {
        Vertices.AddRange(vertices);
        Ends.Add(Vertices.Count);
        Types.Add(type);
        Levels.Add(cell.Level);
    }
}
