using System.Runtime.InteropServices;

namespace AdaptiveFd.Bench;

/// <summary>Writes the pages of perf-reports.</summary>
internal static class Report
{
    public static string PathOf(string name) =>
        Path.Combine(Directory.CreateDirectory(Shell.InProject("perf-reports")).FullName, name);

    /// <summary>Writes a page, headed by the command and the machine that made it.</summary>
    public static void Write(string name, string title, string command, params string[] paragraphs)
    {
        string processor =
            File.ReadLines("/proc/cpuinfo").First(line => line.StartsWith("model name", StringComparison.Ordinal));
        string origin = $"Written by `dotnet run -c Release --project bench -- {command}`.\n"
            + $"Machine: {processor.Split(':')[1].Trim()}, {Environment.ProcessorCount} cores, "
            + $"{VectorWidth.Widest}-bit vectors, "
            + $"{GC.GetGCMemoryInfo().TotalAvailableMemoryBytes >> 30} GiB, {RuntimeInformation.OSDescription}, "
            + $"{RuntimeInformation.FrameworkDescription}.";
        File.WriteAllText(PathOf(name), string.Join("\n\n", [$"# {title}", origin, .. paragraphs]) + "\n");
        Console.WriteLine(File.ReadAllText(PathOf(name)));
    }

    public static string Table(string[] header, IEnumerable<string[]> rows) => string.Join(
        '\n',
        rows.Prepend(Array.ConvertAll(header, _ => "---")).Prepend(header)
            .Select(cells => $"| {string.Join(" | ", cells)} |"));

    /// <summary>A number to three digits, without an exponent.</summary>
    public static string Digits(double value) => value >= 100 ? $"{value:F0}" : value >= 10 ? $"{value:F1}"
        : value >= 1 ? $"{value:F2}" : $"{value:G3}";
}
