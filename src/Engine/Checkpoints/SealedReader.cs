using System.Buffers;
using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text;

namespace AdaptiveFd;

/// <summary>
/// Reads the body of a checkpoint in one pass, a block at a time, and never beyond the checkpoint's end. What it gives
/// is not to be trusted until <see cref="Verify"/> has passed, so no count in the file sizes a buffer.
/// </summary>
internal sealed class SealedReader : IDisposable
{
    private const int BlockLength = 1 << 16, HeaderLength = 20, BitsPerLengthByte = 7;

    private readonly Stream _stream;
    private readonly IncrementalHash _hash;
    private readonly byte[] _block;
    private ReadOnlyMemory<byte> _buffered;
    private long _unread;

    /// <summary>Reads the header.</summary>
    public SealedReader(Stream stream, int newestFormat)
    {
        ReadOnlySpan<byte> magic = SealedWriter.Magic;
        Span<byte> header = stackalloc byte[HeaderLength];
        int read = stream.ReadAtLeast(header, header.Length, throwOnEndOfStream: false);
        if (!magic.StartsWith(header[..Math.Min(read, magic.Length)]))
            throw Refuse("is damaged, or is no checkpoint: it does not begin like one");
        if (read < header.Length)
            throw Refuse("is truncated");
        Format = BitConverter.ToInt32(header[magic.Length..]);
        _unread = BitConverter.ToInt64(header[(magic.Length + sizeof(int))..]);
        if (Format > newestFormat)
            throw Refuse($"has format {Format}, which is newer than this release reads (format {newestFormat})");
        if (Format < 1 || _unread < 0)
            throw Refuse("is damaged: its header is impossible");
        _stream = stream;
        _block = new byte[Math.Min(BlockLength, _unread)];
        _hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        _hash.AppendData(header);
    }

    public int Format { get; }

    /// <summary>The bytes that are left of the body, if the header is right.</summary>
    public long Remaining => _unread + _buffered.Length;

    public static ProblemException Refuse(string fault) => new($"The checkpoint {fault}.", "checkpoint");

    /// <exception cref="InvalidDataException">A fact about the contents does not hold.</exception>
    public static void Require(bool holds)
    {
        if (!holds)
            throw new InvalidDataException();
    }

    public int ReadInt32() => Read<int>();

    public long ReadInt64() => Read<long>();

    public ulong ReadUInt64() => Read<ulong>();

    public double ReadDouble() => Read<double>();

    public double ReadFinite()
    {
        double value = ReadDouble();
        Require(double.IsFinite(value));
        return value;
    }

    public string ReadText()
    {
        long length = 0;
        for (int shift = 0, part = byte.MaxValue; part > sbyte.MaxValue; shift += BitsPerLengthByte)
        {
            part = Read<byte>();
            length |= (long)(part & sbyte.MaxValue) << shift;
            Require(shift < 8 * sizeof(int) && length <= Math.Min(Remaining, Array.MaxLength));
        }

        var bytes = new ArrayBufferWriter<byte>();
        while (bytes.WrittenCount < length)
            bytes.Write(Take(length - bytes.WrittenCount));
        return Encoding.UTF8.GetString(bytes.WrittenSpan);
    }

    /// <summary>Reads a count, and then that many items.</summary>
    public List<T> ReadList<T>(Func<T> read)
    {
        int count = ReadInt32();
        Require(count >= 0 && count <= Remaining);
        List<T> items = [];
        while (items.Count < count)
            items.Add(read());
        return items;
    }

    public void ReadVector(Span<double> values)
    {
        // A span of bytes ends at 2 GB, and a vector does not.
        for (int first = 0; first < values.Length; first += BlockLength)
            Fill(MemoryMarshal.AsBytes(values.Slice(first, Math.Min(BlockLength, values.Length - first))));
    }

    /// <summary>Skips what is left of the body, and refuses a checkpoint that is not as it was written.</summary>
    public void Verify()
    {
        while (Remaining > 0)
            Take(Remaining);
        Span<byte> stored = stackalloc byte[SHA256.HashSizeInBytes];
        if (_stream.ReadAtLeast(stored, stored.Length, throwOnEndOfStream: false) < stored.Length)
            throw Refuse("is truncated");
        if (!stored.SequenceEqual(_hash.GetHashAndReset()))
            throw Refuse("is damaged: its checksum does not match");
    }

    public void Dispose() => _hash.Dispose();

    private T Read<T>()
        where T : unmanaged
    {
        T value = default;
        Fill(MemoryMarshal.AsBytes(new Span<T>(ref value)));
        return value;
    }

    private void Fill(Span<byte> target)
    {
        while (!target.IsEmpty)
        {
            ReadOnlySpan<byte> bytes = Take(target.Length);
            bytes.CopyTo(target);
            target = target[bytes.Length..];
        }
    }

    // At least one byte, and at most as many as are wanted.
    private ReadOnlySpan<byte> Take(long wanted)
    {
        if (_buffered.IsEmpty)
        {
            Require(_unread > 0);
            int read = _stream.Read(_block, 0, (int)Math.Min(_block.Length, _unread));
            if (read == 0)
                throw Refuse("is truncated");
            _hash.AppendData(_block, 0, read);
            _unread -= read;
            _buffered = _block.AsMemory(0, read);
        }

        ReadOnlySpan<byte> bytes = _buffered.Span[..(int)Math.Min(wanted, _buffered.Length)];
        _buffered = _buffered[bytes.Length..];
        return bytes;
    }
}
