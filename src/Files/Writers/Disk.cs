using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace AdaptiveFd.Files;

/// <summary>Makes sure that a file has reached the disk.</summary>
/// <remarks>
/// On Unix, <c>FileStream.Flush(true)</c> of .NET 10 cannot fail: its native half returns the result of the comparison
/// <c>fsync(fd) &lt; 0</c>, which is 1, and its managed half looks for a negative number. Yet fsync is where a network
/// file system or a failing disk reports that data was lost, and it reports that only once.
/// </remarks>
internal static class Disk
{
    // Values of errno.
    private const int Interrupted = 4, Invalid = 22, UnsupportedOnLinux = 95, UnsupportedElsewhere = 45;

    [UnmanagedFunctionPointer(CallingConvention.Cdecl, SetLastError = true)]
    private delegate int Fsync(int descriptor);

    /// <exception cref="IOException">The data may not have reached the disk.</exception>
    public static void Flush(FileStream stream)
    {
        stream.Flush();
        if (!OperatingSystem.IsWindows())
            Synchronize(stream.SafeFileHandle);

        // On macOS this also empties the drive's own cache, which fsync does not.
        if (!OperatingSystem.IsLinux())
            stream.Flush(flushToDisk: true);
    }

    private static void Synchronize(SafeFileHandle file)
    {
        // The process's own fsync, and not the C library's, since a preloaded file system may have replaced it.
        nint address = NativeLibrary.GetExport(NativeLibrary.GetMainProgramHandle(), "fsync");
        Fsync fsync = Marshal.GetDelegateForFunctionPointer<Fsync>(address);
        int error;
        do
            error = fsync((int)file.DangerousGetHandle()) == 0 ? 0 : Marshal.GetLastPInvokeError();
        while (error == Interrupted);

        // A file system that has no fsync has lost nothing.
        int unsupported = OperatingSystem.IsLinux() ? UnsupportedOnLinux : UnsupportedElsewhere;
        if (error is not (0 or Invalid) && error != unsupported)
            throw new IOException($"Flushing it to the disk failed: {Marshal.GetPInvokeErrorMessage(error)}.");
    }
}
