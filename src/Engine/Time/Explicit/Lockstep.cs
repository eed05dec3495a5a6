namespace AdaptiveFd;

/// <summary>Forward Euler for equations with couplings. All nodes of all unknowns take each step together.</summary>
internal sealed class Lockstep(Operator[] system) : IStepper
{
    public IEnumerable<long> Ratios => [1];

    public double UpdatesPerStep { get; } = system.Sum(op => op.Mesh.Unknowns);

    public long Advance(double[][] u, double[][] spare, double time, double step, long steps, ulong? seed)
    {
        Workspace work = system[0].Work;
        Operator[] driven = Array.FindAll(system, op => op.Scheme.Model.ValuesChange);
        var stretch = new Interval(time, time + (steps * step));
        for (long k = 0; k < steps; k++)
        {
            double[][] before = k % 2 == 0 ? u : spare;
            double[][] after = k % 2 == 0 ? spare : u;
            double start = time + (k * step);
            var now = new Uniforms(
                start, step)
            { Window = new TimeWindow(new Interval(start, start + step)), Stretch = stretch };
            foreach (Operator op in driven)
                op.Boundary.SetValues(before[op.Scheme.Model.Unknowns.Own], now);
            foreach (Operator op in system)
                op.Couplings.Follow(before, start);
            Blocks.ForEach(
                work.Team,
                [.. system.Select(
                    (op, own) => (op.Mesh.Blocks, op.Ready(op.Scheme.Update, before[own], after[own], now)))]);
        }

        for (int own = 0; own < system.Length && steps % 2 == 1; own++)
            work.Copy(spare[own], u[own], system[own].Mesh.Size);
        return steps * (long)UpdatesPerStep;
    }
}
