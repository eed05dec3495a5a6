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

    // Terms. The first argument is what is differentiated, and the second of Div is the coefficient.
    Laplacian, Div, Dxx, Dyy, Dx, Dy, Norm, Dt, Dn, Grad,

    /// <summary>In a scheme: an array at a slot of the stencil.</summary>
    Node,

    /// <summary>In a scheme: an array of one number per indexed row.</summary>
    Row,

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
    Stencil = Slope | Curvature,
    Terms = Stencil | Rate | Normal | BareGradient,
}

/// <summary>Facts about kinds.</summary>
internal static class Kinds
{
    public static bool IsTerm(this Kind kind) => kind is >= Kind.Laplacian and <= Kind.Grad;

    public static bool IsDiffusion(this Kind kind) => kind is >= Kind.Laplacian and <= Kind.Dyy;

    public static bool IsMean(this Kind kind) => kind is Kind.Mean or Kind.Jump;

    public static Uses Dependence(this Kind kind) => kind switch
    {
        Kind.X or Kind.Y => Uses.Position,
        Kind.T => Uses.Time,
        Kind.U or Kind.Neighbour or Kind.Gap => Uses.U,
        Kind.Parameter => Uses.Parameter,
        >= Kind.Laplacian and <= Kind.Dyy => Uses.Curvature,
        Kind.Dx or Kind.Dy or Kind.Norm => Uses.Slope,
        Kind.Dt => Uses.Rate,
        Kind.Dn => Uses.Normal,
        Kind.Grad => Uses.BareGradient,
        Kind.Node or Kind.Row => Uses.Array,
        Kind.Uniform => Uses.Uniform,
        Kind.Mean or Kind.Jump => Uses.Mean,
        _ => 0,
    };
}
