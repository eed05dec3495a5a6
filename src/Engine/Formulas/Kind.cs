namespace AdaptiveFd;

/// <summary>What a node of a formula is.</summary>
/// <remarks>Checkpoints store the names of the kinds.</remarks>
internal enum Kind : byte
{
    Constant, X, Y, T, U, Apply,

    /// <summary>A name for its one argument, which a solver may replace.</summary>
    Parameter,

    /// <summary>Data, at the point given by one to three arguments.</summary>
    Field,

    // Terms. The first argument is what is differentiated, and a second one is the coefficient of its flux.
    Laplacian, Div, Dxx, Dyy, Dx, Dy, Norm, Dt, Dn, Grad,

    /// <summary>In a scheme: an array at a slot of the stencil.</summary>
    Node,

    /// <summary>In a scheme: an array of one number per irregular node.</summary>
    Irregular,

    /// <summary>In a scheme: a number that is the same over a sweep, such as the spacing.</summary>
    Uniform,

    /// <summary>In a scheme: u at a slot of the stencil.</summary>
    Neighbour,

    /// <summary>In a scheme: u at a slot, less u at the node.</summary>
    Gap,

    /// <summary>Data that enters as its mean. See <see cref="Means"/>.</summary>
    Mean,

    /// <summary>The delta functions in a derivative of data. See <see cref="Means"/>.</summary>
    Jump,

    Z, Dz, Dzz,

    /// <summary>The distance from the origin, which binding writes out for the dimension.</summary>
    Radius,

    /// <summary>A <see cref="AdaptiveFd.Term"/> of its one argument.</summary>
    Term,

    /// <summary>An unknown by its name, which binding turns into u or into a coupling.</summary>
    Unknown,

    /// <summary>Another unknown, or a slope at the nodes. See <see cref="AdaptiveFd.Coupling"/>.</summary>
    Coupling,

    /// <summary>The divergence of a flux. See <see cref="AdaptiveFd.Drift"/>.</summary>
    Drift,

    /// <summary>Diffusion by a full matrix. See <see cref="AdaptiveFd.Tensor"/>.</summary>
    Tensor,

    /// <summary>The matrix of second derivatives, which only some terms take.</summary>
    Hessian,
}

/// <summary>What a formula depends on.</summary>
[Flags]
internal enum Uses : short
{
    Position = 1,
    Time = 2,
    U = 4,
    Slope = 8,
    Curvature = 16,
    Rate = 32,
    Normal = 64,
    BareGradient = 128,
    Parameter = 256,
    Array = 512,
    Uniform = 1024,
    Mean = 2048,
    Coupling = 4096,
    Stencil = Slope | Curvature,
    Terms = Stencil | Rate | Normal | BareGradient,
}

/// <summary>Facts about kinds.</summary>
internal static class Kinds
{
    public static bool IsTerm(this Kind kind) =>
        kind.IsDiffusion() || kind.IsFirst() || kind is Kind.Norm or Kind.Dt or Kind.Dn or Kind.Grad or Kind.Term
        or Kind.Drift or Kind.Hessian;

    public static bool IsDiffusion(this Kind kind) =>
        kind is Kind.Laplacian or Kind.Div or Kind.Tensor || kind.IsSecond();

    public static bool IsCoordinate(this Kind kind) => kind is Kind.X or Kind.Y or Kind.Z;

    /// <summary>Whether it is the first derivative along an axis of space.</summary>
    public static bool IsFirst(this Kind kind) => kind is Kind.Dx or Kind.Dy or Kind.Dz;

    /// <summary>Whether it is the second derivative along one axis.</summary>
    public static bool IsSecond(this Kind kind) => kind is Kind.Dxx or Kind.Dyy or Kind.Dzz;

    /// <summary>The axis of a <see cref="Site"/> that a coordinate or a derivative belongs to.</summary>
    public static int Axis(this Kind kind) => kind switch
    {
        Kind.X or Kind.Dx or Kind.Dxx => 0,
        Kind.Y or Kind.Dy or Kind.Dyy => 1,
        Kind.Z or Kind.Dz or Kind.Dzz => 2,
        _ => Site.Time,
    };

    /// <summary>Whether a second-order term diffuses along an axis.</summary>
    public static bool DiffusesAlong(this Kind kind, int axis) => !kind.IsSecond() || kind.Axis() == axis;

    /// <summary>The k in the flux <c>k·grad(φ)</c> of a second-order term.</summary>
    public static Expr Conductivity(this Expr term) => term.Args is [_, Expr k] ? k : Expr.One;

    public static bool IsMean(this Kind kind) => kind is Kind.Mean or Kind.Jump;

    public static Uses Dependence(this Kind kind) => kind switch
    {
        _ when kind.IsCoordinate() => Uses.Position,
        Kind.Radius => Uses.Position | Uses.Parameter,
        Kind.T => Uses.Time,
        Kind.U or Kind.Neighbour or Kind.Gap => Uses.U,
        Kind.Unknown or Kind.Coupling => Uses.U | Uses.Coupling,
        Kind.Parameter => Uses.Parameter,
        _ when kind.IsDiffusion() => Uses.Curvature,
        _ when kind.IsFirst() || kind is Kind.Norm or Kind.Drift => Uses.Slope,
        Kind.Dt => Uses.Rate,
        Kind.Dn => Uses.Normal,
        Kind.Grad or Kind.Hessian => Uses.BareGradient,
        Kind.Node or Kind.Irregular => Uses.Array,
        Kind.Uniform => Uses.Uniform,
        Kind.Mean or Kind.Jump => Uses.Mean,
        _ => 0,
    };
}
