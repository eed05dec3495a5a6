using AdaptiveFd.Files;

var file = ProblemFile.Load("examples/torsion.toml").With("twist", 8);
using var solution = file.Solve();
solution.Save("out/torsion.vtu", file);
Console.WriteLine(solution.Integrate(file.Formula("2*u")));
