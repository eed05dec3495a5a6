using System.Runtime.InteropServices;

namespace AdaptiveFd;

/// <summary>How closely a formula is looked at.</summary>
internal enum Scrutiny
{
    /// <summary>Do the values at the corners of the box stand for the formula in it?</summary>
    Corners,

    /// <summary>Might they fail to, in any part of the box?</summary>
    Parts,

    /// <summary>Does a Gauss rule integrate the formula over the box?</summary>
    Gauss,
}

/// <summary>What keeps a formula from being smooth over a box. Both members are sets of axes.</summary>
/// <param name="Steep">Those on which a peak, a layer or a wave depends that is narrower than the box.</param>
/// <param name="Broken">Those on which a jump depends, or for a Gauss rule a kink.</param>
internal readonly record struct Verdict(int Steep, int Broken)
{
    public int Axes => Steep | Broken;

    public static Verdict operator |(Verdict a, Verdict b) => new(a.Steep | b.Steep, a.Broken | b.Broken);
}

/// <summary>
/// A place where a formula changes from one smooth piece to another: a level set of one of its parts.
/// </summary>
/// <param name="Function">That part, such as a − b for a &lt; b.</param>
/// <param name="Level">Its value there.</param>
/// <param name="IsSingular">Whether the formula has a fractional power of the distance from it.</param>
internal readonly record struct Seam(Expr Function, double Level, bool IsSingular = false);

/// <summary>
/// Tells from interval bounds whether a formula is smooth over a box. One thread at a time may use it.
/// </summary>
/// <remarks>
/// Each operation is judged by itself, so the test is free of units, and finds a weak feature beside a strong one.
/// A comparison breaks the formula if the bounds leave it open. A function such as exp or tanh is steep if its argument
/// changes by more than 1, and its value by a fair share of all that it ever does.
/// </remarks>
internal sealed class Roughness
{
    // The share of an operation's whole range below which its change does not count.
    private const double NoticeableShare = 0.2, NegligibleShare = 1e-8, TableShare = 0.002, LatticeShare = 0.02;

    // The change of argument over which a Gauss rule of five points integrates a bell curve to about 1e-4. In its tails
    // the same absolute error allows more, for each factor e by which the function has fallen.
    private const double GaussWidth = 1.5, WiderPerFold = 2;

    // A Gauss rule does not follow the kinks of a lattice. It takes this many boxes between two samples.
    private const double BoxesPerSample = 2;

    // Up to this degree, a power is a polynomial like any other.
    private const double HighestPlainPower = 8;

    private readonly Interval[] _whole;
    private readonly int[] _axes;
    private readonly Expr?[] _seams;
    private IntervalFormula _bounds;
    private bool[] _counts, _jumps;

    /// <param name="formula">A formula of position and time.</param>
    /// <param name="whole">All the space and time in which it is used.</param>
    public Roughness(Expr formula, in SiteBox whole)
    {
        _bounds = new IntervalFormula(formula, double.PositiveInfinity);
        Expr[] nodes = _bounds.Nodes;
        _seams = Array.ConvertAll(nodes, SeamOf);
        _axes = new int[nodes.Length];
        for (int i = 0; i < nodes.Length; i++)
        {
            (int a, int b, int c) = _bounds.Operands[i];
            _axes[i] = nodes[i].Kind switch
            {
                Kind.X or Kind.Y or Kind.Z or Kind.T => 1 << nodes[i].Kind.Axis(),
                _ => nodes[i].Args.Length == 0 ? 0 : _axes[a] | _axes[b] | _axes[c],
            };
        }

        _bounds.Over(whole);
        _whole = [.. _bounds.Parts];
        _counts = new bool[nodes.Length];
        _jumps = new bool[nodes.Length];
        MayBeSteep = Array.Exists(nodes, CanBeSteep);
    }

    /// <summary>Whether the formula has any operation that can make a peak, a layer or a wave.</summary>
    public bool MayBeSteep { get; }

    /// <summary>Bounds on the formula over the last box.</summary>
    public Interval Bounds => _bounds.Parts[^1];

    /// <summary>Whether the formula may jump in the last box, at seams too many to be listed.</summary>
    public bool HasSteps => _jumps[^1] || Array.Exists(_bounds.Nodes, node => node.Kind == Kind.Field);

    /// <summary>Whether, in the last box, each rough part depended on one axis of space alone.</summary>
    public bool IsLayered { get; private set; }

