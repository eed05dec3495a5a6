using System.Runtime.InteropServices;
using System.Text;
using System.Xml;

namespace AdaptiveFd.Cli;

/// <summary>Writes the XML files of VTK, which ParaView opens. Arrays are binary, in base 64.</summary>
internal static class VtkFiles
{
    private const byte Triangle = 5, Quad = 9;

    /// <summary>
    /// The nodes and the leaves. A leaf with one corner outside the domain is a triangle, and one with more is left
    /// out.
    /// </summary>
    public static void WriteGrid(Stream stream, Solution solution, (string Name, double[] Values)[] fields)
    {
        List<int> corners = [], ends = [], levels = [];
        List<byte> types = [];
        foreach (Cell cell in solution.Cells())
        {
            ReadOnlySpan<int> nodes = [cell.SouthWest, cell.SouthEast, cell.NorthEast, cell.NorthWest];
            if (nodes.Count(-1) > 1)
                continue;
            foreach (int node in nodes)
                corners.AddRange(node < 0 ? [] : new ReadOnlySpan<int>(in node));
            ends.Add(corners.Count);
            levels.Add(cell.Level);
            types.Add(nodes.Contains(-1) ? Triangle : Quad);
        }

        ReadOnlySpan<double> x = solution.X, y = solution.Y;
        double[] points = new double[3 * x.Length];
        for (int node = 0; node < x.Length; node++)
        {
            points[3 * node] = x[node];
            points[(3 * node) + 1] = y[node];
        }

        using XmlWriter xml = Begin(stream, "UnstructuredGrid");
        Open(xml, "Piece", ("NumberOfPoints", Invariant($"{x.Length}")), ("NumberOfCells", Invariant($"{ends.Count}")));
        Open(xml, "Points");
        WriteArray<double>(xml, "points", "Float64", points, 3);
        xml.WriteEndElement();
        Open(xml, "Cells");
        WriteArray<int>(xml, "connectivity", "Int32", CollectionsMarshal.AsSpan(corners));
        WriteArray<int>(xml, "offsets", "Int32", CollectionsMarshal.AsSpan(ends));
        WriteArray<byte>(xml, "types", "UInt8", CollectionsMarshal.AsSpan(types));
        xml.WriteEndElement();
        Open(xml, "PointData", ("Scalars", "u"));
        WriteArray(xml, "u", "Float64", solution.Values);
        foreach ((string name, double[] values) in fields)
            WriteArray<double>(xml, name, "Float64", values);
        xml.WriteEndElement();
        Open(xml, "CellData");
        WriteArray<int>(xml, "level", "Int32", CollectionsMarshal.AsSpan(levels));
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
