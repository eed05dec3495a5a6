namespace AdaptiveFd.Files;

/// <summary>Writes a file under a temporary name, flushes it and renames it, so that it is whole or absent.</summary>
internal static class WholeFile
{
    public const string Temporary = ".partial";

    public static void Write(string path, Action<Stream> write)
    {
        try
        {
            Prepare(path, write);
            Commit(path);
        }
        finally
        {
            Discard(path);
        }
    }

    /// <summary>Writes the file under its temporary name.</summary>
    public static void Prepare(string path, Action<Stream> write)
    {
        try
        {
            Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(path))!);
            using var stream =
                new FileStream(path + Temporary, FileMode.Create, FileAccess.Write, FileShare.None, 1 << 16);
            write(stream);
            Disk.Flush(stream);
        }
        catch (Exception fault) when (fault is IOException or ArgumentOutOfRangeException { ParamName: "value" })
        {
            // The second is how the runtime reports a limit on the size of files.
            throw new IOException($"{path} could not be written: {fault.Message}", fault);
        }
    }

    /// <summary>Gives it its name. If that is held, it gets one beside it.</summary>
    public static void Commit(string path) =>
        Replace(path + Temporary, path, Path.ChangeExtension(path, ".new" + Path.GetExtension(path)));

    public static void Discard(string path)
    {
        if (File.Exists(path + Temporary))
            File.Delete(path + Temporary);
    }

    /// <summary>Moves a file over another. On Windows that fails while a viewer holds the other open.</summary>
    /// <param name="source">The new file.</param>
    /// <param name="target">The old one.</param>
    /// <param name="refuge">Where the new one is kept if the old one cannot be replaced.</param>
    public static void Replace(string source, string target, string refuge)
    {
        try
        {
            File.Move(source, target, overwrite: true);
        }
        catch (Exception fault) when (fault is IOException or UnauthorizedAccessException && File.Exists(source))
        {
            if (refuge != source)
                File.Move(source, refuge, overwrite: true);
            throw new IOException(
                $"{target} could not be replaced: {fault.Message.TrimEnd('.')}. If another program has it open, close "
                + $"it there. The new result is in {refuge}.",
                fault);
        }
    }
}
