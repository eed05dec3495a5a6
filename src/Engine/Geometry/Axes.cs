namespace AdaptiveFd;

/// <summary>
/// The numbering of axes, and of what there are two of along each. A direction 2a points up the axis a, and 2a + 1 down
/// it. A side 2a lies at its low end, and 2a + 1 at its high end. A set of axes, such as a corner, has a bit for each.
/// </summary>
internal static class Axes
{
    public const int Most = 3;

    public static char Name(int axis) => "xyz"[axis];

    public static bool Has(this int set, int member) => ((set >> member) & 1) == 1;

    /// <summary>The axis of a direction or of a side.</summary>
    public static int Of(int directionOrSide) => directionOrSide >> 1;

    public static int Direction(int axis, bool up) => (2 * axis) + (up ? 0 : 1);

    public static int Sign(int direction) => 1 - (2 * (direction & 1));

    public static int Opposite(int direction) => direction ^ 1;

    /// <summary>The side at which a direction leaves the box.</summary>
    public static int SideOf(int direction) => direction ^ 1;

    /// <summary>The direction in which a side faces.</summary>
    public static int Outward(int side) => side ^ 1;

    public static bool IsHigh(int side) => (side & 1) == 1;
}
