namespace AdaptiveFd;

/// <summary>
/// Keeps an iteration on the branch that an evolution would stay on. A term such as <c>u/(K + u)</c> has further
/// solutions beyond its pole, and a step along its tangent can land among them.
/// </summary>
/// <remarks>
/// A node that would pass 0 stops there first: a saturating term is steepest at 0, so from there Newton's method
/// approaches from the safe side. A node that would still come near a pole goes only part of the way.
/// </remarks>
internal sealed class Poles
{
    // The share of a denominator that one step must leave.
    private const double Kept = 0.1;
    private const int MostCuts = 60, MostDenominators = 16;

    private readonly (PointFormula Denominator, bool OnBoundary)[] _poles;

    private Poles((PointFormula, bool)[] poles) => _poles = poles;

    /// <summary>Null if the problem divides by no formula of u.</summary>
    public static Poles? Of(Model model)
    {
        IEnumerable<(PointFormula, bool)> In(Expr? formula, bool onBoundary) =>
            (formula?.Nodes(node => !node.Has(Uses.U)) ?? []).SelectMany(Denominators).DistinctBy(part => part.Id)
                .Take(MostDenominators).Select(part => (new PointFormula(part), onBoundary));
        (PointFormula, bool)[] poles =
            [.. In(model.Equation, false), .. model.Rules.SelectMany(rule => In(rule?.Slope, true))];
        return poles.Length == 0 ? null : new Poles(poles);
    }

    /// <summary>Shortens the step of each node as needed, and tells whether it shortened any.</summary>
    public bool Limit(Mesh mesh, double[] u, double[] step, double time, Workspace work)
    {
        bool limited = false;
        foreach ((PointFormula denominator, bool onBoundary) in _poles)
        {
            double[] next = work.Clone(u, mesh.Size);
            work.AddScaled(step, 1, next, mesh.Size);
            double[] before = Evaluate(denominator, mesh, u, time, work);
            double[] after = Evaluate(denominator, mesh, next, time, work);
            foreach (int node in NodesOf(mesh, onBoundary))
            {
                bool passesZero = u[node] * next[node] < 0;
                if (!passesZero && !(after[node] / before[node] < Kept))
                    continue;
                // A node that rounding takes across 0 comes near no pole.
                if (Math.Abs((after[node] / before[node]) - 1) < Kept)
                    continue;
                limited = true;
                step[node] = passesZero ? -u[node] : step[node];
                var at = new Site(mesh.PointOf(node), time);
                for (int k = 0; k < MostCuts; k++)
                {
                    double left = denominator.At(at, u[node] + step[node]) / before[node];
                    if (!(left < Kept / 2))
                        break;
                    step[node] *= (1 - Kept) / (1 - left);
                }
            }

            work.Pool.Return(next, before, after);
        }

        return limited;
    }

    /// <summary>Whether some node is on different sides of a pole in two solutions.</summary>
    public bool LieBetween(Mesh mesh, double[] first, double[] second, double time, Workspace work) =>
        Array.Exists(_poles, pole =>
        {
            double[] before = Evaluate(pole.Denominator, mesh, first, time, work);
            double[] after = Evaluate(pole.Denominator, mesh, second, time, work);
            bool crossed = NodesOf(mesh, pole.OnBoundary).Any(node => before[node] * after[node] < 0);
            work.Pool.Return(before, after);
            return crossed;
        });

    // The factors of a denominator, so that the sign of each shows on which side of its own zero u is.
    private static IEnumerable<Expr> Denominators(Expr node)
    {
        Expr? whole = node.Is(Op.Divide) ? node.Args[1]
            : node.Is(Op.Power) && node.Args[1] is { IsConstant: true, Value: < 0 } ? node.Args[0]
            : null;
        static bool IsFactor(Expr part) => !part.Is(Op.Multiply) && !(part.Is(Op.Power) && part.Args[1].IsConstant);
        return whole?.Nodes(IsFactor)
            .Where(part => IsFactor(part) && part.Has(Uses.U) && !part.Has(Uses.Terms | Uses.Coupling)) ?? [];
    }

    private static IEnumerable<int> NodesOf(Mesh mesh, bool onBoundary) => onBoundary
        ? mesh.Faces.Select(face => mesh.Irregular[face.Irregular].Node).Distinct()
        : Enumerable.Range(0, mesh.Grid.Count).Where(node => mesh.Roles[node] is Role.Unknown or Role.Beyond);

    private static double[] Evaluate(PointFormula formula, Mesh mesh, double[] u, double time, Workspace work)
    {
        double[] values = work.Pool.Rent<double>(mesh.Size);
        mesh.Evaluate(formula, time, values, work, u);
        return values;
    }
}
