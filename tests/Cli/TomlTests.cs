namespace AdaptiveFd.Tests;

/// <summary>TOML's rule that a key or a table is defined once. A bar stands for the end of a line.</summary>
public class TomlTests
{
    [Theory]
    [InlineData("a = 1|a = 2")]
    [InlineData("a = 1|\"a\" = 2")]
    [InlineData("a = 1|a.b = 2")]
    [InlineData("a = 1|[a]")]
    [InlineData("a = 1|[a.b]")]
    [InlineData("a.b = 1|a = { c = 2 }")]
    [InlineData("a.b = 1|[a]")]
    [InlineData("[a]|[b]|[a]")]
    [InlineData("[a.b]|[a]|[a]")]
    [InlineData("[a]|b.c = 1|[a.b]")]
    [InlineData("[a.b]|[a]|b.c = 1")]
    [InlineData("a = { b = 1 }|a.c = 2")]
    [InlineData("a = { b = 1 }|[a]")]
    [InlineData("a = { b = 1 }|[a.c]")]
    [InlineData("a = { b = { c = 1 }, b.d = 2 }")]
    [InlineData("a = [{ b = 1 }]|[[a]]")]
    [InlineData("a = [{ b = 1 }]|a.c = 2")]
    [InlineData("a = []|[[a]]")]
    [InlineData("[[a]]|[a]")]
    [InlineData("[a]|[[a]]")]
    [InlineData("[a.b]|[[a]]")]
    [InlineData("[[a.b]]|[a]|b.c = 1")]
    public void ASecondDefinitionIsRefusedAtItsLine(string lines) => Assert.Matches(
        $"^test, line {lines.Split('|').Length}: a.* given twice, first at test, line",
        Assert.Throws<InputException>(() => Read(lines)).Message);

    [Theory]
    [InlineData("a.b = 1|a.c = 2", "a.c")]
    [InlineData("a = { b.c = 1, b.d = 2 }", "a.b.d")]
    [InlineData("[a.b]|[a]|c = 2", "a.c")]
    [InlineData("[a]|[a.b]|c = 2", "a.b.c")]
    [InlineData("a.b = 1|[a.c]|d = 2", "a.c.d")]
    [InlineData("a.b = 1|[[a.c]]|d = 2", "a.c[0].d")]
    [InlineData("[[a]]|[a.b]|c = 1|[[a]]|[a.b]|c = 2", "a[1].b.c")]
    public void ATableMayBeFilledInPieces(string lines, string key) => Assert.Equal(2L, Read(lines).Nearest(key).Value);

    private static Setting Read(string lines) => TomlReader.Read(lines.Replace('|', '\n'), "test");
}
