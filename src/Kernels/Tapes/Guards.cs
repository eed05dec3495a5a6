namespace AdaptiveFd.Kernels;

/// <summary>The branch of an if: the instruction that is its condition, and the truth that takes it.</summary>
internal readonly record struct Guard(int Condition, bool WhenTrue);

/// <summary>
/// Finds the instructions that only one branch needs, so that a kernel can skip costly ones where no lane takes it.
/// </summary>
internal static class Guards
{
    public static Guard?[] Of(Tape tape)
    {
        Instruction[] code = tape.Instructions;
        var guards = new Guard?[code.Length];
        bool[] used = new bool[code.Length];
        void Use(int operand, Guard? guard)
        {
            guards[operand] = guard?.Condition < operand && (!used[operand] || guards[operand] == guard) ? guard : null;
            used[operand] = true;
        }

        foreach (Output output in tape.Outputs)
            Use(output.Instruction, null);
        for (int i = code.Length - 1; i >= 0; i--)
        {
            Instruction step = code[i];
            if (!step.HasOperands)
                continue;
            Use(step.A, guards[i]);
            Use(step.B, step.Op == Op.If ? guards[i] ?? new Guard(step.A, true) : guards[i]);
            Use(step.C, step.Op == Op.If ? guards[i] ?? new Guard(step.A, false) : guards[i]);
        }

        return guards;
    }

    /// <summary>Whether an instruction costs more than the test that would skip it.</summary>
    public static bool IsCostly(Instruction step) =>
        step.Source == Source.Call || step.Op is Op.Power or Op.Atan2 or (>= Op.Exp and <= Op.Expint);
}
