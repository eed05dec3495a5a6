namespace AdaptiveFd.Bench;

/// <summary>
/// The commands of the peers, by their number of ranks or threads. Each prints its own seconds first.
/// </summary>
internal static class Peers
{
    public const string Tool = "artifacts/tool/afd";

    private const string Packages =
        "gcc libpetsc-real-dev libhypre-dev python3-scikit-fmm quantlib-python pkg-config time";

    public static string Versions => Shell.Run(
        "dpkg-query -W -f '${Package} ${Version}, ' gcc libpetsc-real-dev libhypre-dev python3-scikit-fmm "
        + "quantlib-python")
            .TrimEnd(',');

    // The loops are compiled for the vectors that the engine uses.
    private static int Width => Math.Max(128, VectorWidth.Widest);

    /// <summary>Installs and compiles the peers, and installs the tool, unless AFD_PEERS_BUILT is set.</summary>
    public static void Build()
    {
        const string Flags = "-O3 -march=native";
        Shell.Run($"""
            set -e
            [ -z "$AFD_PEERS_BUILT" ] || exit 0
            .ci/install {Packages}
            rm -rf artifacts/tool artifacts/feed
            mkdir -p artifacts
            mpicc.openmpi {Flags} bench/peers/obstacle.c -o artifacts/obstacle $(pkg-config --cflags --libs petsc) -lm
            mpicc.openmpi {Flags} bench/peers/poisson.c -o artifacts/poisson -I/usr/include/hypre -lHYPRE -lm
            mpicc.openmpi {Flags} bench/peers/diffusion.c -o artifacts/diffusion -I/usr/include/hypre -lHYPRE -lm
            gcc {Flags} -mprefer-vector-width={Width} -fopenmp bench/peers/explicit.c -o artifacts/explicit -lm
            dotnet pack src/Cli -c Release -o artifacts/feed --disable-build-servers
            dotnet tool install afd --tool-path artifacts/tool --source artifacts/feed
            """);
    }

    public static Func<int, string> Petsc(int level) =>
        ranks => Mpi(ranks) + "artifacts/obstacle -snes_type vinewtonrsls "
            + $"-ksp_type cg -pc_type mg -mg_levels_ksp_type richardson -snes_grid_sequence {level - 4}";

    public static Func<int, string> Hypre(int level) => ranks => $"{Mpi(ranks)}artifacts/poisson {1 << level}";

    public static Func<int, string> HypreCg(int dimension, int level, string material) =>
        ranks => $"{Mpi(ranks)}artifacts/diffusion {dimension} {1 << level} {material}";

    public static Func<int, string> Loop(string equation, int cells, double end, string file = "") =>
        threads => $"OMP_NUM_THREADS={threads} artifacts/explicit {equation} {cells} {end} {file}";

    public static Func<int, string> FastMarching(int dimension, int level, int order = 1) =>
        _ => $"/usr/bin/python3 bench/peers/travel_time.py {dimension} {1 << level} {order}";

    public static Func<int, string> QuantLib(string model, string steps) =>
        _ => $"/usr/bin/python3 bench/peers/options.py {model} {steps}";

    /// <summary>The peak memory of the installed tool, in bytes.</summary>
    public static double ToolBytes(string arguments) =>
        1024 * Shell.Numbers($"/usr/bin/time -f %M {Tool} solve {arguments} 2>&1 >/dev/null")[0];

    private static string Mpi(int ranks) =>
        $"OMP_NUM_THREADS=1 mpiexec.openmpi --allow-run-as-root --oversubscribe -n {ranks} ";
}
