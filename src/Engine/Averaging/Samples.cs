namespace AdaptiveFd;

/// <summary>The points and the weights of a quadrature rule. Once it has grown, using it allocates nothing.</summary>
internal sealed class Samples
{
    private readonly InputReader _read;
    private Site[] _sites = new Site[64];
    private double[] _weights = new double[64], _values = [];

    public Samples() => _read = Read;

    public int Count { get; private set; }

    public ReadOnlySpan<Site> Sites => _sites.AsSpan(0, Count);

    public Span<double> Weights => _weights.AsSpan(0, Count);

    public void Clear() => Count = 0;

    public (Site Site, double Weight)[] ToArray() => [.. _sites.Zip(_weights).Take(Count)];

    public void Add(in Site site, double weight)
    {
        if (Count == _sites.Length)
        {
            Array.Resize(ref _sites, 2 * Count);
            Array.Resize(ref _weights, 2 * Count);
        }

        _sites[Count] = site;
        _weights[Count++] = weight;
    }

    /// <summary>A formula of position and time at the points. The values last until the next call.</summary>
    public ReadOnlySpan<double> Evaluate(PointFormula formula)
    {
        if (_values.Length < Count)
            _values = new double[_sites.Length];
        formula.Evaluate(_read, 0, _values.AsSpan(0, Count));
        return _values.AsSpan(0, Count);
    }

    /// <summary>The weighted sum of a formula over the points.</summary>
    public double Sum(PointFormula formula)
    {
        ReadOnlySpan<double> values = Evaluate(formula);
        double sum = 0;
        for (int k = 0; k < values.Length; k++)
            sum += _weights[k] * values[k];
        return sum;
    }

    /// <summary>Takes away the weight of the points that lie outside a domain.</summary>
    public void KeepInside(Shape shape)
    {
        if (shape.Curves.Length == 0)
            return;
        ReadOnlySpan<double> levelSet = Evaluate(shape.Inside);
        int kept = 0;
        for (int k = 0; k < Count; k++)
        {
            _sites[kept] = _sites[k];
            _weights[kept] = _weights[k];
            kept += levelSet[k] <= 0 ? 1 : 0;
        }

        Count = kept;
    }

    private void Read(int axis, int first, Span<double> values)
    {
        for (int k = 0; k < values.Length; k++)
            values[k] = _sites[first + k][axis];
    }
}
