namespace AdaptiveFd;

/// <summary>
/// A part of a problem as a checkpoint stores it: a tree of words and numbers. Two outlines match if their words are
/// the same and their numbers agree within rounding.
/// </summary>
/// <remarks>
/// A constant such as <c>exp(0.3)</c> is folded by the platform's math library, and its last bit differs between
/// platforms. No hash can forgive that, since rounding to fewer bits only moves the edge at which it flips. So the
/// numbers are stored. Shared branches are stored once, but the comparison ignores the sharing, which also depends
/// on those bits.
/// </remarks>
internal sealed class Outline
{
    /// <summary>The relative difference of numbers that agree: a last bit, and what arithmetic makes of it.</summary>
    public const double Tolerance = 1e-12;

    private const string NumberWord = "#";

    private readonly string _word;
    private readonly double _number;
    private readonly Outline[] _branches;

    private Outline(string word, double number, Outline[] branches)
    {
        _word = word;
        _number = number;
        _branches = branches;
    }

    /// <summary>A word over some branches.</summary>
    public static Outline Of(string word, params IEnumerable<Outline> branches) => new(word, 0, [.. branches]);

    /// <summary>A number that may have been computed.</summary>
    public static Outline Of(double? number) => number is double value ? new(NumberWord, value, []) : Of("");

    /// <summary>A count, a flag or a choice, which must be the same to the letter.</summary>
    public static Outline Exactly(object? value) => Of(Invariant($"{value}"));

    /// <summary>A formula. A host's delegates cannot be told apart in it.</summary>
    public static Outline Of(Expr? formula)
    {
        // The simplifier drops a factor of exactly 1, so one within rounding of 1 must go too.
        static bool IsNearlyUnit(Expr node) => node.IsConstant && Agree(Math.Abs(node.Value), 1);
        return formula is null
            ? Of("")
            : formula.Replace(IsNearlyUnit, node => Math.Sign(node.Value)).Fold<Outline>(_ => false, OfNode);
    }

    public static Outline Read(SealedReader reader)
    {
        List<Outline> entries = [];
        Outline Branch()
        {
            int place = reader.ReadInt32();
            SealedReader.Require((uint)place < entries.Count);
            return entries[place];
        }

        for (int count = reader.ReadInt32(); count > 0; count--)
        {
            string word = reader.ReadText();
            entries.Add(word == NumberWord ? Of(reader.ReadDouble()) : Of(word, reader.ReadList(Branch)));
        }

        SealedReader.Require(entries.Count > 0);
        return entries[^1];
    }

    public static bool Agree(double a, double b) =>
        a.Equals(b) || Math.Abs(a - b) <= Tolerance * Math.Min(Math.Abs(a), Math.Abs(b));

    /// <summary>Writes each entry after its branches, and so this one last.</summary>
    public void Write(BinaryWriter writer)
    {
        var places = new OrderedDictionary<Outline, int>();
        var pending = new Stack<(Outline Entry, int Next)>([(this, 0)]);
        while (pending.TryPop(out (Outline Entry, int Next) top))
        {
            if (top.Next == top.Entry._branches.Length)
            {
                places.Add(top.Entry, places.Count);
                continue;
            }

            pending.Push((top.Entry, top.Next + 1));
            if (!places.ContainsKey(top.Entry._branches[top.Next]))
                pending.Push((top.Entry._branches[top.Next], 0));
        }

        writer.Write(places.Count);
        foreach (Outline entry in places.Keys)
        {
            writer.Write(entry._word);
            if (entry._word == NumberWord)
                writer.Write(entry._number);
            else
                writer.WriteList(entry._branches, branch => writer.Write(places[branch]));
        }
    }

    public bool Matches(Outline other)
    {
        HashSet<(Outline, Outline)> seen = [];
        var pending = new Stack<(Outline A, Outline B)>([(this, other)]);
        while (pending.TryPop(out (Outline A, Outline B) pair))
        {
            (Outline a, Outline b) = pair;
            if (a._word != b._word || a._branches.Length != b._branches.Length || !Agree(a._number, b._number))
                return false;
            foreach ((Outline, Outline) branches in a._branches.Zip(b._branches).Where(seen.Add))
                pending.Push(branches);
        }

        return true;
    }

    private static Outline OfNode(Expr node, Outline[] args) => node switch
    {
        { IsConstant: true } => Of(node.Value),
        { Kind: Kind.Apply } => Of(node.Op.ToString(), args),
        { Tag: DelegateField } => Of("Delegate", args),
        { Tag: DataField field } => Of($"Data {field.Id}", args),
        { Kind: Kind.Coupling } => Of($"Coupling {node.Tag}"),
        { Tag: Term term } => Of(term.Name, args),
        _ => Of(node.Kind.ToString(), args),
    };
}
