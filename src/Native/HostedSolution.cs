using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json.Nodes;

namespace AdaptiveFd.Native;

/// <summary>A solution, with the arrays that a host holds pointers into.</summary>
internal sealed class HostedSolution(ProblemFile file, Solution solution) : IDisposable
{
    private readonly Dictionary<string, (GCHandle Pin, int Count)> _pinned = [];

    public ProblemFile File => file;

    public Solution Solution => solution;

    public int Dimension => solution.Box.Dimension;

    public (nint Address, int Count) Nodes(string name) => Pinned($"nodes {name}", () =>
    {
        int axis = Array.IndexOf(AxisNames.Of(Dimension), name);
        return (axis < 0 ? solution[name].ArrayOf(null) : solution.ArrayOf(axis), solution.Values.Length);
    });

    public (nint Address, int Count) FreeBoundary() => Pinned("front", () =>
    {
        double[] points = [.. solution.Unknowns.SelectMany(part => part.FreeBoundary).SelectMany(piece =>
            piece.SelectMany(point => point.Coordinates()).Concat(Enumerable.Repeat(double.NaN, Dimension)))];
        return (points, points.Length / Dimension);
    });

    public nint Description() => Text("description", () => Files.Summary.Format(new JsonObject
    {
        ["unknowns"] = Files.Summary.Texts(file.Unknowns),
        ["box"] = new JsonArray([.. Enumerable.Range(0, Dimension)
            .Select(axis => new JsonArray(solution.Box.Low[axis], solution.Box.High[axis]))]),
        ["time"] = file.Problem.Time is null ? null : solution.Time,
        ["warnings"] = Files.Summary.Texts([.. file.Warnings, .. solution.Statistics.Warnings]),
    }));

    public nint Summary() => Text("summary", () => new Summary(file, solution, new OutputGuard(_ => { })).ToString());

    public void Dispose()
    {
        foreach ((GCHandle pin, _) in _pinned.Values)
            pin.Free();
        solution.Dispose();
    }

    private nint Text(string key, Func<string> make) =>
        Pinned(key, () => (Encoding.UTF8.GetBytes(make() + '\0'), 0)).Address;

    private (nint Address, int Count) Pinned(string key, Func<(Array Array, int Count)> make)
    {
        if (!_pinned.TryGetValue(key, out (GCHandle Pin, int Count) known))
        {
            (Array array, int count) = make();
            _pinned[key] = known = (GCHandle.Alloc(array, GCHandleType.Pinned), count);
        }

        return (known.Pin.AddrOfPinnedObject(), known.Count);
    }
}
