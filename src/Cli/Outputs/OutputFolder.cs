using System.Text;
using System.Text.RegularExpressions;

namespace AdaptiveFd.Cli;

/// <summary>
/// The --out folder. A file is written under a temporary name, flushed to the disk, and then renamed, so it is whole or
/// absent.
/// </summary>
/// <remarks>
/// If the folder holds the results of an earlier run, a new run works in the subfolder <c>unfinished</c>, and its files
/// move up only when it has succeeded.
/// </remarks>
internal sealed partial class OutputFolder : IDisposable
{
    public const string SummaryName = "summary.json", CheckpointName = "checkpoint.afd";

    private readonly string _root, _unfinished;
    private readonly FileStream _lock;
    private readonly HashSet<string> _own = [];
    private string _working;

    /// <param name="path">The folder, which is made if need be.</param>
    /// <param name="inPlace">Whether to write into the folder itself, whatever it holds.</param>
    public OutputFolder(string path, bool inPlace = false)
    {
        _root = path;
        _unfinished = Path.Combine(path, "unfinished");
        _working = !inPlace && File.Exists(Path.Combine(path, SummaryName)) ? _unfinished : path;
        try
        {
            // The lock ends with the process, however that ends. Writing to it shows that the folder can be written.
            Directory.CreateDirectory(path);
            _lock = new FileStream(
                Path.Combine(path, ".lock"), FileMode.OpenOrCreate, FileAccess.Write, FileShare.None, 0,
                FileOptions.DeleteOnClose);
            _lock.Write("This folder is in use.\n"u8);
        }
        catch (Exception fault) when (fault is IOException or UnauthorizedAccessException or ArgumentException)
        {
            _lock?.Dispose();
            throw new IOException(
                $"The --out folder '{path}' cannot be written, or another run is using it: {fault.Message}", fault);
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

    /// <summary>
    /// Counts those of some files that exist as this run's, which has taken over from an interrupted one.
    /// </summary>
    public void Claim(IEnumerable<string> names) => _own.UnionWith(names.Where(name => File.Exists(Working(name))));

    public bool Owns(string name) => _own.Contains(name);

    public Batch NewBatch() => new(this);

    /// <summary>
    /// Commits the last files of a run, and makes its files the results of the folder. The summary comes last.
    /// </summary>
    /// <returns>The files of an earlier run that remain, since they are in other formats.</returns>
    public string[] Finish(Batch batch)
    {
        batch.Commit();
        foreach (string name in _own.Where(_ => _working != _root)
            .OrderBy(name => Array.IndexOf([SolutionFiles.IndexName, SummaryName, CheckpointName], name)))
        {
            Directory.CreateDirectory(Path.GetDirectoryName(Path.Combine(_root, name))!);
            WholeFile.Replace(Working(name), Path.Combine(_root, name), refuge: Working(name));
        }

        // Frames that are not this run's would pass for its own. A steady run leaves those of an interrupted one,
        // though.
        if (Owns(CheckpointName))
            Tidy(_unfinished, []);
        if (Owns(CheckpointName) || _working != _root)
            Tidy(_root, _own);
        foreach (string folder in new[]
        {
            Path.Combine(_root, "frames"),
            Path.Combine(_unfinished, "frames"),
            _unfinished,
        })
        {
            if (Directory.Exists(folder) && Directory.GetFileSystemEntries(folder).Length == 0)
                Directory.Delete(folder);
        }

        return [.. SolutionFiles.Formats.Select(format => "solution." + format)
            .Where(name => !Owns(name) && File.Exists(Path.Combine(_root, name)))];
    }

    public void Dispose() => _lock.Dispose();

    [GeneratedRegex(
        @"^(frames/(solution|free-boundary)-\d+\.\w+|solution\.pvd|free-boundary\.\w+|checkpoint\.afd)(\.partial)?$")]
    private static partial Regex PartOfARun();

    private static void Tidy(string folder, HashSet<string> kept)
    {
        foreach (string path in new[] { folder, Path.Combine(folder, "frames") }.Where(Directory.Exists)
            .SelectMany(Directory.GetFiles))
        {
            string name = Path.GetRelativePath(folder, path).Replace('\\', '/');
            if (PartOfARun().IsMatch(name) && !kept.Contains(name))
                File.Delete(path);
        }
    }

    private void Commit(string name)
    {
        lock (_own)
        {
            // A new run with time sets the checkpoint of an unfinished one aside, in case --resume was forgotten.
            bool timed = name == CheckpointName || name.StartsWith("frames/", StringComparison.Ordinal);
            if (timed && _own.Count == 0 && File.Exists(Working(CheckpointName)))
                File.Move(Working(CheckpointName), Working(CheckpointName + ".previous"), overwrite: true);
            WholeFile.Commit(Working(name));
            _own.Add(name);
        }
    }

    /// <summary>Files that are all written before any of them takes its name.</summary>
    public sealed class Batch(OutputFolder folder) : IDisposable
    {
        private List<string> Names { get; } = [];

        public OutputFolder Folder => folder;

        public void Write(string name, string text) =>
            Write(name, stream => stream.Write(Encoding.UTF8.GetBytes(text)));

        public void Write(string name, Action<Stream> write)
        {
            Names.Add(name);
            WholeFile.Prepare(folder.Working(name), write);
        }

        public void Commit()
        {
            foreach (string name in Names)
                folder.Commit(name);
            Names.Clear();
        }

        public void Dispose() => Names.ForEach(name => WholeFile.Discard(folder.Working(name)));
    }
}
