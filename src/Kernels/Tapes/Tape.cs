namespace AdaptiveFd.Kernels;

/// <summary>Where an instruction takes its value from.</summary>
internal enum Source : byte
{
    /// <summary>Scalar number A, the same in every lane.</summary>
    Scalar,

    /// <summary>
    /// Array A at the node in slot B of the stencil, or at the node itself for <see cref="Tape.Centre"/>. In a run, at
    /// the node C places after that one.
    /// </summary>
    Node,

    /// <summary>Array A at the number that the node has among the irregular ones.</summary>
    Irregular,

    /// <summary>The operation, on the results of instructions A, B and C.</summary>
    Apply,

    /// <summary>The function of that number, on the results of instructions A, B and C.</summary>
    Call,
}

/// <summary>One value of a tape.</summary>
internal readonly record struct Instruction(Source Source, Op Op, int A, int B = 0, int C = 0, int Function = 0)
{
    /// <summary>Whether A, B and C are earlier instructions.</summary>
    public bool HasOperands => Source is Source.Apply or Source.Call;
}

/// <summary>Writes the result of an instruction to an array, at the node or at its irregular number.</summary>
internal readonly record struct Output(int Instruction, int Array, bool ByIrregular);

/// <summary>
/// A straight-line program, in which each instruction reads only earlier ones. It holds no numbers,
/// so equations that differ in their constants share a tape and its compiled kernel.
/// </summary>
internal sealed record Tape(Instruction[] Instructions, Output[] Outputs)
{
    public const int Centre = -1;

    public bool Equals(Tape? other) =>
        other is not null && Instructions.AsSpan().SequenceEqual(other.Instructions)
            && Outputs.AsSpan().SequenceEqual(other.Outputs);

    public override int GetHashCode()
    {
        var hash = default(HashCode);
        foreach (Instruction instruction in Instructions)
            hash.Add(instruction);
        return hash.ToHashCode();
    }
}
