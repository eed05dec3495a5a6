namespace AdaptiveFd;

/// <summary>
/// The finite differences of u at a node, as formulas. Each is monotone, or exact on quadratics, at any node.
/// </summary>
internal interface IDifferences
{
    Coordinates Coordinates { get; }

    /// <summary>The one-sided slope of u, going in a direction. It grows with the value at every neighbour.</summary>
    Expr Rise(int direction);

    /// <summary>The central slope along an axis, which is second order and not monotone.</summary>
    Expr Central(int axis);

    /// <summary>
    /// The second derivative along a vector of <see cref="HessianTerm.Directions"/>, times the square of its length.
    /// </summary>
    Expr Second(MultiIndex step);

    /// <summary>A component of such a vector, in the units in which that length counts.</summary>
    double Component(MultiIndex step, int axis);

    /// <summary>The most steps that those vectors take along an axis.</summary>
    int Radius { get; }
}

/// <summary>
/// A term of the formula language that brings its own scheme. Its residual, Jacobian, stable step, kernels and outputs
/// all follow from the two formulas here. To be written in a problem file, it is listed in <see cref="Functions"/>.
/// </summary>
/// <param name="name">What formulas call it.</param>
/// <param name="order"><see cref="Uses.Slope"/> or <see cref="Uses.Curvature"/>.</param>
internal abstract class Term(string name, Uses order)
{
    public string Name => name;

    public Uses Order => order;

    public virtual Expr Of(Expr f) => new(Kind.Term, default, [f], tag: this);

    /// <summary>
    /// The term of a smooth formula, written with the derivatives along the axes. Data and outputs use this.
    /// </summary>
    public abstract Expr Smooth(Expr f, Coordinates coordinates);

    /// <summary>The term of u, by differences.</summary>
    /// <param name="differences">Those of a class of nodes.</param>
    /// <param name="sign">
    /// 1 if the equation grows with the term, and −1 if it falls. Times this, the result must not grow with any rise.
    /// </param>
    /// <param name="more">Any further arguments of the term, at the node.</param>
    public abstract Expr Lower(IDifferences differences, int sign, Expr[] more);
}
