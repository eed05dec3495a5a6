namespace AdaptiveFd;

/// <summary>
/// A 128-bit hash that is the same in every process. It identifies formulas in constant time, however much they share,
/// and data. Checkpoints store that of data, so the mixing and the text must never change.
/// </summary>
internal readonly record struct Fingerprint(ulong High, ulong Low)
{
    public static Fingerprint Of(ulong value) => new Fingerprint(0x243F6A8885A308D3, 0x13198A2E03707344).With(value);

    /// <summary>
    /// The finaliser of the SplitMix64 generator: a bijection in which every bit affects every other.
    /// </summary>
    public static ulong Mix(ulong z)
    {
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
        z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
        return z ^ (z >> 31);
    }

    public Fingerprint With(ulong value)
    {
        ulong high = Mix(High + value + 0x9E3779B97F4A7C15);
        return new Fingerprint(Mix(Low ^ high), high);
    }

    public Fingerprint With(double value) => With(BitConverter.DoubleToUInt64Bits(value));

    public Fingerprint With(Fingerprint other) => With(other.High).With(other.Low);

    public Fingerprint With(ReadOnlySpan<double> values)
    {
        Fingerprint result = With((ulong)values.Length);
        foreach (double value in values)
            result = result.With(value);
        return result;
    }

    public Fingerprint With(string text)
    {
        Fingerprint result = With((ulong)text.Length);
        foreach (char letter in text)
            result = result.With((ulong)letter);
        return result;
    }

    public override string ToString() => Invariant($"{High:x16}{Low:x16}");
}
