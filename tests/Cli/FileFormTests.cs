using System.Text;

namespace AdaptiveFd.Tests;

/// <summary>
/// Each form of data file gives the function that it was made from, or a message that names the cause.
/// </summary>
public class FileFormTests : InFolder
{
    private const string Matrix = "{ file = 'd.txt', x = [0, 'L'], y = [0, 4] }";
    private const string Raster = "ncols 3\nnrows 3\nxllcorner -1\nyllcorner -1\ncellsize 2\n";

    private readonly List<string> _warnings = [];

    // Each is read at x = 1, y = 2, t = 3.
    [Theory]
    [InlineData("t,flux\n0,0\n4,8\n", "f", 6)]
    [InlineData("flux;Time (s)\n0;0\n8,4;4\n", "f", 6.3)]
    [InlineData("# time [s]  heat flux [W]\n0 0\n4 8\n", "f(t - 1)", 4)]
    [InlineData("t,T\ns,K\n0,300\n4,340\n", "f", 330)]
    [InlineData("time_s,wind,f,note\n0,9,0\n2,9,4,on\n4,9,8,off\n", "f", 6)]
    [InlineData("x,y\n0,10\n4,30\n", "f", 15)]
    [InlineData("x,T\n0,10\n4,30\n", "f", 15)]
    [InlineData("y,value\n0,10\n4,30\n", "f", 20)]
    [InlineData("Steel, annealed\nT (°C),k\n0,50\n10,40\n", "f(x + y)", 47)]
    [InlineData("0,5 100,5\n2,5 200,5\n", "f(x)", 125.5)]
    [InlineData("t,x,v\n0,0,0\n0,2,2\n4,0,40\n4,2,42\n", "f", 31)]
    [InlineData("y,t,v\n0,0,0\n4,0,4\n0,4000,4000\n3,4000,4003\n", "f", 5)]
    [InlineData("x,t,v\n0,7,0\n2,7,8\n", "f", 4)]
    [InlineData("x,y,T\n0,0,0\n4,0,4\n0,4,40\n", "f", 21)]
    [InlineData("east,north,T\n0,0,0\n4,0,4\n0,4,40\n", "f", 21)]
    [InlineData("x,y,z\n3,4,12\n0,0,0\n3,0,0\n0,4,0\n0.5,0,0\n0.5,4,2\n", "f", 2)]
    [InlineData("x,y,t,v\n0,0,0,0\n4,0,0,0\n0,4,0,0\n0,0,4,0\n4,0,4,4\n0,4,4,40\n", "f", 15.75)]
    [InlineData("x,y,t,v\n0,0,0,0\n2,0,0,0\n0,4,0,0\n2,4,0,0\n0,0,4,0\n2,0,4,0\n0,4,4,0\n2,4,4,32\n", "f", 6)]
    [InlineData("t,v\n0,\"1,000.5\"\n4,\"5,000.5\"\n", "f", 4000.5)]
    [InlineData("t,v\n0,\"1,000\"\n3,\"2,000\"\n4,\"1,000,000\"\n", "f", 2000)]
    [InlineData("t;v\n0;1.000,5\n3;2.000\n", "f", 2000)]
    [InlineData("t;v\n0;1 000\n4;5'000\n", "f", 4000)]
    [InlineData(Raster + "40 42 44\n20 22 24\n0 2 4\n", "f", 21)]
    [InlineData("NCOLS 2\nNROWS 2\nXLLCENTER 0\nYLLCENTER 0\nDX 2\nDY 4\n40 42 0\n2", "f", 21)]
    public void AFileGivesItsFunction(string content, string formula, double expected)
    {
        Assert.Equal(expected, ValueOf(content, formula), 1e-9);
        Assert.Empty(_warnings);
    }