    /// <summary>Whether the form of a formula lets it be rough at all. This costs far less than a look.</summary>
    public static bool IsPossible(Expr formula) => formula.Has(Uses.Position | Uses.Time)
        && formula.Nodes().Exists(node => CanBeSteep(node) || SeamOf(node) is not null);

    /// <summary>One for another thread.</summary>
    public Roughness Copy()
    {
        var copy = (Roughness)MemberwiseClone();
        copy._bounds = _bounds.Copy();
        copy._counts = new bool[_counts.Length];
        copy._jumps = new bool[_jumps.Length];
        return copy;
    }

    /// <summary>Whether the formula is rough in any of the parts that halving a box some times gives.</summary>
    public bool IsRoughWithin(in SiteBox box, int axes, int halvings, Scrutiny scrutiny = Scrutiny.Parts)
    {
        if ((Judge(box, scrutiny).Axes & axes) == 0)
            return false;
        return halvings == 0
            || Array.Exists(box.Halved(axes & box.Extents), part => IsRoughWithin(part, axes, halvings - 1, scrutiny));
    }

    /// <param name="box">The box.</param>
    /// <param name="scrutiny">The question.</param>
    /// <param name="seams">Receives the seams that may cross the box.</param>
    [MethodImpl(AggressiveOptimization)]
    public Verdict Judge(in SiteBox box, Scrutiny scrutiny, List<Seam>? seams = null)
    {
        _bounds.Over(box);
        FindJumps();
        Array.Clear(_counts);
        _counts[^1] = true;
        IsLayered = true;
        Verdict verdict = default;
        for (int i = _counts.Length - 1; i >= 0; i--)
        {
            if (!_counts[i] || _axes[i] == 0 || _bounds.Nodes[i].Args.Length == 0 || _bounds.Parts[i].IsPoint)
                continue;
            PassOn(i);
            Verdict own = JudgePart(i, scrutiny, seams);
            IsLayered &= int.PopCount(own.Axes & Site.SpaceAxes) <= 1;
            verdict |= own;
        }

        return new Verdict(verdict.Steep & box.Extents, verdict.Broken & box.Extents);
    }

    private static bool CanBeSteep(Expr node) => node.Kind == Kind.Field ? node.Tag is not DelegateField
        : node.Kind == Kind.Apply && node.Op switch
        {
            Op.Exp or Op.Sinh or Op.Cosh or Op.Sin or Op.Cos or Op.Tan or Op.Tanh or Op.Erf or Op.Erfc or Op.Atan
                or Op.Asinh or Op.Expint => true,
            Op.Divide => !node.Args[1].IsConstant,
            Op.Power => node.Args[1] is not { IsConstant: true, Value: >= 0 and <= HighestPlainPower },
            _ => false,
        };

    // An equality holds on no area, so it is no seam.
    private static Expr? SeamOf(Expr node) => node.Kind != Kind.Apply ? null : node.Op switch
    {
        Op.Less or Op.LessOrEqual or Op.Min or Op.Max or Op.FastMin or Op.FastMax =>
            IsNought(node.Args[0]) ? node.Args[1] : IsNought(node.Args[1]) ? node.Args[0] : node.Args[0] - node.Args[1],
        Op.Abs or Op.Sign or Op.Floor or Op.Ceil or Op.Atan2 => node.Args[0],
        _ => null,
    };

    // The derivative of a power keeps its base this far from 0. That is the same seam as one at 0.
    private static bool IsNought(Expr part) => part is { IsConstant: true, Value: >= 0 and < 1e-200 };

    private static bool IsStep(Op op) => op is Op.Less or Op.LessOrEqual or Op.Sign or Op.Floor or Op.Ceil;

    // The logarithm of the ratio of the largest size to the least.
    private static double Folds(Interval a) => Math.Log(a.Magnitude / a.LeastMagnitude);

    // Whether the bounds leave open on which side of its seam an operation is.
    private bool IsOpen(int i)
    {
        ReadOnlySpan<Interval> parts = _bounds.Parts;
        Interval a = parts[_bounds.Operands[i].A];
        Interval b = parts[_bounds.Operands[i].B];
        return _seams[i] is not null && _bounds.Nodes[i].Op switch
        {
            Op.Atan2 => a.Low < 0 && a.High >= 0 && b.Low < 0,
            Op.Abs => a.Low < 0 && a.High > 0,
            Op op when IsStep(op) => !parts[i].IsPoint,
            _ => a.Low < b.High && b.Low < a.High,
        };
    }

