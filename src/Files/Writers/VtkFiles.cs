using System.Runtime.InteropServices;
using System.Text;
using System.Xml;

namespace AdaptiveFd.Files;

/// <summary>Writes the XML files of VTK, which ParaView opens. Arrays are binary, in base 64.</summary>
internal static class VtkFiles
{
    private const byte Triangle = 5;

    /// <summary>The nodes and the leaves, as <see cref="Elements"/>.</summary>
    public static void WriteGrid(Stream stream, Solution solution, (string Name, double[] Values)[] fields)
    {
        var elements = new Elements(solution);
        double[] points = new double[3 * (elements.Nodes + elements.Centres.Count)];
        for (int axis = 0; axis < solution.Box.Dimension; axis++)
        {
            foreach ((int k, double coordinate) in elements.Extend(solution.Coordinates(axis)).Index())
                points[(3 * k) + axis] = coordinate;
        }

        using XmlWriter xml = BeginGrid(stream, points, elements.Vertices, elements.Ends, elements.Types);
        Open(xml, "PointData", ("Scalars", solution.Name));
        WriteArray<double>(xml, solution.Name, "Float64", elements.Extend(solution.Values));
        foreach ((string name, double[] values) in fields)
            WriteArray<double>(xml, name, "Float64", elements.Extend(values));
        xml.WriteEndElement();
        Open(xml, "CellData");
        WriteArray<int>(xml, "level", "Int32", CollectionsMarshal.AsSpan(elements.Levels));
        xml.WriteEndDocument();
    }

    /// <summary>Closed polygons, as triangles that share their vertices.</summary>
    public static void WriteSurface(Stream stream, IReadOnlyList<IReadOnlyList<Point>> polygons)
    {
        OrderedDictionary<Point, int> numbers = [];
        List<int> vertices = [];
        foreach (IReadOnlyList<Point> polygon in polygons)
        {
            // Around its middle, since a diagonal could lie in a face and belong to the next polygon too.
            Point[] ring = [.. polygon.SkipLast(1)];
            var middle = new Point(ring.Average(at => at.X), ring.Average(at => at.Y), ring.Average(at => at.Z));
            IEnumerable<Point> corners = ring.Length == 3
                ? ring
                : ring.SelectMany((at, k) => new[] { middle, at, polygon[k + 1] });
            foreach (Point at in corners)
            {
                numbers.TryAdd(at, numbers.Count, out int index);
                vertices.Add(index);
            }
        }

        int count = vertices.Count / 3;
        double[] points = [.. numbers.Keys.SelectMany(at => at.Coordinates())];
        using XmlWriter xml = BeginGrid(
            stream, points, vertices, [.. Enumerable.Range(1, count).Select(k => 3 * k)],
            [.. Enumerable.Repeat(Triangle, count)]);
        xml.WriteEndDocument();
    }

    /// <summary>The list of frames.</summary>
    public static void WriteIndex(Stream stream, IEnumerable<(double Time, string File)> frames)
    {
        using XmlWriter xml = Begin(stream, "Collection");
        foreach ((double time, string file) in frames)
        {
            Open(xml, "DataSet", ("timestep", Invariant($"{time:R}")), ("part", "0"), ("file", file));
            xml.WriteEndElement();
        }

        xml.WriteEndDocument();
    }

    private static XmlWriter BeginGrid(
        Stream stream, double[] points, List<int> vertices, List<int> ends, List<byte> types)
    {
        XmlWriter xml = Begin(stream, "UnstructuredGrid");
        Open(xml, "Piece", ("NumberOfPoints", Invariant($"{points.Length / 3}")),
            ("NumberOfCells", Invariant($"{ends.Count}")));
        Open(xml, "Points");
        WriteArray<double>(xml, "points", "Float64", points, 3);
        xml.WriteEndElement();
        Open(xml, "Cells");
        WriteArray<int>(xml, "connectivity", "Int32", CollectionsMarshal.AsSpan(vertices));
        WriteArray<int>(xml, "offsets", "Int32", CollectionsMarshal.AsSpan(ends));
        WriteArray<byte>(xml, "types", "UInt8", CollectionsMarshal.AsSpan(types));
        xml.WriteEndElement();
        return xml;
    }

    private static XmlWriter Begin(Stream stream, string type)
    {
        var xml = XmlWriter.Create(
            stream, new XmlWriterSettings { Indent = true, NewLineChars = "\n", Encoding = new UTF8Encoding(false) });
        Open(xml, "VTKFile", ("type", type), ("version", "1.0"), ("byte_order", "LittleEndian"),
            ("header_type", "UInt64"));
        Open(xml, type);
        return xml;
    }

    private static void Open(XmlWriter xml, string element, params (string Name, string Value)[] attributes)
    {
        xml.WriteStartElement(element);
        foreach ((string name, string value) in attributes)
            xml.WriteAttributeString(
                name, string.Concat(
                    value.Select(letter => XmlConvert.IsXmlChar(letter) || char.IsSurrogate(letter)
                        ? letter
                        : '\uFFFD')));
    }

    private static void WriteArray<T>(
        XmlWriter xml, string name, string type, ReadOnlySpan<T> values, int components = 1)
        where T : unmanaged
    {
        Open(xml, "DataArray", [("Name", name), ("type", type), ("format", "binary"),
            .. components > 1 ? new[] { ("NumberOfComponents", Invariant($"{components}")) } : []]);
        const int Step = 1 << 13;
        byte[] block = new byte[Step * Marshal.SizeOf<T>()];
        xml.WriteBase64(BitConverter.GetBytes((long)values.Length * Marshal.SizeOf<T>()), 0, sizeof(long));
        for (int first = 0; first < values.Length; first += Step)
        {
            ReadOnlySpan<byte> bytes =
                MemoryMarshal.AsBytes(values.Slice(first, Math.Min(Step, values.Length - first)));
            bytes.CopyTo(block);
            xml.WriteBase64(block, 0, bytes.Length);
        }

        xml.WriteEndElement();
    }
}