    [Theory]
    [InlineData("t,v\n#N/A,5\n0,0\n4,8\n", 6, "#N/A")]
    [InlineData("t,v\n0,#DIV/0!\n1,2\n4,8\n", 6, "#DIV/0!")]
    [InlineData("x,y,v\n0,0,0\n4,0,4\n#REF!,#REF!,#REF!\n0,4,40\n", 21, "Line 4")]
    [InlineData("t,v\n0,\n1,2\n4,8\n", 6, "without a value")]
    [InlineData("t,v\n0.5,0\n3,\"1,500\"\n", 1500, "thousands")]
    [InlineData("x,y,time,v\n0,0,1,0\n4,0,2,4\n0,4,3,40\n", 21, "time is ignored")]
    [InlineData("T,k\n0,0\n4,8\n", 6, "read as time")]
    [InlineData("t,v\n100,5\n200,8\n", 5, "outside the run")]
    [InlineData(Raster + "NODATA_value -1\n40 42 44\n20 -1 24\n0 2 4\n", 21, "1 of the 9")]
    public void WhatIsLeftOutOrDoubtfulIsReported(string content, double expected, string phrase)
    {
        Assert.Equal(expected, ValueOf(content), 1e-9);
        Assert.Contains(_warnings, warning => warning.Contains(phrase, StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("depth,k\n0,1\n1,2\n", "in brackets")]
    [InlineData("T (K),k\n0,1\n1,2\n", "in brackets")]
    [InlineData("t,v\n0,1O\n1,2\n2,3\n", "line 2")]
    [InlineData("t,a,b\n0,1,2\n1,2,3\n", "which of the columns")]
    [InlineData("t,a,value\n2020-01-01,1,2\n2020-01-02,2,3\n", "date")]
    [InlineData("x,z,value\n0,0,1\n1,0,2\n0.5,1,3\n", "column z")]
    [InlineData("time,depth,value\n0,0,1\n0,1,2\n0,2,3\n1,0,1\n1,1,2\n1,2,3\n", "depend on depth")]
    [InlineData("t,v\n0,1\n", "two distinct rows")]
    [InlineData(Raster + "1 2 3\n4 5 6\n7 8\n", "8 of the 3 by 3")]
    [InlineData("ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\n1 2 3 4\n", "cellsize")]
    [InlineData("ncols 90000\nnrows 90000\n1 2\n", "limit of 5000000")]
    [InlineData("1,2,3\n4,5\n", "line 2", Matrix)]
    [InlineData(",0,1\n0,5,6\n1,7,8\n", "labels", Matrix)]
    [InlineData("x,y,v\n0,0,1\n1,0,1\n0,1,1\n", "own x and y", Matrix)]
    [InlineData("1,2\n3,4\n", "low y", "{ file = 'd.txt', x = [0, 1], y = [1, 0] }")]
    public void WhatCannotBeReadIsNamed(string content, string phrase, string setting = "'d.txt'") => Assert.Contains(
        phrase, Assert.Throws<InputException>(() => ValueOf(content, "f", setting)).Message, StringComparison.Ordinal);

    [Theory]
    [InlineData("0,2,4\n40,42,44\n")]
    [InlineData("Heights\n0 4\n10 14\n20 24\n30 34\n40 44")]
    [InlineData("NA;NA;NA\n20;22,0;24\n40;42;44\n")]
    public void AMatrixSpansItsBoxFromTheLowY(string content) => Assert.Equal(21, ValueOf(content, "f", Matrix), 1e-12);

    [Theory]
    [InlineData("<f8", false)]
    [InlineData("<f4", true)]
    [InlineData(">i2", false)]
    public void ANumpyArrayIsAMatrix(string type, bool byColumns)
    {
        int[] values = byColumns ? [0, 40, 2, 42, 4, 44] : [0, 2, 4, 40, 42, 44];
        string header = $"{{'descr': '{type}', 'fortran_order': {byColumns}, 'shape': (2, 3), }}\n";
        byte[] file =
        [
            0x93, .. "NUMPY"u8, 1, 0, (byte)header.Length, 0, .. Encoding.ASCII.GetBytes(header),
            .. values.SelectMany(value => type switch
            {
                "<f8" => BitConverter.GetBytes((double)value),
                "<f4" => BitConverter.GetBytes((float)value),
                _ => [0, (byte)value],
            }),
        ];
        File.WriteAllBytes(At("d.txt"), file);
        Assert.Equal(21, ValueOf(null, "f", Matrix), 1e-12);
        File.WriteAllBytes(At("d.txt"), file[..^1]);
        Assert.Throws<InputException>(() => ValueOf(null, "f", Matrix));
    }

    [Fact]
    public void AFilePastTheLimitIsRefusedBeforeItIsStored()
    {
        File.WriteAllLines(At("d.txt"), Enumerable.Repeat("1,2,3", DataFile.MostPoints + 1));
        long before = GC.GetAllocatedBytesForCurrentThread();
        Assert.Contains("limit", Assert.Throws<InputException>(() => ValueOf(null)).Message, StringComparison.Ordinal);
        AtMost(10e6, GC.GetAllocatedBytesForCurrentThread() - before);
    }

    // The mean of an insulated body rises by the area under its source.
    [Theory]
    [InlineData("explicit")]
    [InlineData("bdf2")]
    public void AFieldInTimeHeatsABody(string method)
    {
        Save("x,y,t,q\n0,0,0,0\n1,0,0,0\n0,1,0,0\n1,1,0,0\n0,0,2,0\n1,0,2,8\n0,1,2,0\n1,1,2,8\n", "q.csv");
        ToolRun run = Run(UnitSquare + $$"""
            equation = "dt(u) = laplacian(u) + q"
            data.q = "q.csv"
            boundary.all = "dn(u) = 0"
            grid = { min_level = 3, max_level = 3 }
            time = { end = 1, initial = 0, method = "{{method}}" }
            output.integrals.heat = "u"
            """).Succeeds();
        Assert.Equal(1, (double)run.Json["integrals"]["heat"], 1e-2);
    }

    private double ValueOf(string content, string formula = "f", string setting = "'d.txt'")
    {
        if (content is not null)
            Save(content, "d.txt");
        string problem = UnitSquare + $$"""
            equation = "dt(u) = laplacian(u)"
            boundary.all = "u = 0"
            time = { end = 4, initial = 0 }
            define.L = "2*2"
            data.f = {{setting}}
            exact = "{{formula}}"
            """;
        ProblemFile file = new ProblemSource(Save(problem), [], null).Load([]);
        _warnings.AddRange(file.Warnings);
        return file.Exact[0].Evaluate(1, 2, 3);
    }
}
