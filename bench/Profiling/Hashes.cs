using System.Runtime.InteropServices;
using System.Security.Cryptography;

namespace AdaptiveFd.Bench;

/// <summary>Prints a hash of each solution, to show that a change of the code has changed no bit of a result.</summary>
internal static class Hashes
{
    private const int Digits = 12;

    private static readonly string[] Folders = ["examples", "tests/Problems"];

    /// <param name="paths">Problem files. By default, the examples and the problems of the tests.</param>
    public static void Print(string[] paths)
    {
        if (paths.Length == 0)
            paths = [.. Folders.SelectMany(folder => Directory.GetFiles(Shell.InProject(folder), "*.toml").Order())];
        foreach (string path in paths)
        {
            Files.ProblemFile file = new Files.ProblemSource(path, [], null).Load([]);
            using Solution solution = file.Solve(file.Options, default);
            string hash = Convert.ToHexStringLower(SHA256.HashData(MemoryMarshal.AsBytes(solution.Values)));
            IEnumerable<double> figures = file.Integrals.Values.Select(integral => integral.Value(solution))
                .Concat(file.Probes.Select(at => solution.ValueAt(at.X, at.Y)))
                .Prepend(solution.Integrate(Formula.U * Formula.U));
            Console.WriteLine($"{Path.GetFileNameWithoutExtension(path)} {hash[..Digits]} {solution.Statistics.Nodes} "
                + string.Join(' ', figures));
        }
    }
}
