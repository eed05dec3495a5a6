namespace AdaptiveFd.Bench;

/// <summary>Runs other programs, from the root of the project.</summary>
internal static class Shell
{
    private static readonly string Root = FindRoot(AppContext.BaseDirectory);

    public static string InProject(string path) => Path.Combine(Root, path);

    /// <summary>The standard output of a command, which must succeed.</summary>
    public static string Run(string command)
    {
        var start =
            new ProcessStartInfo("sh", ["-c", command]) { WorkingDirectory = Root, RedirectStandardOutput = true };
        using Process process = Process.Start(start)!;
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return process.ExitCode == 0
            ? output.Trim()
            : throw new InvalidOperationException($"This failed: {command}\n{output}");
    }

    /// <summary>The numbers that a command prints.</summary>
    public static double[] Numbers(string command) =>
        Array.ConvertAll(
            Run(command).Split(' '), text => double.Parse(text, System.Globalization.CultureInfo.InvariantCulture));

    private static string FindRoot(string folder) =>
        File.Exists(Path.Combine(folder, "AdaptiveFd.sln")) ? folder : FindRoot(Path.GetDirectoryName(folder)!);
}
