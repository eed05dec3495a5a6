using AdaptiveFd.Bench;

switch (args)
{
    case ["profile", string name] when Scenarios.All.ContainsKey(name):
        Console.WriteLine(Profiles.Breakdown([name], seconds: 5));
        return 0;
    default:
        return 2;
}
