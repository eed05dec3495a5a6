using System.Runtime.InteropServices;
using System.Text;

namespace AdaptiveFd.Native;

/// <summary>The functions of adaptivefd.h, which describes them. No exception leaves one.</summary>
internal static unsafe class Exports
{
    // The statuses that the tool does not have as its exit codes.
    private const int IoError = 4, Interrupted = 5;

    private static readonly Handles Held = new();
    private static readonly ThreadLocal<byte[]> LastError = new(() => Pinned(""));

    [UnmanagedCallersOnly]
    public static nint Error() => Marshal.UnsafeAddrOfPinnedArrayElement(LastError.Value!, 0);

    [UnmanagedCallersOnly]
    public static int Create(nint text, nint path, nint* problem) => Guard(() =>
    {
        *Given(problem) = 0;
        *problem = Held.Add(new HostedProblem(text == 0
            ? new ProblemSource(Text(path), [], null)
            : new ProblemSource(path == 0 ? "problem" : Text(path), Text(text), [], null)));
    });

    [UnmanagedCallersOnly]
    public static int Set(nint problem, nint name, double value) => Guard(() => Problem(problem).Set(
        Text(name), double.IsFinite(value)
            ? value
            : throw new InputException($"'{Text(name)}' must be a finite number.")));

    [UnmanagedCallersOnly]
    public static int SetArray(
        nint problem, nint name, nint coordinates, int* counts, double** points, double* values) =>
        Guard(() =>
        {
            string letters = Text(coordinates);
            if (letters.Length is < 1 or > 3 || letters.Intersect("xyzt").Count() < letters.Length)
                throw new InputException(
                    $"The coordinates of '{Text(name)}' must be one to three of the letters xyzt.");
            double[][] axes = new double[letters.Length][];
            for (int k = 0; k < axes.Length; k++)
                axes[k] = new ReadOnlySpan<double>(Given(Given((nint*)points)[k]), Given(counts)[k]).ToArray();
            var all =
                new ReadOnlySpan<double>(Given(values), axes.Aggregate(1, (size, axis) => checked(size * axis.Length)));
            SampledData data = axes is [var only] ? SampledData.Table(only, all) : SampledData.Lattice(axes, all);
            Problem(problem)
                .Set(Text(name), Formula.Field(data, [.. letters.Select(letter => Expr.Parse($"{letter}"))]));
        });

    [UnmanagedCallersOnly]
    public static int SetKey(nint problem, nint setting) => Guard(() => Problem(problem).SetKey(Text(setting)));

    [UnmanagedCallersOnly]
    public static int Watch(nint problem, nint progress, nint context) => Guard(() =>
        Problem(problem).Watcher = progress == 0
            ? null
            : now =>
                ((delegate* unmanaged<nint, double, int, int, void>)progress)(context, now.Time, now.Level, now.Nodes));

    [UnmanagedCallersOnly]
    public static int Solve(nint problem, nint* solution) => Guard(() =>
    {
        *Given(solution) = 0;
        *solution = Held.Add(Problem(problem).Solve());
    });

    [UnmanagedCallersOnly]
    public static int Advance(nint problem, double time, nint* solution) => Guard(() =>
    {
        if (solution is not null)
            *solution = 0;
        if (Problem(problem).Advance(time, isWanted: solution is not null) is { } reached)
            *solution = Held.Add(reached);
    });

    [UnmanagedCallersOnly]
    public static int Cancel(nint problem) => Guard(() => Problem(problem).Cancel());

    [UnmanagedCallersOnly]
    public static int Nodes(nint solution, nint name, nint* values, int* count) =>
        Guard(() => (*Given(values), *Given(count)) = Hosted(solution).Nodes(Text(name)));

    [UnmanagedCallersOnly]
    public static int ValuesAt(nint solution, nint name, int count, double* points, double* values) => Guard(() =>
    {
        Solution part = Hosted(solution).Solution[Text(name)];
        int dimension = part.Box.Dimension;
        for (long k = 0; k < count; k++)
        {
            var at = Point.Of(new ReadOnlySpan<double>(Given(points) + (k * dimension), dimension));
            Given(values)[k] = part.Contains(at) ? part.ValueAt(at) : double.NaN;
        }
    });

    [UnmanagedCallersOnly]
    public static int Evaluate(nint solution, nint formula, double* values) => Guard(() =>
    {
        HostedSolution hosted = Hosted(solution);
        double[] found = hosted.Solution.Evaluate(hosted.File.Formula(Text(formula)));
        found.CopyTo(new Span<double>(Given(values), hosted.Solution.Values.Length));
    });

    [UnmanagedCallersOnly]
    public static int Integrate(nint solution, nint formula, nint boundary, double* value) => Guard(() =>
    {
        HostedSolution hosted = Hosted(solution);
        Expr of = hosted.File.Formula(Text(formula));
        *Given(value) = boundary == 0
            ? hosted.Solution.Integrate(of)
            : hosted.Solution.IntegrateOver(Text(boundary), of);
    });

    [UnmanagedCallersOnly]
    public static int FreeBoundary(nint solution, nint* points, int* count) =>
        Guard(() => (*Given(points), *Given(count)) = Hosted(solution).FreeBoundary());

    [UnmanagedCallersOnly]
    public static int Describe(nint solution, nint* json) => Guard(() => *Given(json) = Hosted(solution).Description());

    [UnmanagedCallersOnly]
    public static int Summary(nint solution, nint* json) => Guard(() => *Given(json) = Hosted(solution).Summary());

    [UnmanagedCallersOnly]
    public static int Save(nint solution, nint path) =>
        Guard(() => Hosted(solution).Solution.Save(Text(path), Hosted(solution).File));

    [UnmanagedCallersOnly]
    public static int Free(nint handle) => Guard(() => Held.Free(handle));

    private static HostedProblem Problem(nint handle) => Held.Get<HostedProblem>(handle);

    private static HostedSolution Hosted(nint handle) => Held.Get<HostedSolution>(handle);

    private static string Text(nint text) => Marshal.PtrToStringUTF8((nint)Given(text))!;

    private static double* Given(nint address) => Given((double*)address);

    private static T* Given<T>(T* pointer)
        where T : unmanaged =>
            pointer is null ? throw new InputException("An argument that is needed is NULL.") : pointer;

    private static byte[] Pinned(string text)
    {
        byte[] bytes = GC.AllocateArray<byte>(Encoding.UTF8.GetByteCount(text) + 1, pinned: true);
        Encoding.UTF8.GetBytes(text, bytes);
        return bytes;
    }

    private static int Guard(Action job)
    {
        try
        {
            job();
            return Outcome.Solved;
        }
        catch (Exception fault)
        {
            Outcome outcome =
                Outcome.Of(fault is ArgumentException or OverflowException ? new InputException(fault.Message) : fault)
                ?? Outcome.OfDefect(fault);
            LastError.Value = Pinned(outcome.Message);
            return fault is IOException or UnauthorizedAccessException ? IoError
                : fault is OperationCanceledException ? Interrupted
                : outcome.ExitCode;
        }
    }
}