    // The width of a part that jumps says nothing of its steepness.
    private void FindJumps()
    {
        for (int i = 0; i < _jumps.Length; i++)
        {
            Expr node = _bounds.Nodes[i];
            (int a, int b, int c) = _bounds.Operands[i];
            _jumps[i] = node.Args.Length > 0 && !_bounds.Parts[i].IsPoint
                && (_jumps[a] || _jumps[b] || _jumps[c] || ((IsStep(node.Op) || node.Op == Op.Atan2) && IsOpen(i)));
        }
    }

    // A whole multiple of an angle jumps by whole turns at its branch cut, which a sine or a cosine does not see.
    private bool IsWholeTurns(int i)
    {
        (int a, int b, _) = _bounds.Operands[i];
        Expr node = _bounds.Nodes[i];
        if (node.Is(Op.Atan2))
            return IsOpen(i) && _bounds.Parts[b].High < 0 && !_jumps[a] && !_jumps[b];
        return node.Is(Op.Multiply) && node.Args.Count(arg => arg.IsConstant && double.IsInteger(arg.Value)) == 1
            && IsWholeTurns(node.Args[0].IsConstant ? b : a);
    }

    // Marks the operands that the value of a part may depend on.
    private void PassOn(int i)
    {
        ReadOnlySpan<Interval> parts = _bounds.Parts;
        (int a, int b, int c) = _bounds.Operands[i];
        Expr node = _bounds.Nodes[i];
        if (node.Op is Op.Sin or Op.Cos && node.Kind == Kind.Apply && IsWholeTurns(a))
            return;
        if (node.Is(Op.If) && parts[a].IsPoint)
            _counts[parts[a].Low != 0 ? b : c] = true;
        else if (_seams[i] is not null && node.Op is Op.Min or Op.Max or Op.FastMin or Op.FastMax && !IsOpen(i))
            _counts[parts[i] == parts[a] ? a : b] = true;
        else if (_seams[i] is null || !IsStep(node.Op))
            _counts[a] = _counts[b] = _counts[c] = true;
    }

    private Verdict JudgePart(int i, Scrutiny scrutiny, List<Seam>? seams)
    {
        Expr node = _bounds.Nodes[i];
        Interval value = _bounds.Parts[i];
        (int a, int b, _) = _bounds.Operands[i];
        if (node.Tag is TableField table && JudgeTable(i, table.Knots, scrutiny, seams) is { } ofTable)
            return ofTable;
        if (scrutiny == Scrutiny.Gauss && SingularSeam(i) is { } singular)
        {
            Note(seams, new Seam(singular, 0, IsSingular: true));
            return new Verdict(0, _axes[i]);
        }
        if (_seams[i] is null)
        {
            bool steep = CanBeSteep(node) && !_jumps[b] && (node.Is(Op.Divide) || !_jumps[a])
                && (node.Kind == Kind.Field ? IsUndersampled(i, scrutiny) : IsSteep(i, scrutiny));
            return new Verdict(steep ? _axes[node.Is(Op.Divide) ? b : i] : 0, 0);
        }

        if (!IsOpen(i))
            return default;
        if (node.Op is Op.Floor or Op.Ceil && value.Width > 1)
            return new Verdict(_axes[i], 0);

        // A kink matters to the corners only as the edge of a narrow tent or ramp.
        if (!IsStep(node.Op) && node.Op != Op.Atan2 && scrutiny != Scrutiny.Gauss)
            return new Verdict(value.Width > NoticeableShare * _whole[i].Width && node.Op != Op.Abs ? _axes[i] : 0, 0);
        double level = node.Op == Op.Floor ? value.High : node.Op == Op.Ceil ? value.Low : 0;
        Note(seams, new Seam(_seams[i]!, level));
        return new Verdict(0, _axes[node.Op == Op.Atan2 ? a : i]);
    }

    // The part whose change of sign within the box makes a fractional power singular, or null.
    private Expr? SingularSeam(int i)
    {
        if (_bounds.Nodes[i] is not { Kind: Kind.Apply, Op: Op.Power, Args: [var of, { IsConstant: true } exponent] }
            || double.IsInteger(exponent.Value))
            return null;
        int a = _bounds.Operands[i].A;
        Interval range = _bounds.Parts[a];
        return range.Low < 0 && range.High > 0 && !_jumps[a] ? of
            : range.Low <= NegligibleShare * range.High && (of.Is(Op.Abs) || of.Is(Op.Max)) && IsOpen(a) ? _seams[a]
            : null;
    }

