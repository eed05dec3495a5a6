namespace AdaptiveFd;

/// <summary>Finds what a misspelt name was meant to be. The library of files compiles it too, for its keys.</summary>
internal static class Spelling
{
    /// <summary>
    /// A sentence that offers the nearest known name, with a space before it, or nothing if none is near.
    /// </summary>
    public static string Suggest(string name, IEnumerable<string> known)
    {
        string? best = null;
        int least = Math.Max(1, (name.Length + 1) / 2) + 1;
        foreach (string candidate in name.Length > 100 ? [] : known)
        {
            int distance = candidate.Length > 100
                ? least
                : Distance(name.ToUpperInvariant(), candidate.ToUpperInvariant());
            bool isShortened = name.Length >= 3 && candidate.StartsWith(name, StringComparison.OrdinalIgnoreCase);
            if (isShortened)
                distance = Math.Min(distance, name.Length == 3 ? 1 : 2);
            if (distance < least && distance < Math.Max(name.Length, candidate.Length))
            {
                best = candidate;
                least = distance;
            }
        }

        return best is null ? "" : $" Did you mean '{best}'?";
    }

    // Insertions, deletions, changes and swaps of neighbouring letters each count as one.
    private static int Distance(string a, string b)
    {
        int[] before = new int[b.Length + 1], last = [.. Enumerable.Range(0, b.Length + 1)];
        for (int i = 1; i <= a.Length; i++)
        {
            int[] row = new int[b.Length + 1];
            row[0] = i;
            for (int j = 1; j <= b.Length; j++)
            {
                row[j] = Math.Min(Math.Min(last[j], row[j - 1]) + 1, last[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1));
                if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                    row[j] = Math.Min(row[j], before[j - 2] + 1);
            }

            before = last;
            last = row;
        }

        return last[b.Length];
    }
}
