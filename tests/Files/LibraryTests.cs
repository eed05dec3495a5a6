namespace AdaptiveFd.Tests;

public sealed class LibraryTests : IDisposable
{
    private const string Bar = "equation = '-dxx(u) = f'\ndefine.f = 1\ndomain.x = [0, 1]\nboundary.all = 'u = 0'";

    private readonly string _folder = Directory.CreateTempSubdirectory().FullName;

    [Fact]
    public void ADefinitionIsChangedAndIsThenAParameter()
    {
        ProblemFile file = ProblemFile.Parse(Bar).With("f", 8);
        Assert.Equal(1, file.Solve().ValueAt(0.5), 1e-9);
        using var solver = new Solver(file.Problem, file.Options);
        solver.Set("f", 16);
        Assert.Equal(16 * 16 / 12.0, solver.Solve().Integrate(file.Formula("f*u")), 1e-1);
        Assert.Contains("Nothing is defined as 'g'", Assert.Throws<InputException>(() => file.With("g", 1)).Message);
    }

    [Fact]
    public void AFileThatCannotBeReplacedLosesNothing()
    {
        // A folder in its place refuses the move, as an open file does on Windows.
        string path = Path.Combine(_folder, "u.csv");
        Directory.CreateDirectory(path);
        IOException fault = Assert.Throws<IOException>(() => ProblemFile.Parse(Bar).Solve().Save(path));
        string kept = Path.Combine(_folder, "u.new.csv");
        Assert.Contains($"The new result is in {kept}", fault.Message);
        Assert.StartsWith("x,u", File.ReadAllText(kept));
    }

    [Fact]
    public void APictureNeedsNoFileAndTakesAnyTitle()
    {
        ProblemFile file = ProblemFile.Parse("title = '熱 ∇²u'\n" + Bar);
        foreach (ProblemFile given in new[] { file, null })
        {
            string path = Path.Combine(_folder, "u.png");
            file.Solve().SavePicture(path, given);
            Assert.Equal("PNG"u8.ToArray(), File.ReadAllBytes(path)[1..4]);
        }
    }

    [Fact]
    public void AnOverNestedFileNamesItsLine() => Assert.StartsWith(
        "problem, line 6: This is nested",
        Assert.Throws<InputException>(
            () => ProblemFile.Parse($"{Bar}\n\npin = {new string('[', 50)}{new string(']', 50)}\n\n")).Message);

    [Theory]
    [InlineData("too far from the origin", "domain.x=[1e15, 1.000000000000001e15]")]
    [InlineData("too thin", "domain.y=[0, 1e-7]", "grid.max_level=20")]
    public void ABoxThatCannotBeRefinedSaysWhy(string why, params string[] settings) =>
        Assert.Contains(why, Assert.Throws<InputException>(() => Solve(Bar, settings)).Message);

    public void Dispose() => Directory.Delete(_folder, recursive: true);
}
