namespace AdaptiveFd;

/// <summary>What a node is to the equation.</summary>
internal enum Role : byte
{
    /// <summary>In the domain, with an equation.</summary>
    Unknown,

    /// <summary>In the domain, with a given value.</summary>
    Fixed,

    /// <summary>Outside the domain, but its cell reaches in across a flux curve, so it has an equation.</summary>
    Beyond,

    Outside,
}

/// <summary>A point at which a flux condition is evaluated for an irregular node.</summary>
/// <param name="Irregular">The number of the node among the irregular ones.</param>
/// <param name="Boundary">The side or the curve.</param>
/// <param name="At">The point.</param>
/// <param name="Shares">By axis, its share in the node's mean slope across that axis.</param>
/// <param name="Distance">How far the boundary lies beyond the node, along the normal.</param>
/// <param name="Facet">The piece of a cut cell that it stands for, or null.</param>
internal readonly record struct Face(
    int Irregular, int Boundary, Point At, Point Shares, double Distance = 0, Facet? Facet = null);

/// <summary>An entry of the solution that is given: a node, or a point where a curve cuts a link.</summary>
/// <param name="Index">Its place in the solution.</param>
/// <param name="At">Where its value is evaluated.</param>
/// <param name="Source">The boundary that gives the value. Pins are numbered after the boundaries.</param>
/// <param name="OtherSource">Where boundaries meet, the last of them. Otherwise the same again.</param>
internal readonly record struct Given(int Index, Point At, int Source, int OtherSource);
