namespace AdaptiveFd;

/// <summary>
/// The symbols, terms and functions that formulas are made of. Import them with
/// <c>using static AdaptiveFd.Formula;</c>.
/// </summary>
public static class Formula
{
    /// <summary>The first coordinate. In an axisymmetric problem, the radius.</summary>
    public static Expr X { get; } = new(Kind.X, default, []);

    /// <summary>The second coordinate.</summary>
    public static Expr Y { get; } = new(Kind.Y, default, []);

    /// <summary>The third coordinate.</summary>
    public static Expr Z { get; } = new(Kind.Z, default, []);

    /// <summary>Time.</summary>
    public static Expr T { get; } = new(Kind.T, default, []);

    /// <summary>The unknown.</summary>
    public static Expr U { get; } = new(Kind.U, default, []);

    /// <summary>The distance from the origin.</summary>
    public static Expr R { get; } = new(Kind.Radius, default, [], label: "r");

    /// <summary>The angle from the x axis, between −π and π.</summary>
    public static Expr Theta { get; } = Atan2(Y, X).Named("theta");

    /// <summary>An unknown of a system, by the name of its <see cref="Component"/>.</summary>
    public static Expr Unknown(string name)
    {
        ArgumentException.ThrowIfNullOrEmpty(name);
        return name == "u" ? U : new Expr(Kind.Unknown, default, [], tag: name);
    }

    /// <summary>
    /// A named number or data formula that a <see cref="Solver"/> or a <see cref="Simulation"/> can set.
    /// </summary>
    public static Expr Parameter(string name, Expr value)
    {
        ArgumentException.ThrowIfNullOrEmpty(name);
        ArgumentNullException.ThrowIfNull(value);
        return new Expr(Kind.Parameter, default, [value.AsValueOf(name)], tag: name);
    }

    /// <summary>
    /// Data from a function of x and y. It is called once per node and grid, from several threads at once.
    /// </summary>
    public static Expr Field(Func<double, double, double> function)
    {
        ArgumentNullException.ThrowIfNull(function);
        return new DelegateField((x, y, _) => function(x, y)).Of(X, Y);
    }

    /// <summary>
    /// Data from a function of any one formula, as in <c>Field(x => …, X)</c> or <c>Field(t => …, T)</c>. Several
    /// threads call it at once.
    /// </summary>
    public static Expr Field(Func<double, double> function, Expr a)
    {
        ArgumentNullException.ThrowIfNull(function);
        ArgumentNullException.ThrowIfNull(a);
        return new DelegateField((x, _, _) => function(x)).Of(a);
    }

    /// <summary>Data from a function of any three formulas, such as <c>X, Y, Z</c> or <c>X, Y, T</c>.</summary>
    public static Expr Field(Func<double, double, double, double> function, Expr a, Expr b, Expr c)
    {
        ArgumentNullException.ThrowIfNull(function);
        Expr[] arguments = [a, b, c];
        Array.ForEach(arguments, argument => ArgumentNullException.ThrowIfNull(argument));
        return new DelegateField(function).Of(arguments);
    }

    /// <summary>
    /// Data on a regular lattice that spans the box, interpolated bilinearly. <c>values[j, i]</c> belongs to the i-th x
    /// and the j-th y. The values are copied. Beyond the box, the value at its nearest point holds.
    /// </summary>
    public static Expr Field(Box box, double[,] values) => Lattices.Spanning(box, values).Of(X, Y);

    /// <summary>Scattered data, interpolated linearly.</summary>
    public static Expr Field(ScatteredData data) =>
        (data ?? throw new ArgumentNullException(nameof(data))).Field.Of(X, Y);

    /// <summary>
    /// Sampled data at any formulas, one for each of its coordinates: <c>Field(conductivity, U)</c>,
    /// <c>Field(power, T)</c> or <c>Field(rain, X, Y, T)</c>.
    /// </summary>
    /// <exception cref="ProblemException">The data has another number of coordinates.</exception>
    public static Expr Field(SampledData data, params Expr[] arguments)
    {
        ArgumentNullException.ThrowIfNull(data);
        ArgumentNullException.ThrowIfNull(arguments);
        foreach (Expr argument in arguments)
            ArgumentNullException.ThrowIfNull(argument);
        if (arguments.Length != data.Coordinates)
        {
            throw new ProblemException(
                $"The data takes one argument for each coordinate: {data.Coordinates}, not {arguments.Length}.");
        }

        return Array.TrueForAll(arguments, argument => argument.IsConstant)
            ? data.Field.At(Array.ConvertAll(arguments, argument => argument.Value))
            : data.Field.Of([.. arguments]);
    }

    /// <summary>The Laplacian of <c>u</c>, or of a nondecreasing function of it.</summary>
    public static Expr Laplacian(Expr f) => Expr.Diffusion(Kind.Laplacian, f);

    /// <summary>The gradient. It serves only inside <see cref="Div"/> and <see cref="Norm"/>.</summary>
    public static Expr Grad(Expr f) => Expr.Term(Kind.Grad, f);

