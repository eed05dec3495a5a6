using System.Text.Json.Nodes;

namespace AdaptiveFd.Tests;

/// <summary>
/// Every example runs as the tool prints it, with no warning but of what is not monotone, and gives what is known of
/// its answer.
/// </summary>
public class ExampleTests : InFolder
{
    // Each is a value of the summary, and how near it must come. Those of three-peaks, terrain, stefan-two-phase and
    // gray-scott are from separate five-point codes in SciPy, on uniform grids of 512, 256, 128 and 256 cells. That of
    // heston is published, and the others are exact.
    private static readonly Dictionary<string, (string Path, double Value, double Within)> Known = new()
    {
        ["american-put"] = ("probes/0/u", 7.199137, 0.002),
        ["ball-obstacle"] = ("error/max", 0, 3e-4),
        ["double-obstacle"] = ("probes/1/u", -0.25, 1e-12),
        ["exit-time"] = ("probes/0/u", 0.7120195085, 7e-5),
        ["far-field"] = ("probes/2/u", 3.892102043e-4, 9.6e-7),
        ["frozen-wall"] = ("integrals/depth", 0.62006, 1e-3),
        ["gray-scott"] = ("integrals/b", 0.026750, 3e-5),
        ["heston"] = ("probes/2/u", 0.520030, 3e-4),
        ["infiltration"] = ("integrals/gained", 0.02, 1e-9),
        ["monge-ampere"] = ("error/max", 0, 3e-5),
        ["soap-film"] = ("error/max", 0, 2e-4),
        ["heat-sink"] = ("integrals/to_the_air", 5, 5e-3),
        ["heat"] = ("integrals/heat", 0.004 * Math.PI, 3e-5),
        ["hele-shaw"] = ("integrals/area", (3 * Math.PI * 0.15 * 0.15) + 1, 0.01),
        ["melting-3d"] = ("integrals/enthalpy", -7.16, 0.01),
        ["pellet"] = ("probes/0/u", 7 / 24.0, 1e-5),
        ["obstacle"] = ("error/max", 0, 1e-5),
        ["obstacle-graded"] = ("error/max", 0, 1.6e-6),
        ["porous-medium"] = ("error/max", 0, 2e-4),
        ["punctured"] = ("integrals/area", 1 - (Math.PI * 0.15 * 0.15), 1e-5),
        ["square-bar"] = ("integrals/torsion_constant", 0.140577014955, 5e-6),
        ["star"] = ("error/max", 0, 5e-6),
        ["stefan"] = ("integrals/enthalpy", -4 + (3 * Math.PI * ((0.14 * 0.14) + (0.12 * 0.12) + (0.11 * 0.11))), 2e-3),
        ["stefan-radial"] = ("integrals/melted_area", Math.PI * 0.753089164979675 * 0.753089164979675, 2e-3),
        ["stefan-two-phase"] = ("integrals/melted_area", 0.27029, 2e-4),
        ["terrain"] = ("probes/0/u", 0.10963, 3e-4),
        ["three-peaks"] = ("probes/0/u", 0.6118, 1e-3),
        ["travel-time"] = ("probes/0/u", (2 * double.Hypot(0.67, 1)) + 0.12 + double.Hypot(0.94, 0.8), 0.02),
        ["torsion"] = ("integrals/energy", -0.418495, 2e-5),
        ["visibility"] = ("probes/1/u", -0.55, 0.01),
    };

    public static TheoryData<string> Names =>
        [.. Directory.GetFiles(Path.Combine(Root, "examples"), "*.toml").Select(Path.GetFileNameWithoutExtension)];

    [Theory]
    [MemberData(nameof(Names))]
    public void AnExampleGivesItsAnswer(string name)
    {
        Assert.Contains(name, Afd("example").Out, StringComparison.Ordinal);
        Save(Afd("example", "terrain.csv").Out, "terrain.csv");
        string problem = Afd("example", name).Succeeds().Out;
        ToolRun run = Run(problem).Succeeds();
        bool monotone = name is not ("gray-scott" or "infiltration" or "soap-film");
        Assert.Equal(monotone, (bool)run.Json["monotone"]);
        Assert.All(
            run.Error.Split('\n', StringSplitOptions.RemoveEmptyEntries),
            line => Assert.True(!monotone && line.Contains("not proved monotone"), line));
        (string path, double expected, double within) = Known[name];
        JsonNode value =
            path.Split('/').Aggregate(run.Json, (node, key) => node is JsonArray ? node[key[0] - '0'] : node[key]);
        Assert.Equal(expected, (double)value, within);
    }
}
