using System.Runtime.InteropServices;
using System.Security.Cryptography;

namespace AdaptiveFd;

/// <summary>Writes the body of a checkpoint between its header and its checksum.</summary>
internal static class SealedWriter
{
    // A span of bytes ends at 2 GB, and a vector does not.
    private const int ValuesAtOnce = 1 << 17;

    public static ReadOnlySpan<byte> Magic => "AFDCHECK"u8;

    /// <param name="stream">Takes the checkpoint.</param>
    /// <param name="format">The format of the body.</param>
    /// <param name="parts">The body: by turns some fields, and vectors that go straight to the stream.</param>
    public static void Write(Stream stream, int format, List<(byte[] Fields, ReadOnlyMemory<double>[] Vectors)> parts)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        void Put(ReadOnlySpan<byte> bytes)
        {
            hash.AppendData(bytes);
            stream.Write(bytes);
        }

        long length =
            parts.Sum(part => part.Fields.Length + part.Vectors.Sum(vector => (long)vector.Length * sizeof(double)));
        Put([.. Magic, .. BitConverter.GetBytes(format), .. BitConverter.GetBytes(length)]);
        foreach ((byte[] fields, ReadOnlyMemory<double>[] vectors) in parts)
        {
            Put(fields);
            foreach (ReadOnlyMemory<double> vector in vectors)
            {
                for (int first = 0; first < vector.Length; first += ValuesAtOnce)
                    Put(MemoryMarshal.AsBytes(vector.Span.Slice(first, Math.Min(ValuesAtOnce, vector.Length - first))));
            }
        }

        stream.Write(hash.GetHashAndReset());
    }

    /// <summary>Writes the number of some items, and then each.</summary>
    public static void WriteList<T>(this BinaryWriter writer, IReadOnlyCollection<T> items, Action<T> write)
    {
        writer.Write(items.Count);
        foreach (T item in items)
            write(item);
    }
}