    /// <summary>The divergence of a sum of multiples of gradients, such as <c>k * Grad(U) + U * Grad(v)</c>.</summary>
    public static Expr Div(Expr flux)
    {
        ArgumentNullException.ThrowIfNull(flux);
        var form = new LinearForm(flux, Uses.BareGradient);
        if (form.Terms.Count > 1 && form.Rest.IsNumber(0))
            return form.Terms.Aggregate(Expr.Zero, (sum, term) => sum + Div(term.Coefficient * term.Atom));

        if (form.Terms is [var (k, atom)] && form.Rest.IsNumber(0) && flux.Nodes().Exists(IsSumOfVectors))
            flux = k * atom;

        (Expr factor, Expr of) = SplitGradient(flux, "div");
        return factor.IsNumber(1) ? Laplacian(of)
            : factor.IsNumber(-1) && flux.Is(Op.Negate) ? -Laplacian(of) : Expr.Diffusion(Kind.Div, of, factor);
    }

    /// <summary>The length of <c>Grad(U)</c>.</summary>
    public static Expr Norm(Expr gradient)
    {
        (Expr factor, Expr of) = SplitGradient(gradient, "norm");
        return Abs(factor) * Expr.Term(Kind.Norm, of);
    }

    /// <summary>The derivative in x. That of a flux, such as <c>k * Dx(U) - a * U</c>, is conservative.</summary>
    public static Expr Dx(Expr f) => Expr.Term(Kind.Dx, f);

    /// <summary>The derivative in y.</summary>
    public static Expr Dy(Expr f) => Expr.Term(Kind.Dy, f);

    /// <summary>The derivative in z.</summary>
    public static Expr Dz(Expr f) => Expr.Term(Kind.Dz, f);

    /// <summary>The second derivative in x.</summary>
    public static Expr Dxx(Expr f) => Expr.Term(Kind.Dxx, f);

    /// <summary>The second derivative in y.</summary>
    public static Expr Dyy(Expr f) => Expr.Term(Kind.Dyy, f);

    /// <summary>The second derivative in z.</summary>
    public static Expr Dzz(Expr f) => Expr.Term(Kind.Dzz, f);

    /// <summary>The mixed derivative in x and y.</summary>
    public static Expr Dxy(Expr f) => Dx(Dy(f));

    /// <summary>The mixed derivative in x and z.</summary>
    public static Expr Dxz(Expr f) => Dx(Dz(f));

    /// <summary>The mixed derivative in y and z.</summary>
    public static Expr Dyz(Expr f) => Dy(Dz(f));

    /// <summary>In two dimensions, the matrix of second derivatives. It serves only inside the next three.</summary>
    public static Expr Hessian(Expr f) => Expr.Term(Kind.Hessian, f);

    /// <summary>The least eigenvalue of <c>Hessian(U)</c>.</summary>
    public static Expr EigMin(Expr hessian) => Eigenvalue.Least.Of(hessian);

    /// <summary>The largest eigenvalue of <c>Hessian(U)</c>.</summary>
    public static Expr EigMax(Expr hessian) => Eigenvalue.Largest.Of(hessian);

    /// <summary>The determinant of <c>Hessian(U)</c>. An equation with it seeks its convex solution.</summary>
    public static Expr Det(Expr hessian) => Determinant.Instance.Of(hessian);

    /// <summary>The derivative in time.</summary>
    public static Expr Dt(Expr f) => Expr.Term(Kind.Dt, f);

    /// <summary>In a boundary condition, the derivative along the normal that points out of the domain.</summary>
    public static Expr Dn(Expr f) => Expr.Term(Kind.Dn, f);

    /// <summary>The least of two or more formulas.</summary>
    public static Expr Min(Expr a, Expr b, params Expr[] more) =>
        more.Prepend(b).Aggregate(a, (p, q) => Expr.Apply(Op.Min, p, q));

    /// <summary>The greatest of two or more formulas.</summary>
    public static Expr Max(Expr a, Expr b, params Expr[] more) =>
        more.Prepend(b).Aggregate(a, (p, q) => Expr.Apply(Op.Max, p, q));

    /// <summary>
    /// The first value where the condition is not 0, else the second. The branch not taken need not be finite.
    /// </summary>
    public static Expr If(Expr condition, Expr whenTrue, Expr whenFalse) =>
        Expr.Apply(Op.If, condition, whenTrue, whenFalse);

    /// <summary>1 where the two are equal, and 0 elsewhere.</summary>
    public static Expr Equal(Expr a, Expr b) => Expr.Apply(Op.Equal, a, b);

    /// <summary>The length √(a² + b²).</summary>
    public static Expr Hypot(Expr a, Expr b) => Expr.Apply(Op.Hypot, a, b);

    /// <summary>The angle of the point (x, y).</summary>
    public static Expr Atan2(Expr y, Expr x) => Expr.Apply(Op.Atan2, y, x);

