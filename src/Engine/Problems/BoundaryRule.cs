using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// A boundary condition <c>A·dn(u) + H(u) = 0</c>, solved for what the scheme needs. Where A is 0 it fixes the value.
/// Elsewhere it gives the outward slope <c>q = −H/A</c>, which is monotone if it does not grow with u.
/// </summary>
internal sealed class BoundaryRule
{
    // A value that depends on other unknowns is a Robin condition, across a layer of this share of the box.
    private const double Stiff = 1e-11;

    private static readonly Expr Normal = Dn(U);

    private readonly PointFormula? _factor;

    public BoundaryRule(string name, string part, Expr? equation, int side, Model model)
    {
        Name = name;
        Part = part;
        Equation = equation;
        if (equation is null)
            return;
        equation = model.Fluxes.WithNormalsOfOthers(equation, model.Shape, side);
        equation = WithNormalOnly(equation, model.Shape.IsSide(side) ? side : null, model.Equation);
        IsStiff = equation.Has(Uses.Coupling) && !equation.Has(Uses.Normal) && equation.HasOwn();
        if (IsStiff)
            equation = (Stiff * model.Shape.Box.Width * Normal) + (equation / Calculus.Derivative(equation, U));
        MayGain = Drift.In(model.Equation).Any();
        Expr factor = Calculus.Derivative(equation, Normal), rest = equation.Replace(Normal, 0);
        if (factor.Has(Uses.Normal) || equation.Nodes().Exists(node => node.Is(Op.If) && node.Args[0].Has(Uses.Normal)))
            throw Refuse("must be linear in dn(u)");
        if (equation.Is(Op.Equal))
            throw Refuse("is a test. An equation has a single '='");
        Expr response = Calculus.Derivative(rest, U);
        if (factor.IsNumber(0) && response.IsNumber(0))
            throw Refuse("contains neither u nor dn(u). Write it as an equation, such as u = 0");

        Interval bounds = new IntervalFormula(factor).Over(model.Shape.Box, model.TimeRange);
        bool vanishes = !factor.Has(Uses.U) && bounds.Low <= 0 && bounds.High >= 0;
        if (vanishes && factor.Has(Uses.Time))
            throw Refuse("may change between a value and a flux as time passes, which is not supported");
        if (vanishes)
        {
            _factor = new PointFormula(factor);
            Expr value = -rest.Replace(U, 0) / response.Replace(U, 0);
            if (factor.IsNumber(0) && response.Has(Uses.U))
                throw Refuse("must be linear in u where it has no dn(u)");
            Value = new PointFormula(value);
        }

        if (factor.IsNumber(0))
            return;
        if (!IsOfPotential && model.Equation.Nodes().Find(VariesInSpace) is { } term)
            throw Refuse(
                $"must give the slope of what is differentiated in {term.Describe()}, "
                    + $"as in dn({term.Args[0].Describe()}) = 0");
        Slope = -(rest / factor);
        RobinCoefficient = new PointFormula(Calculus.Derivative(rest / factor, U));
        if (!MayGain && !RobinCoefficient.Formula.Has(Uses.U) && model.Shape.IsSide(side)
            && model.Shape.FindPositive(
                If(factor, -RobinCoefficient.Formula, 0), model.TimeRange, model.Shape.Box.Side(side)) is { } at)
            throw WrongSign(at);
        Source = new PointFormula(RobinCoefficient.Formula.Has(Uses.U) || factor.Has(Uses.U)
            ? Slope + (RobinCoefficient.Formula * U)
            : -rest.Replace(U, 0) / factor);
    }

    public string Name { get; }

    /// <summary>Its key in a problem file.</summary>
    public string Part { get; }

    /// <summary>Null on a free boundary.</summary>
    public Expr? Equation { get; }

    public bool IsFree => Equation is null;

    /// <summary>The value of u, if the condition fixes it anywhere.</summary>
    public PointFormula? Value { get; }

    /// <summary>
    /// With the <see cref="RobinCoefficient"/> c, the slope <c>q = source − c·u</c>, linearised at u. Null if the value
    /// is fixed everywhere.
    /// </summary>
    public PointFormula? Source { get; }

    public PointFormula? RobinCoefficient { get; }

    /// <summary>The slope q itself. Null if the value is fixed everywhere.</summary>
    public Expr? Slope { get; }

    /// <summary>The factor A, if it is 0 anywhere.</summary>
    public Expr? Factor => _factor?.Formula;

    /// <summary>Whether the slope is that of φ(u) under the equation's Laplacian, as in <c>dn(max(u, 0))</c>.</summary>
    public bool IsOfPotential { get; private set; }

    /// <summary>Whether the slope may grow with u, since a drift carries u through the boundary too.</summary>
    public bool MayGain { get; }

    /// <summary>Whether it gives a value that depends on other unknowns.</summary>
    public bool IsStiff { get; }

    /// <summary>What the slope depends on.</summary>
    public Uses FluxUses => Source is null ? 0 : Source.Formula.Uses | RobinCoefficient!.Formula.Uses;

    public bool FixesValueAt(Point at) => _factor is not null && _factor.At(at) == 0;

    /// <summary>Tells apart rules that fix the value in different places.</summary>
    public Fingerprint KindId => (Source is null || _factor is null ? Fingerprint.Of(0) : _factor.Formula.Id)
        .With((Source is null ? 0.0 : 1) + (_factor is null ? 0 : 2));

    public override string ToString() => Equation is null ? "free" : (Source, Value) switch
    {
        (null, _) => "Dirichlet",
        (_, not null) => "mixed",
        _ => RobinCoefficient!.Formula.IsNumber(0) ? "Neumann" : "Robin",
    } + $", {Equation.Describe()} = 0";

    public ProblemException WrongSign(Point at) =>
        Refuse(
            $"has the wrong sign at {at}: the coefficients of u and of dn(u), the outward derivative, must have the "
                + "same sign");

    // The slope of such a potential is not its derivative in u times dn(u).
    private static bool VariesInSpace(Expr term) => term.Kind.IsDiffusion() && term.Args[0].Has(Uses.Position)
        && (term.Args[0].Nodes().Exists(node => node.Kind == Kind.Field)
            || Array.Exists([X, Y, Z], axis => !Calculus.Derivative(term.Args[0], axis).IsNumber(0)));

    // On a side, the derivative across it is the normal one, up to its sign.
    private Expr WithNormalOnly(Expr equation, int? side, Expr pde) =>
        equation.Replace(node => node.Kind.IsTerm(), term =>
        {
            if (term.Args[0].Id != U.Id)
            {
                IsOfPotential = term.Kind == Kind.Dn
                    && pde.Nodes().Exists(node => node.Kind.IsDiffusion() && node.Args[0].Id == term.Args[0].Id);
                return IsOfPotential
                    ? Normal
                    : throw Refuse(
                        $"holds {term.Describe()}, but only u, or what stands under the Laplacian, can be "
                            + "differentiated");
            }

            return term.Kind == Kind.Dn ? Normal
                : side is int s && term.Kind.IsFirst() && term.Kind.Axis() == Axes.Of(s)
                    ? Axes.Sign(Axes.Outward(s)) * Normal
                : throw Refuse($"holds {term.Describe()}, but a condition can use only u and dn(u)");
        });

    private ProblemException Refuse(string fault) =>
        new($"The condition on '{Name}', {Equation!.Describe()} = 0, {fault}.", Part);
}
