using System.Globalization;
using System.Text;

namespace AdaptiveFd.Tests;

/// <summary>
/// Files as editors and spreadsheets save them give the clean file's result, or a message that names the cause.
/// </summary>
public class SavedFileTests : InFolder
{
    private const string Table = "x,y,h\n0,0,1.5\n1,0,2.25\n0,1,-0.5\n1,1,3\n0.25,0.5,7.125\n";

    private const string Problem = UnitSquare + """
        title = "Température"
        equation = "-laplacian(u) = 2*h - x^2"
        data.h = "h.csv"
        boundary.all = "u = 0.5"
        grid = { min_level = 3, max_level = 3 }
        output.probes = [[0.5, 0.5]]
        """;

    [Theory]
    [InlineData("utf-8", true)]
    [InlineData("utf-16", true)]
    [InlineData("utf-16", false)]
    [InlineData("utf-16BE", true)]
    [InlineData("iso-8859-1", false)]
    public void AnyEncodingAndLineEndServes(string name, bool mark)
    {
        double clean = Probe(Table);
        var encoding = Encoding.GetEncoding(name);
        foreach ((string file, string text) in
            new[] { ("problem.toml", Problem.Replace("2*h - x^2", "2×h\t- x²", StringComparison.Ordinal)),
                ("h.csv", "Höhen\n" + Table) })
            File.WriteAllBytes(
                At(file),
                [.. mark ? encoding.GetPreamble() : [], .. encoding.GetBytes(text.ReplaceLineEndings("\r\n"))]);
        ToolRun run = Afd("solve", At("problem.toml"), "--json").Succeeds();
        Assert.Equal(("Température", clean), ((string)run.Json["title"], (double)run.Json["probes"][0]["u"]));
    }

    [Theory]
    [InlineData("x;y;h\n0;0;1,5\n1;0;2,25\n0;1;-0,5\n1;1;3\n0,25;0,5;7,125\n")]
    [InlineData("X\tY\tH\n0\t0\t1.5\n1\t0\t2.25\n0\t1\t-0.5\n1\t1\t3\n0.25\t0.5\t7.125")]
    [InlineData("Survey 3, May 2020,,\n,,\nx,y,value\n0,0,1.5\n\n1,0,2.25\n,,\n0,1,-0.5\n1,1,3\n0.25,0.5,7.125\n\n")]
    [InlineData("h (m),id,Y [m],X [m]\n1.5,a,0,0\n2.25,b,0,1\n-0.5,c,1,0\n3,d,1,1\n7.125,e,0.5,0.25\n")]
    [InlineData("x,y,note,height\n0,0,a,1.5\n1,0,b,2.25\n0,1,,-0.5\n1,1,c,3\n0.25,0.5,d,7.125\n")]
    [InlineData("y,x,h\nm,m,cm\n0,0,1.5\n0,1,2.25\n1,0,-0.5\n1,1,3\n0.5,0.25,7.125\n")]
    [InlineData("0 0  1.5\n1 0 2.25\n0 1 −0.5\n# a remark\n1 1 3\n0.25 0.5 7.125\n")]
    [InlineData(
        "\"x\",\"y\",\"h\"\n\"0\",\"0\",\"1,5\"\n1,0,\"2,25\"\n0,1,\"-0,5\"\n1,1,3\n\"0,25\",\"0,5\",\"7,125\"\n")]
    [InlineData("sep=;\nx;y;h\n0;0;1\n0;0;2\n1;0;2.25\n0;1;-0.5\n1;1;3\n0.25;0.5;7.125\n0.7;0.7;NA\n0.1;0.1;\n")]
    public void AnyLayoutOfATableServes(string table) => Assert.Equal(Probe(Table), Probe(table));

    [Theory]
    [InlineData("x,y,h\n0,0,1,5\n1,0,2,25\n0,1,0,5\n", "line 2|decimal commas")]
    [InlineData("x;y;h\n0;0;1,5\n1;0;2.25\n0;1;1\n", "line 3|one decimal sign")]
    [InlineData("x,y,h\n0,0,\"1,500\"\n1,0,2\n0,1,1\n", "line 2|thousands")]
    [InlineData("x,y,h\n0,0,1\n1,0,high\n0,1,1\n", "line 3|'high'")]
    [InlineData("x,y,a,b\n0,0,1,2\n1,0,1,2\n0,1,1,2\n", "which of the columns")]
    [InlineData("x,y,h\n0,0,1\n1,1,2\n2,2,1\n", "one line")]
    [InlineData("", "No table")]
    public void WhatIsAmbiguousIsNamed(string table, string phrases)
    {
        Save(table, "h.csv");
        Run(Problem).Fails(2, phrases.Split('|'));
    }

    [Fact]
    public void TheLocaleDoesNotMatter()
    {
        string Outputs()
        {
            Save(Table, "h.csv");
            Afd("solve", Save(Problem), "--out", At("out"), "--format", "csv,vtu").Succeeds();
            return File.ReadAllText(At("out/solution.csv")) + File.ReadAllText(At("out/solution.vtu"))
                + Run(Problem, "output.probes=[[-1.5, 0]]").Error;
        }

        string plain = Outputs();
        var culture = (CultureInfo)CultureInfo.InvariantCulture.Clone();
        culture.NumberFormat.NumberDecimalSeparator = ",";
        culture.NumberFormat.NumberGroupSeparator = ".";
        culture.NumberFormat.NegativeSign = "−";
        CultureInfo.CurrentCulture = culture;
        Assert.Equal(plain, Outputs());
    }

    private double Probe(string table)
    {
        Save(table, "h.csv");
        return (double)Run(Problem).Succeeds().Json["probes"][0]["u"];
    }
}
