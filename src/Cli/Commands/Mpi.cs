using System.Runtime.InteropServices;

namespace AdaptiveFd.Cli;

/// <summary>
/// Messages between the ranks of a job, through MPICH. The library is loaded only when this is created.
/// </summary>
internal sealed class Mpi : IDisposable
{
    private const string Library = "libmpich.so.12";

    // The constants of MPICH's binary interface.
    private const int World = 0x44000000, Bytes = 0x4c00010d, AnySource = -2, Funneled = 1;

    public Mpi()
    {
        if (Environment.GetEnvironmentVariable("OMPI_COMM_WORLD_SIZE") is not null)
            throw new InputException(
                "--mpi needs MPICH, but this job was started by Open MPI's launcher. Start it with mpiexec.mpich.");
        try
        {
            // MPICH's transport would take over SIGSEGV, which the runtime needs. It reads the native environment as it
            // loads.
            _ = SetNativeVariable("UCX_ERROR_SIGNALS\0"u8.ToArray(), [0], 1);
            Check(MPI_Init_thread(0, 0, Funneled, out _));
        }
        catch (Exception fault) when (fault is DllNotFoundException or EntryPointNotFoundException)
        {
            throw new InputException(
                $"--mpi needs MPICH, but {Library} could not be loaded. On Debian, install the package mpich.");
        }

        Check(MPI_Comm_rank(World, out int rank));
        Check(MPI_Comm_size(World, out int size));
        Rank = rank;
        Size = size;
        if (size == 1 && Environment.GetEnvironmentVariable("PMIX_RANK") is not null)
            throw new InputException(
                "--mpi needs MPICH's launcher, but this job was started by another. Start it with mpiexec.mpich.");
    }

    public int Rank { get; }

    public int Size { get; }

    public static void Send(int rank, byte[] message) =>
        Check(MPI_Send(message, message.Length, Bytes, rank, 0, World));

    /// <summary>Ends all ranks.</summary>
    public static void Abort(int exitCode) => Check(MPI_Abort(World, exitCode));

    /// <summary>
    /// Waits for a message. It sleeps between looks, since MPI's own wait would take a core from the solver.
    /// </summary>
    public (int Rank, byte[] Message) Receive(CancellationToken cancellation)
    {
        for (int arrived = 0; ; Thread.Sleep(1))
        {
            cancellation.ThrowIfCancellationRequested();
            Check(MPI_Iprobe(Rank == 0 ? AnySource : 0, 0, World, ref arrived, out Status status));
            if (arrived == 0)
                continue;
            Check(MPI_Get_count(ref status, Bytes, out int count));
            byte[] message = new byte[count];
            Check(MPI_Recv(message, count, Bytes, status.Source, 0, World, out status));
            return (status.Source, message);
        }
    }

    public void Dispose() => _ = MPI_Finalize();

    private static void Check(int code)
    {
        if (code != 0)
            throw new IOException($"MPI failed with code {code}.");
    }

    [DllImport("libc", EntryPoint = "setenv")]
    private static extern int SetNativeVariable(byte[] name, byte[] value, int overwrite);

    [DllImport(Library)]
    private static extern int MPI_Init_thread(nint argumentCount, nint arguments, int required, out int provided);

    [DllImport(Library)]
    private static extern int MPI_Comm_rank(int communicator, out int rank);

    [DllImport(Library)]
    private static extern int MPI_Comm_size(int communicator, out int size);

    [DllImport(Library)]
    private static extern int MPI_Send(byte[] buffer, int count, int type, int target, int tag, int communicator);

    [DllImport(Library)]
    private static extern int MPI_Iprobe(int source, int tag, int communicator, ref int arrived, out Status status);

    [DllImport(Library)]
    private static extern int MPI_Get_count(ref Status status, int type, out int count);

    [DllImport(Library)]
    private static extern int MPI_Recv(
        [Out] byte[] buffer, int count, int type, int source, int tag, int communicator, out Status status);

    [DllImport(Library)]
    private static extern int MPI_Abort(int communicator, int code);

    [DllImport(Library)]
    private static extern int MPI_Finalize();

    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct Status(int CountLow, int CountHigh, int Source, int Tag, int Error);
}