    /// <summary>A power.</summary>
    public static Expr Pow(Expr a, Expr exponent) => Expr.Apply(Op.Power, a, exponent);

    /// <summary>The absolute value.</summary>
    public static Expr Abs(Expr a) => Expr.Apply(Op.Abs, a);

    /// <summary>−1, 0 or 1, by the sign.</summary>
    public static Expr Sign(Expr a) => Expr.Apply(Op.Sign, a);

    /// <summary>The greatest integer that is not above.</summary>
    public static Expr Floor(Expr a) => Expr.Apply(Op.Floor, a);

    /// <summary>The least integer that is not below.</summary>
    public static Expr Ceil(Expr a) => Expr.Apply(Op.Ceil, a);

    /// <summary>The square root.</summary>
    public static Expr Sqrt(Expr a) => Expr.Apply(Op.Sqrt, a);

    /// <summary>The exponential.</summary>
    public static Expr Exp(Expr a) => Expr.Apply(Op.Exp, a);

    /// <summary>The natural logarithm.</summary>
    public static Expr Log(Expr a) => Expr.Apply(Op.Log, a);

    /// <summary>The logarithm to base 10.</summary>
    public static Expr Log10(Expr a) => Expr.Apply(Op.Log10, a);

    /// <summary>The sine.</summary>
    public static Expr Sin(Expr a) => Expr.Apply(Op.Sin, a);

    /// <summary>The cosine.</summary>
    public static Expr Cos(Expr a) => Expr.Apply(Op.Cos, a);

    /// <summary>The tangent.</summary>
    public static Expr Tan(Expr a) => Expr.Apply(Op.Tan, a);

    /// <summary>The inverse sine.</summary>
    public static Expr Asin(Expr a) => Expr.Apply(Op.Asin, a);

    /// <summary>The inverse cosine.</summary>
    public static Expr Acos(Expr a) => Expr.Apply(Op.Acos, a);

    /// <summary>The inverse tangent.</summary>
    public static Expr Atan(Expr a) => Expr.Apply(Op.Atan, a);

    /// <summary>The hyperbolic sine.</summary>
    public static Expr Sinh(Expr a) => Expr.Apply(Op.Sinh, a);

    /// <summary>The hyperbolic cosine.</summary>
    public static Expr Cosh(Expr a) => Expr.Apply(Op.Cosh, a);

    /// <summary>The hyperbolic tangent.</summary>
    public static Expr Tanh(Expr a) => Expr.Apply(Op.Tanh, a);

    /// <summary>The inverse hyperbolic sine.</summary>
    public static Expr Asinh(Expr a) => Expr.Apply(Op.Asinh, a);

    /// <summary>The inverse hyperbolic cosine.</summary>
    public static Expr Acosh(Expr a) => Expr.Apply(Op.Acosh, a);

    /// <summary>The inverse hyperbolic tangent.</summary>
    public static Expr Atanh(Expr a) => Expr.Apply(Op.Atanh, a);

    /// <summary>The error function.</summary>
    public static Expr Erf(Expr a) => Expr.Apply(Op.Erf, a);

    /// <summary>The complementary error function.</summary>
    public static Expr Erfc(Expr a) => Expr.Apply(Op.Erfc, a);

    /// <summary>The exponential integral E₁.</summary>
    public static Expr Expint(Expr a) => Expr.Apply(Op.Expint, a);

    /// <summary>The maximum in one instruction, which may drop a NaN in its first argument.</summary>
    internal static Expr Most(Expr a, Expr b) => Expr.Apply(Op.FastMax, a, b);

    /// <summary>Likewise the minimum.</summary>
    internal static Expr Least(Expr a, Expr b) => Expr.Apply(Op.FastMin, a, b);

    private static bool IsSumOfVectors(Expr node) =>
        node.Has(Uses.BareGradient) && (node.Is(Op.Add) || node.Is(Op.Subtract));

    private static (Expr Factor, Expr Of) SplitGradient(Expr vector, string name)
    {
        ArgumentNullException.ThrowIfNull(vector);
        Expr factor = 1;
        while (vector.Kind != Kind.Grad)
        {
            Expr[] carriers = Array.FindAll(vector.Args, arg => arg.Has(Uses.BareGradient));
            if (vector.IsNumber(0))
                return (0, U);
            if (carriers.Length != 1
                || !(vector.Is(Op.Multiply) || vector.Is(Op.Negate)
                    || (vector.Is(Op.Divide) && carriers[0] == vector.Args[0])))
                throw new ProblemException($"{name} takes a multiple of a gradient, as in {name}(k*grad(u)).");
            factor = vector.Op switch
            {
                Op.Negate => -factor,
                Op.Divide => factor / vector.Args[1],
                _ => factor * vector.Args[carriers[0] == vector.Args[0] ? 1 : 0],
            };
            vector = carriers[0];
        }

        return (factor, vector.Args[0]);
    }
}
