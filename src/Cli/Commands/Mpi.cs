using System.Runtime.InteropServices;

namespace AdaptiveFd.Cli;

/// <summary>
/// Messages between the ranks of a job, through a library with MPICH's binary interface or with Open MPI's. It is
/// loaded only when this is created.
/// </summary>
internal sealed class Mpi : IDisposable
{
    private const string Library = "mpi", Override = "AFD_MPI_LIBRARY";
    private const int Funneled = 1, StatusLength = 16;

    // By these, a launcher tells the number of ranks that it started.
    private static readonly string[] SizeVariables =
        ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"];

    private readonly Binary _binary;

    public Mpi()
    {
        // Both families would take over SIGSEGV, which the runtime needs. They read the native environment as they
        // load.
        _ = SetNativeVariable("UCX_ERROR_SIGNALS\0"u8.ToArray(), [0], 1);
        _ = SetNativeVariable("OMPI_MCA_opal_signal\0"u8.ToArray(), [0], 1);
        (string name, nint library) = Load();
        NativeLibrary.SetDllImportResolver(typeof(Mpi).Assembly, (wanted, _, _) => wanted == Library ? library : 0);
        _binary = NativeLibrary.TryGetExport(library, "ompi_mpi_comm_world", out nint world)
            ? new Binary(world, NativeLibrary.GetExport(library, "ompi_mpi_byte"), AnySource: -1, SourceAt: 0)
            : new Binary(0x44000000, 0x4c00010d, AnySource: -2, SourceAt: 2);

        Check(MPI_Init_thread(0, 0, Funneled, out _));
        Check(MPI_Comm_rank(_binary.World, out int rank));
        Check(MPI_Comm_size(_binary.World, out int size));
        Rank = rank;
        Size = size;
        int launched = SizeVariables.Select(Number).Append(Number("PMIX_RANK") + 1).Max();
        if (size == 1 && launched > 1)
        {
            throw new InputException(
                $"The launcher started several ranks, but {name} sees only one, so each would run the whole sweep. Use "
                + $"the launcher of that library, or name the launcher's library in {Override}.");
        }
    }

    public int Rank { get; }

    public int Size { get; }

    public void Send(int rank, byte[] message) =>
        Check(MPI_Send(message, message.Length, _binary.Bytes, rank, 0, _binary.World));

    /// <summary>Ends all ranks.</summary>
    public void Abort(int exitCode) => Check(MPI_Abort(_binary.World, exitCode));

    /// <summary>
    /// Waits for a message. It sleeps between looks, since MPI's own wait would take a core from the solver.
    /// </summary>
    public (int Rank, byte[] Message) Receive(CancellationToken cancellation)
    {
        int[] status = new int[StatusLength];
        for (int arrived = 0; ; Thread.Sleep(1))
        {
            cancellation.ThrowIfCancellationRequested();
            Check(MPI_Iprobe(Rank == 0 ? _binary.AnySource : 0, 0, _binary.World, ref arrived, status));
            if (arrived == 0)
                continue;
            Check(MPI_Get_count(status, _binary.Bytes, out int count));
            byte[] message = new byte[count];
            int source = status[_binary.SourceAt];
            Check(MPI_Recv(message, count, _binary.Bytes, source, 0, _binary.World, status));
            return (source, message);
        }
    }

    public void Dispose() => _ = MPI_Finalize();

    private static int Number(string variable) =>
        int.TryParse(Environment.GetEnvironmentVariable(variable), out int number) ? number : 0;

    // libmpi.so.12 is MPICH's, Intel's or MVAPICH's, and the one that a cluster's module puts on the path.
    private static (string Name, nint Handle) Load()
    {
        string[] likeMpich = ["libmpi.so.12", "libmpich.so.12"];
        string[] open = ["libmpi.so.40", "libmpi.so.20"];
        string[] names = Environment.GetEnvironmentVariable(Override) is { Length: > 0 } given ? [given]
            : Number("OMPI_COMM_WORLD_SIZE") > 0 ? open
            : Environment.GetEnvironmentVariable("PMIX_RANK") is not null ? [.. open, .. likeMpich]
            : [.. likeMpich, .. open];
        foreach (string name in names)
        {
            if (NativeLibrary.TryLoad(name, out nint handle)
                && NativeLibrary.TryGetExport(handle, "MPI_Init_thread", out _))
                return (name, handle);
        }

        throw new InputException(
            $"--mpi needs an MPI library, but none of {string.Join(", ", names)} could be loaded. Install MPICH or "
            + $"Open MPI, or name the library in {Override}.");
    }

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
    private static extern int MPI_Comm_rank(nint communicator, out int rank);

    [DllImport(Library)]
    private static extern int MPI_Comm_size(nint communicator, out int size);

    [DllImport(Library)]
    private static extern int MPI_Send(byte[] buffer, int count, nint type, int target, int tag, nint communicator);

    [DllImport(Library)]
    private static extern int MPI_Iprobe(int source, int tag, nint communicator, ref int arrived, [Out] int[] status);

    [DllImport(Library)]
    private static extern int MPI_Get_count(int[] status, nint type, out int count);

    [DllImport(Library)]
    private static extern int MPI_Recv(
        [Out] byte[] buffer, int count, nint type, int source, int tag, nint communicator, [Out] int[] status);

    [DllImport(Library)]
    private static extern int MPI_Abort(nint communicator, int code);

    [DllImport(Library)]
    private static extern int MPI_Finalize();

    // The handles are numbers in MPICH and addresses in Open MPI. Either is passed in a register.
    private sealed record Binary(nint World, nint Bytes, int AnySource, int SourceAt);
}
