namespace AdaptiveFd;

/// <summary>
/// Walks over formulas. None recurses, since a sum of ten thousand terms is ten thousand levels deep.
/// </summary>
internal static class Trees
{
    /// <summary>The distinct nodes, each after its arguments. The arguments of a leaf are left out.</summary>
    public static List<Expr> PostOrder(ReadOnlySpan<Expr> roots, Func<Expr, bool>? isLeaf = null)
    {
        var order = new List<Expr>();
        var seen = new HashSet<Fingerprint>();
        var pending = new Stack<(Expr Node, int Next)>();
        foreach (Expr root in roots)
        {
            if (seen.Add(root.Id))
                pending.Push((root, 0));
            while (pending.TryPop(out (Expr Node, int Next) top))
            {
                if (top.Next == top.Node.Args.Length || (top.Next == 0 && isLeaf is not null && isLeaf(top.Node)))
                {
                    order.Add(top.Node);
                    continue;
                }

                pending.Push((top.Node, top.Next + 1));
                if (seen.Add(top.Node.Args[top.Next].Id))
                    pending.Push((top.Node.Args[top.Next], 0));
            }
        }

        return order;
    }

    public static List<Expr> Nodes(this Expr root, Func<Expr, bool>? isLeaf = null) => PostOrder([root], isLeaf);

    /// <summary>Computes a result for each node from those of its arguments. A leaf gets no arguments.</summary>
    public static T Fold<T>(this Expr root, Func<Expr, bool> isLeaf, Func<Expr, T[], T> combine) =>
        isLeaf(root) ? combine(root, []) : FoldAll([root], isLeaf, combine)[0];

    /// <summary>Folds several formulas, and what they share only once.</summary>
    public static T[] FoldAll<T>(Expr[] roots, Func<Expr, bool> isLeaf, Func<Expr, T[], T> combine)
    {
        var results = new Dictionary<Fingerprint, T>();
        var pending = new Stack<(Expr? Node, T[] Args, int Next)>();
        (Expr? Node, T[] Args, int Next) top = (null, new T[roots.Length], 0);
        while (top.Node is not null || top.Next < roots.Length)
        {
            if (top.Next == top.Args.Length)
            {
                T result = results[top.Node!.Id] = combine(top.Node, top.Args);
                top = pending.Pop();
                top.Args[top.Next++] = result;
                continue;
            }

            Expr next = (top.Node?.Args ?? roots)[top.Next];
            if (results.TryGetValue(next.Id, out T? known))
            {
                top.Args[top.Next++] = known;
                continue;
            }

            pending.Push(top);
            top = (next, next.Args.Length == 0 || isLeaf(next) ? [] : new T[next.Args.Length], 0);
        }

        return top.Args;
    }

    /// <summary>Replaces the outermost nodes that match.</summary>
    public static Expr Replace(this Expr root, Func<Expr, bool> matches, Func<Expr, Expr> replacement) =>
        ReplaceAll([root], matches, replacement)[0];

    public static Expr[] ReplaceAll(Expr[] roots, Func<Expr, bool> matches, Func<Expr, Expr> replacement) =>
        FoldAll<Expr>(roots, matches, (node, args) =>
            matches(node) ? replacement(node) : args.AsSpan().SequenceEqual(node.Args) ? node : node.With(args));

    public static Expr Replace(this Expr root, Expr old, Expr replacement) =>
        root.Replace(node => node.Id == old.Id, _ => replacement);

    /// <summary>
    /// Puts values in the place of parameters, those given or else their own, and works out what depends on the
    /// coordinates: the radius, and the derivatives of data.
    /// </summary>
    public static Expr Bind(this Expr root, IReadOnlyDictionary<string, Expr>? values = null, Coordinates? given = null)
    {
        Coordinates coordinates = given ?? Coordinates.Plane;
        Expr WorkOut(Expr node, Expr[] args)
        {
            if (node.Tag is Term term)
                return term.Smooth(args[0], coordinates).Bind(null, coordinates);
            Expr radial = node.Kind is not (Kind.Laplacian or Kind.Div) ? 0 : coordinates.RadialPart(
                () => Expr.WorkOut(Kind.Dx, args[..1]), () => Expr.WorkOut(Kind.Dxx, args[..1]));
            return Expr.WorkOut(node.Kind, args) + (radial.IsNumber(0) || args.Length == 1 ? radial : args[1] * radial);
        }

        return !root.Has(Uses.Parameter) ? root : Substitute(root, values).Fold<Expr>(
            node => !node.Has(Uses.Parameter),
            (node, args) => node.Kind == Kind.Radius ? coordinates.Radius.Named(node.Label)
                : args.Length == 0 ? node
                : node.IsDeferred ? WorkOut(node, args).Named(node.Label)
                : node.With(args));
    }

    /// <summary>A formula as the value of a parameter, which must be data.</summary>
    public static Expr AsValueOf(this Expr value, string parameter)
    {
        value.Bind().RequireData($"The parameter {parameter}");
        return Substitute(value, null);
    }

    /// <summary>Refuses a formula that depends on the unknown, or on time where that is not allowed.</summary>
    public static Expr RequireData(this Expr formula, string what, string? part = null, bool timeless = false)
    {
        if (formula.Has(Uses.U | Uses.Terms))
            throw new ProblemException($"{what} cannot depend on u, but {formula.Describe()} does.", part);
        if (timeless && formula.Has(Uses.Time))
            throw new ProblemException($"{what} cannot depend on t, but {formula.Describe()} does.", part);
        return formula;
    }

    private static Expr Substitute(Expr root, IReadOnlyDictionary<string, Expr>? values) => root.Replace(
        node => node.Kind == Kind.Parameter,
        node => (values?.GetValueOrDefault((string)node.Tag!) ?? node.Args[0]).Named((string)node.Tag!));
}
