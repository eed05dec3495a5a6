namespace AdaptiveFd;

/// <summary>The curves along which a conductivity jumps: one for each inequality in its formula.</summary>
internal sealed class Interfaces
{
    private const int Most = 64;

    private readonly Expr[] _conditions;
    private readonly PointFormula?[] _materials;

    private Interfaces(Expr conductivity, Expr[] conditions)
    {
        Conductivity = conductivity;
        _conditions = conditions;
        _materials = new PointFormula?[2 * conditions.Length];
        Curves = Array.ConvertAll(conditions, node => new Curve(0, new PointFormula(node.Args[0] - node.Args[1])));
    }

    public Expr Conductivity { get; }

    public Curve[] Curves { get; }

    /// <summary>Null if all jumps lie along the grid, where the means along links are of second order.</summary>
    public static Interfaces? Of(Expr? conductivity)
    {
        Expr[] conditions = [.. conductivity?.Nodes()
            .Where(node => (node.Is(Op.Less) || node.Is(Op.LessOrEqual)) && node.Has(Uses.Position)) ?? []];
        return conditions.Length <= Most
            && Array.Exists(conditions, node => node.Nodes().Count(part => part.Kind.IsCoordinate()) > 1)
            ? new Interfaces(conductivity!, conditions)
            : null;
    }

    /// <summary>0 where the inequality of a curve holds, and else 1.</summary>
    public int SideOf(int curve, Point at) => Curves[curve].LevelSet.At(at) is var level
        && (level < 0 || (level == 0 && _conditions[curve].Is(Op.LessOrEqual))) ? 0 : 1;

    /// <summary>The conductivity of one side of a curve, continued across it.</summary>
    public PointFormula Material(int curve, int side) =>
        _materials[(2 * curve) + side] ??= new PointFormula(Conductivity.Replace(_conditions[curve], 1 - side));
}
