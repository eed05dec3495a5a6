namespace AdaptiveFd;

/// <summary>A rectangle with sides along the axes.</summary>
/// <param name="Left">The least x.</param>
/// <param name="Right">The greatest x.</param>
/// <param name="Bottom">The least y.</param>
/// <param name="Top">The greatest y.</param>
public readonly record struct Box(double Left, double Right, double Bottom, double Top)
{
    /// <summary>The extent in x.</summary>
    public double Width => Right - Left;

    /// <summary>The extent in y.</summary>
    public double Height => Top - Bottom;

    /// <summary>The square in which both coordinates run from <paramref name="low"/> to <paramref name="high"/>.</summary>
    public static Box Square(double low, double high) => new(low, high, low, high);

    /// <summary>One of the four quarters. The first two are opposite, so they halve a box that has no width.</summary>
    internal Box Quarter(int number)
    {
        double x = Left + (Width / 2), y = Bottom + (Height / 2);
        bool east = number % 2 == 1, north = number is 1 or 2;
        return new Box(east ? x : Left, east ? Right : x, north ? y : Bottom, north ? Top : y);
    }

    internal Box Validated(string? part)
    {
        foreach ((string axis, double low, double high) in
            (ReadOnlySpan<(string, double, double)>)[("x", Left, Right), ("y", Bottom, Top)])
        {
            if (!(high - low is > 1e-100 and < 1e100))
            {
                throw new ProblemException(
                    Invariant($"The box is empty or not finite: {axis} runs from {low} to {high}. ")
                    + "Its sides must be from 1e-100 to 1e100 long.",
                    part is null ? null : $"{part}.{axis}");
            }
        }

        return this;
    }
}

/// <summary>A point of the plane.</summary>
/// <param name="X">The first coordinate.</param>
/// <param name="Y">The second coordinate.</param>
public readonly record struct Point(double X, double Y)
{
    /// <summary>The coordinates in brackets, to six digits.</summary>
    public override string ToString() => Invariant($"({X + 0.0:G6}, {Y + 0.0:G6})");
}
