using System.Text;

namespace AdaptiveFd.Cli;

/// <summary>
/// The --out folder. A file is written under a temporary name, flushed to the disk, and then renamed, so it is whole or absent.
/// </summary>
/// <remarks>
/// If the folder holds the results of an earlier run, a new run works in the subfolder <c>unfinished</c>, and its files move
/// up only when it has succeeded.
/// </remarks>
internal sealed class OutputFolder
{
    public const string SummaryName = "summary.json", CheckpointName = "checkpoint.afd";

    private const string Temporary = ".partial";

    private readonly string _root, _unfinished;
    private string _working;

    /// <param name="path">The folder, which is made if need be.</param>
    /// <param name="inPlace">Whether to write into the folder itself, whatever it holds.</param>
    public OutputFolder(string path, bool inPlace = false)
    {
        (_root, _unfinished) = (path, Path.Combine(path, "unfinished"));
        _working = !inPlace && File.Exists(Path.Combine(path, SummaryName)) ? _unfinished : path;
        try
        {
            Directory.CreateDirectory(path);
            File.WriteAllText(Path.Combine(path, Temporary), "a test of whether this folder can be written");
            File.Delete(Path.Combine(path, Temporary));
        }
        catch (Exception fault) when (fault is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException($"The --out folder '{path}' cannot be written: {fault.Message}");
        }
    }

    /// <summary>Where a file of the run under way lies.</summary>
    public string Working(string name) => Path.Combine(_working, name);

    /// <summary>The latest checkpoint, or null. The run goes on in the folder that holds it.</summary>
    public string? FindCheckpoint()
    {
        string? folder = Array.Find([_unfinished, _root], place => File.Exists(Path.Combine(place, CheckpointName)));
        _working = folder ?? _working;
        return folder is null ? null : Working(CheckpointName);
    }

    /// <summary>Sets the checkpoint of an unfinished run aside, in case --resume was forgotten.</summary>
    public void BeginAfresh()
    {
        if (File.Exists(Working(CheckpointName)))
            File.Move(Working(CheckpointName), Working(CheckpointName + ".previous"), overwrite: true);
    }

    public Batch NewBatch() => new(_working);

    /// <summary>Commits the last files of a run, and makes all its files the results of the folder. The summary comes last.</summary>
    public void Finish(Batch batch)
    {
        bool hasFront = batch.Names.Contains(SolutionFiles.FreeBoundaryName);
        batch.Commit();
        if (_working == _root)
            return;
        string[] names = [.. Directory.EnumerateFiles(_working, "*", SearchOption.AllDirectories).Select(file => Path.GetRelativePath(_working, file))
            .Where(name => !name.EndsWith(Temporary, StringComparison.Ordinal))
            .OrderBy(name => name switch { CheckpointName => 3, SummaryName => 2, SolutionFiles.IndexName => 1, _ => 0 })];
        foreach (string name in names)
        {
            Directory.CreateDirectory(Path.GetDirectoryName(Path.Combine(_root, name))!);
            File.Move(Working(name), Path.Combine(_root, name), overwrite: true);
        }

        Directory.Delete(_working, recursive: true);
        if (!hasFront)
            File.Delete(Path.Combine(_root, SolutionFiles.FreeBoundaryName));
    }

    /// <summary>Files that are all written before any of them takes its name.</summary>
    public sealed class Batch(string folder) : IDisposable
    {
        public List<string> Names { get; } = [];

        public void Write(string name, string text) => Write(name, stream => stream.Write(Encoding.UTF8.GetBytes(text)));

        public void Write(string name, Action<Stream> write)
        {
            string path = Path.Combine(folder, name);
            Names.Add(name);
            try
            {
                Directory.CreateDirectory(Path.GetDirectoryName(path)!);
                using var stream = new FileStream(path + Temporary, FileMode.Create, FileAccess.Write, FileShare.None, 1 << 16);
                write(stream);
                stream.Flush(flushToDisk: true);
            }
            catch (Exception fault) when (fault is IOException or ArgumentOutOfRangeException { ParamName: "value" })
            {
                // The second is how the runtime reports a limit on the size of files.
                throw new IOException($"{path} could not be written: {fault.Message}", fault);
            }
        }

        public void Commit()
        {
            foreach (string name in Names)
                File.Move(Path.Combine(folder, name + Temporary), Path.Combine(folder, name), overwrite: true);
            Names.Clear();
        }

        public void Dispose()
        {
            foreach (string path in Names.Select(name => Path.Combine(folder, name + Temporary)).Where(File.Exists))
                File.Delete(path);
        }
    }
}