    private static void Note(List<Seam>? seams, Seam seam)
    {
        foreach (ref Seam known in CollectionsMarshal.AsSpan(seams))
        {
            if (known.Function.Id != seam.Function.Id || known.Level != seam.Level)
                continue;
            known = seam.IsSingular ? seam : known;
            return;
        }

        seams?.Add(seam);
    }

    // The knots of a table are seams: kinks, or jumps where two coincide. Null if the box holds several.
    private Verdict? JudgeTable(int i, Knots knots, Scrutiny scrutiny, List<Seam>? seams)
    {
        ReadOnlySpan<double> within = knots.Within(_bounds.Parts[_bounds.Operands[i].A]);
        if (within.IsEmpty)
            return default(Verdict);
        if (within[0] != within[^1] || (within.Length == 1 && scrutiny != Scrutiny.Gauss))
            return null;
        Note(seams, new Seam(_bounds.Nodes[i].Args[0], within[0]));
        return new Verdict(0, _axes[i]);
    }

    private bool IsSteep(int i, Scrutiny scrutiny)
    {
        ReadOnlySpan<Interval> parts = _bounds.Parts;
        (int first, int second, _) = _bounds.Operands[i];
        Interval a = parts[first];
        Interval b = parts[second];
        Op op = _bounds.Nodes[i].Op;
        double change = op switch
        {
            Op.Divide => b.IsPoint ? 0 : 2 * Folds(b),
            Op.Power => b.IsPoint ? Math.Max(2, Math.Abs(b.Low)) * Folds(a) : Folds(parts[i]),
            Op.Atan or Op.Asinh => 2 * a.Width / Math.Max(1, a.LeastMagnitude),
            _ => a.Width,
        };
        if (!(change > 1))
            return false;

        // The bounds on a whole range can be far too wide. Where a function has no unit, 1 stands for more than that.
        double share = op != Op.Divide ? parts[i].Width / Math.Min(1, _whole[i].Width)
            : _whole[second].LeastMagnitude > 0 ? _whole[second].LeastMagnitude / b.LeastMagnitude
            : 1;
        if (op == Op.Power && b.High < 0)
            share = double.IsFinite(_whole[i].Width) ? parts[i].Width / _whole[i].Width : 1;
        if (scrutiny != Scrutiny.Gauss)
            return share > NoticeableShare;

        // The tail of a quotient falls slowly, and may hold most of its integral.
        double allowed = GaussWidth + (op is Op.Divide or Op.Power ? 0 : WiderPerFold * Math.Max(0, -Math.Log(share)));
        return change > allowed && (share > NegligibleShare || op == Op.Divide);
    }

    private bool IsUndersampled(int i, Scrutiny scrutiny)
    {
        Expr node = _bounds.Nodes[i];
        var field = (DataField)node.Tag!;
        (int a, int b, int c) = _bounds.Operands[i];
        ReadOnlySpan<Interval> arguments = [_bounds.Parts[a], _bounds.Parts[b], _bounds.Parts[c]];
        arguments = arguments[..node.Args.Length];
        double samples = 0;
        for (int k = 0; k < arguments.Length; k++)
            samples = Math.Max(samples, arguments[k].Width / field.Spacing(k));

        bool table = arguments.Length == 1;
        Interval value = _bounds.Parts[i];
        double slight = (table ? TableShare : LatticeShare) * _whole[i].Width;
        if (scrutiny == Scrutiny.Gauss)
            return table || (value.Width > slight && samples * BoxesPerSample > 1);
        if (value.Width <= slight || samples <= 1 + 1e-9)
            return false;
        return scrutiny == Scrutiny.Parts || value.Width > NoticeableShare * _whole[i].Width
            || value.Width > AtCorners(field, arguments).Width + slight;
    }

    private static Interval AtCorners(DataField field, ReadOnlySpan<Interval> arguments)
    {
        Interval seen = Interval.Empty;
        Span<Interval> corner = stackalloc Interval[arguments.Length];
        for (int number = 0; number < 1 << arguments.Length; number++)
        {
            for (int k = 0; k < corner.Length; k++)
                corner[k] = Interval.At(((number >> k) & 1) == 0 ? arguments[k].Low : arguments[k].High);
            seen = seen.Join(field.Bounds(corner));
        }

        return seen;
    }
}
