using BenchmarkDotNet.Attributes;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Reports;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;

namespace AdaptiveFd.Bench;

/// <summary>Runs the BenchmarkDotNet suites.</summary>
internal static class Suites
{
    public static void WriteReport()
    {
        IConfig config = DefaultConfig.Instance.WithArtifactsPath(Shell.InProject("artifacts/micro"))
            .AddJob(Job.Default.WithIterationCount(10).WithToolchain(InProcessEmitToolchain.Instance));
        Summary[] summaries = BenchmarkRunner.Run([typeof(ResidualKernel), typeof(WholeSolve)], config);
        Report.Write(
            "micro.md",
            "Microbenchmarks",
            "micro",
            """
            By BenchmarkDotNet. All are on the hemisphere's graded grid of level 10, which has about 88,000 nodes. The
            residual kernel writes Newton's rows on one thread, and the others use two.
            """,
            Report.Table(
                ["Benchmark", "Mean, ms", "Standard deviation, ms"],
                summaries.SelectMany(summary => summary.Reports).Select(report => new[]
                {
                    $"{report.BenchmarkCase.Descriptor.WorkloadMethodDisplayInfo.Trim('\'')} "
                    + $"{report.BenchmarkCase.Parameters.DisplayInfo}".Trim(),
                    Report.Digits(report.ResultStatistics!.Mean / 1e6),
                    Report.Digits(report.ResultStatistics.StandardDeviation / 1e6),
                })));
    }
}

/// <summary>The residual and the Jacobian of the obstacle problem, at each vector width.</summary>
public class ResidualKernel
{
    private Stage? _stage;

    /// <summary>The vector width. 64 is scalar code.</summary>
    [Params(512, 256, 128, 64)]
    public int Bits { get; set; }

    /// <summary>Builds the grid.</summary>
    [GlobalSetup]
    public void Prepare() =>
        _stage = Parts.StageOf(
            WholeSolve.Graded.With(options => options with
            {
                VectorBits = Bits,
                Threads = 1,
                Refine = WholeSolve.FixedRules,
            }));

    /// <summary>One sweep.</summary>
    [Benchmark(Description = "Residual kernel")]
    public void Residual() => _stage!.Jacobian.Assemble(_stage.Scheme.Linearise, _stage.Values, new Uniforms());
}

/// <summary>The obstacle problem from its rules on.</summary>
public class WholeSolve
{
    private readonly Workload _graded = Graded;

    internal static Workload Graded { get; } = Workload.GradedHemisphere(10);

    // The contact circle is known, so that the grid can be built without a solution.
    internal static Refinement[] FixedRules => [Refinement.Where(Abs(R - 0.698) < 0.008), Graded.Options.Refine[1]];

    /// <summary>The tree, its nodes, and their runs and rows.</summary>
    [Benchmark(Description = "Grid build")]
    public object Grid() =>
        Parts.MeshOf(Parts.SessionOf(_graded.With(options => options with { Refine = FixedRules })));

    /// <summary>All grids from coarse to fine, and their solves.</summary>
    [Benchmark(Description = "Whole solve")]
    public void Solve() => _graded.Solve().Dispose();
}
