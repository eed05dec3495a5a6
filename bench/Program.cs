using AdaptiveFd.Bench;

switch (args)
{
    case ["compare"]:
        Comparisons.WriteReport();
        return 0;
    case ["compare", .. string[] names] when names.All(Comparisons.All.ContainsKey):
        Peers.Build();
        Console.WriteLine(Row.Table(names.SelectMany(name => Comparisons.All[name]())));
        return 0;
    case ["accuracy"]:
        Accuracy.WriteReport();
        return 0;
    case ["accuracy", .. string[] words]:
        Console.WriteLine(Accuracy.Describe(words));
        return 0;
    case ["growth"]:
        Growth.WriteReport();
        return 0;
    case ["profile"]:
        Profiles.WriteReport();
        return 0;
    case ["profile", string name] when Scenarios.All.ContainsKey(name):
        Console.WriteLine(Profiles.Breakdown([name]));
        return 0;
    case ["profile", "gallery"]:
        Console.WriteLine(Profiles.Gallery());
        return 0;
    case ["hashes", .. string[] paths]:
        Hashes.Print(paths);
        return 0;
    case ["paper"]:
        Paper.WriteReport();
        return 0;
    case ["micro"]:
        Suites.WriteReport();
        return 0;
    default:
        Console.Error.WriteLine($"""
            compare [NAMES]  the engine beside its peers: {string.Join(", ", Comparisons.All.Keys)}
            accuracy [WORDS] the true error beside the tolerance, for the problems whose names hold a word
            growth           time and memory from 10^5 to 10^7 nodes
            profile [NAME]   where the time goes: gallery, {string.Join(", ", Scenarios.All.Keys)}
            hashes [FILES]   a hash of each solution, for a change that must change no result
            paper            section 5 of the paper
            micro            the BenchmarkDotNet suites
            Without a name, a command rewrites its page in perf-reports.
            """);
        return 2;
}
