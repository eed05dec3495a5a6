using AdaptiveFd;
using static AdaptiveFd.Condition;
using static AdaptiveFd.Formula;

var g = 0.5 - X * X - Y * Y;
var problem = new Problem(Box.Square(-1, 1), Min(-Laplacian(U), U - g)) { Boundary = Dirichlet(0) };
var solution = Solver.Solve(problem, new() { Tolerance = 1e-5 });
Console.WriteLine(solution.ValueAt(0.5, 0));
