using System.Security.Cryptography;
using System.Text;

namespace AdaptiveFd.Tests;

/// <summary>Seeded mutations of good input, each of which must be accepted or end in a clear error.</summary>
public class FuzzTests
{
    // Another seed makes another run.
    private static readonly int Seed =
        int.TryParse(Environment.GetEnvironmentVariable("AFD_FUZZ_SEED"), out int seed) ? seed : 1;

    private static readonly string[] Pieces =
    [
        .. Functions.ByName.Keys.Select(name => name + "("),
        .. "( ) ) ) , + - * / ^ ** = == < >= and or not x y t u u r pi 0 1 -1 2.5 1e308 1e-320 1e999 99999999999".Split(
            ' '),
        .. "² ⁻ π − × . e free level= dt(u) grad(u)".Split(' '),
        .. "[ ] [[ ]] { } \" ' \"\"\" \\ # \n \t \0 \uD800 é nan inf true 1979-05-27 [define] [[pin]] [grid]".Split(
            ' '),
    ];

    private static readonly string[] Files = [.. Directory.GetFiles(Path.Combine(Root, "examples"), "*.toml").Order()
        .Select(File.ReadAllText).Where(text => !text.Contains("[data]", StringComparison.Ordinal))];

    private readonly Random _random = new(Seed);

    [Fact]
    public void TheFormulaParser()
    {
        string[] formulas = [.. Files.SelectMany(text => text.Split('"').Where((_, k) => k % 2 == 1))];
        Survives<FormulaException, string>(
            () => _random.Next(3) == 0
                ? string.Concat(_random.GetItems(Pieces, _random.Next(1, 12)))
                : Mutate(_random.GetItems(formulas, 1)[0]),
            text => Expr.Parse(text).ToString());
    }

    [Fact]
    public void TheProblemLoader() =>
        Survives<InputException, string>(() => Mutate(_random.GetItems(Files, 1)[0]), text =>
        {
            ProblemFile file = new ProblemSource("fuzz.toml", text, [], 1).Load([]);
            if (text.Length % 8 == 0)
                file.Analyse();
        });

    [Fact]
    public void HalfASurrogatePairIsAClearError() =>
        Assert.Throws<InputException>(() => Load("title = \"\\uD800\"\nequation = '\uD800'"));

    [Fact]
    public void TheDataReader() => Survives<InputException, string>(
        () => Mutate("Heights\nx;y;h\n0;0;1,5\n1;0;2\n\n0;1;\n1;1;-3e2\n0,5;0,25;4\n"),
        text => Assert.True(Record.Exception(() =>
            new DataFile("fuzz.csv", "h").Read(new MemoryStream(System.Text.Encoding.UTF8.GetBytes(text))))
            is null or InputException or ProblemException),
        count: 20_000);

    [Theory]
    [InlineData(1, 700)]
    [InlineData(2, 3000)]
    public void TheCheckpointReader(int format, int bytesOfFields)
    {
        byte[] good = CheckpointTests.Sample(format);
        ProblemFile file = Load($"format-{format}");
        var model = new Model(file.Problem);
        var session = new Session([model], file.Options with { Threads = 1 });
        byte[] Damage()
        {
            byte[] bytes = _random.Next(10) == 0 ? good[.._random.Next(1, good.Length)] : [.. good];
            for (int count = _random.Next(1, 4); count > 0; count--)
                bytes[_random.Next(Math.Min(bytes.Length, bytesOfFields))] =
                    _random.GetItems<byte>([0, 1, 127, 128, 255, (byte)_random.Next(256)], 1)[0];

            // A true checksum takes the damage past the first guard.
            if (bytes.Length > 32 && _random.Next(2) == 0)
                SHA256.HashData(bytes.AsSpan(..^32), bytes.AsSpan(^32));
            return bytes;
        }

        void Read(byte[] bytes)
        {
            using Course course = Checkpoint.Read(session, new MemoryStream(bytes)).Course;
        }

        Survives<ProblemException, byte[]>(Damage, Read, count: 15_000);
    }

    private static void Survives<TError, TInput>(Func<TInput> draw, Action<TInput> read, int count = 100_000)
        where TError : Exception
    {
        for (int k = 0; k < count; k++)
        {
            TInput input = draw();
            if (Record.Exception(() => read(input)) is { } fault && (fault is not TError || fault.Message.Length < 10))
                Assert.Fail($"Input {k}: {fault}\n{input}");
        }
    }

    private string Mutate(string text)
    {
        var result = new StringBuilder(text);
        for (int count = _random.Next(1, 4); count > 0; count--)
        {
            int at = _random.Next(result.Length + 1), length = Math.Min(result.Length - at, _random.Next(8));
            int from = _random.Next(text.Length + 1);
            _ = _random.Next(4) switch
            {
                0 => result.Remove(at, length),
                1 => result.Insert(at, text.AsSpan(from, Math.Min(text.Length - from, _random.Next(30)))),
                2 => result.Insert(at, _random.GetItems(Pieces, 1)[0]),
                _ => result.Remove(at, length).Insert(at, _random.GetItems(Pieces, 1)[0]),
            };
        }

        return result.ToString();
    }
}
