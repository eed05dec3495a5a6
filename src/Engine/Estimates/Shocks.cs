using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// Watches a term such as <c>u·dx(u)</c>, whose speed depends on u. Where faster values overtake slower ones it steepens
/// into a jump, and an equation that is not in conservation form does not say how fast a jump moves.
/// </summary>
internal sealed class Shocks
{
    // The speed jumps if it falls over one of the finest cells by this share of its range, and by more than one
    // period of a wave across the box would make it.
    private const double LeastDrop = 0.03, WaveDrop = 5;

    private readonly (Expr Term, Expr Speed)[] _terms;
    private readonly Expr _diffusion;

    private Shocks((Expr, Expr)[] terms, Expr diffusion)
    {
        _terms = terms;
        _diffusion = diffusion;
    }

    /// <summary>Null if no speed depends on u.</summary>
    public static Shocks? Of(Model model)
    {
        Expr equation = model.Equation;
        (Expr, Expr)[] terms = [.. equation.Nodes(node => !node.Has(Uses.Slope))
            .Where(node => node.Kind is Kind.Dx or Kind.Dy or Kind.Norm)
            .SelectMany(term => new LinearForm(equation, Uses.Terms).Terms.Where(own => own.Atom.Id == term.Id))
            .Where(term => !Calculus.Derivative(term.Coefficient, U).IsNumber(0))
            .Select(term => (term.Atom, term.Coefficient))];
        if (terms.Length == 0)
            return null;
        Expr diffusion = Monotonicity.Diffusions(equation)
            .Aggregate(Expr.Zero, (most, part) => Max(most, part.Coefficient * (part.Term.Kind == Kind.Div ? part.Term.Args[1] : 1)));
        return new Shocks(terms, diffusion.Has(Uses.Rate) ? 0 : diffusion);
    }

    /// <summary>A warning, if the solution has a jump that diffusion does not spread over a cell or more.</summary>
    public string? Warning(Model model, Mesh mesh, double[] u, double time, Workspace work)
    {
        int finest = mesh.Grid.Finest;
        double h = Math.Min(mesh.Lattice.Hx(finest), mesh.Lattice.Hy(finest));
        Box box = mesh.Lattice.Box;
        double[] Evaluate(Expr formula) => NodalFormula.Evaluate(model, mesh, formula, u, time, work);
        foreach ((Expr term, Expr speed) in _terms)
        {
            Expr fall = term.Kind == Kind.Dx ? -Dx(speed) : term.Kind == Kind.Dy ? -Dy(speed)
                : -((Dx(speed) * Dx(U)) + (Dy(speed) * Dy(U))) / Max(term, double.Epsilon);
            double[] speeds = Evaluate(speed);
            double across = term.Kind == Kind.Dx ? box.Width : term.Kind == Kind.Dy ? box.Height : Math.Max(box.Width, box.Height);
            double least = Math.Max(LeastDrop, WaveDrop * h / across) * work.Range(speeds, mesh.Grid.Count).Width;
            double[] jumps = Evaluate((least < h * fall) & (_diffusion < 2 * h * h * fall));
            int node = least > 0 ? Array.IndexOf(jumps, 1, 0, mesh.Grid.Count) : -1;
            work.Pool.Return(speeds, jumps);
            if (node >= 0)
            {
                return $"The term {(speed * term).Describe()} steepens u into a jump near {mesh.PointOf(node)}. The speed of "
                    + "that jump, and so its place, is not to be trusted: the term is not in conservation form.";
            }
        }

        return null;
    }
}
