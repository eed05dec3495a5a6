// Steps a melting problem from the host, samples it into an image, and takes it up again from a checkpoint.
using AdaptiveFd;
using static AdaptiveFd.Condition;
using static AdaptiveFd.Formula;

var warm = Field((x, y) => double.Hypot(x, 2 * y) < 0.3 ? 3 : -1);
var problem =
    new Problem(Box.Square(-1, 1), Dt(U) - Laplacian(Max(U, 0))) { Boundary = Neumann(0), Time = new(0.04, warm) };
var options = new SolverOptions { MaxLevel = 8, Threads = 2 };

using var timeout = new CancellationTokenSource(TimeSpan.FromMinutes(1));
using var simulation = new Simulation(problem, options);
double[,] image = new double[65, 65];
foreach (double time in new[] { 0.01, 0.02 })
{
    simulation.AdvanceTo(time, timeout.Token);
    using Solution now = simulation.GetSolution();
    now.Sample(image);
    Console.WriteLine(
        $"t = {now.Time}: {image[32, 32]:F4} at the centre, {now.FreeBoundary[0].Count} points on the front");
}

using var checkpoint = new MemoryStream();
simulation.Save(checkpoint);
checkpoint.Position = 0;
using var resumed = Simulation.Resume(checkpoint, problem, options);
resumed.AdvanceTo(0.04);
Console.WriteLine($"In the end, an area of {resumed.GetSolution().Integrate(Min(1, 1 + U)):F4} has melted.");
