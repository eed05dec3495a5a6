// Finds the twist at which a square bar carries a given torque, although parts of it have yielded.
using AdaptiveFd;
using static AdaptiveFd.Condition;
using static AdaptiveFd.Formula;

var twist = Parameter("twist", 5);
var problem =
    new Problem(Box.Square(0, 1), Max(-Laplacian(U) - twist, U - Min(X, Y, 1 - X, 1 - Y))) { Boundary = Dirichlet(0) };
using var solver = new Solver(problem, new() { MinLevel = 8, MaxLevel = 8 });

double Torque(double value)
{
    solver.Set("twist", value);
    using Solution solution = solver.Solve();
    return solution.Integrate(2 * U);
}

// Bisection. Each solve starts from the one before.
double low = 1;
double high = 20;
while (high - low > 1e-4)
{
    double middle = (low + high) / 2;
    (low, high) = Torque(middle) < 0.3 ? (middle, high) : (low, middle);
}

Console.WriteLine($"A torque of 0.3 takes a twist of {low:F3}.");
