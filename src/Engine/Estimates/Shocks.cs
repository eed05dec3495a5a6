using static AdaptiveFd.Formula;

namespace AdaptiveFd;

/// <summary>
/// Watches a term such as <c>u·dx(u)</c>, whose speed depends on u. Where faster values overtake slower ones it
/// steepens into a jump, and an equation that is not in conservation form does not say how fast a jump moves.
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
            .Where(node => node.Kind.IsFirst() || node.Kind == Kind.Norm)
            .SelectMany(term => new LinearForm(equation, Uses.Terms).Terms.Where(own => own.Atom.Id == term.Id))
            .Where(term => !Calculus.Derivative(term.Coefficient, U).IsNumber(0))
            .Select(term => (term.Atom, term.Coefficient))];
        if (terms.Length == 0)
            return null;
        Expr diffusion = Monotonicity.Diffusions(equation, model.Dimension)
            .Aggregate(Expr.Zero, (most, part) =>
                Max(most, part.Coefficient * (part.Term.Kind.IsDiffusion() ? part.Term.Conductivity() : 1)));
        return new Shocks(terms, diffusion.Has(Uses.Rate) ? 0 : diffusion);
    }

    /// <summary>A warning, if the solution has a jump that diffusion does not spread over a cell or more.</summary>
    public string? Warning(Stage stage, double time)
    {
        Mesh mesh = stage.Mesh;
        Workspace work = stage.Work;
        IEnumerable<int> axes = Enumerable.Range(0, mesh.Dimension);
        double h = axes.Min(axis => mesh.Lattice.Spacing(mesh.Grid.Finest, axis));
        Point size = mesh.Lattice.Box.Size;
        double[] Evaluate(Expr formula) => stage.Evaluate(formula, time);
        foreach ((Expr term, Expr speed) in _terms)
        {
            Expr fall = term.Kind.IsFirst() ? -Coordinates.First(term.Kind.Axis(), speed)
                : -stage.Model.Coordinates.Sum(axis => Coordinates.First(axis, speed) * Coordinates.First(axis, U))
                    / Max(term, double.Epsilon);
            double[] speeds = Evaluate(speed);
            double across = term.Kind.IsFirst() ? size[term.Kind.Axis()] : axes.Max(axis => size[axis]);
            double least = Math.Max(LeastDrop, WaveDrop * h / across) * work.Range(speeds, mesh.Grid.Count).Width;
            double[] jumps = Evaluate((least < h * fall) & (_diffusion < 2 * h * h * fall));
            int node = least > 0 ? Array.IndexOf(jumps, 1, 0, mesh.Grid.Count) : -1;
            work.Pool.Return(speeds, jumps);
            if (node >= 0)
            {
                return $"The term {(speed * term).Describe()} steepens u into a jump near {mesh.PointOf(node)}. The "
                    + "speed of that jump, and so its place, is not to be trusted: the term is not in conservation "
                    + "form. Write it as a flux, such as dx(u^2/2).";
            }
        }

        return null;
    }
}
