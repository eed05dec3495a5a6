using System.Globalization;

namespace AdaptiveFd.Bench;

/// <summary>One comparison.</summary>
internal sealed record Row(string Work, string Engine, string Against, double Ratio, double Target, string Answers)
{
    public static string Table(IEnumerable<Row> rows) => Report.Table(
        ["Work", "AdaptiveFd", "Against", "Ratio", "Target", "Answers"],
        rows.Select(row => new[]
        {
            row.Work, row.Engine, row.Against, $"**{Report.Digits(row.Ratio)}×**",
            row.Target == 0 ? "" : $"{row.Target}×{(row.Ratio < row.Target ? ", missed" : "")}", row.Answers,
        }));

    /// <summary>States a value that must be within a limit. A fast wrong answer ends the run.</summary>
    public static string Checked(string what, double value, double limit) => Math.Abs(value) <= limit
        ? $"{what} {Math.Abs(value).ToString(limit < 1 ? "0.00e0" : "F2", CultureInfo.InvariantCulture)}"
        : throw new InvalidOperationException($"A wrong answer: the {what} is {value}, and the limit is {limit}.");
}
