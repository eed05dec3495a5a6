// -laplacian(u) = 1 on the unit square, with hypre's PFMG and red-black relaxation. The argument is the cells along a side.
// Prints the seconds for set-up and solve, the relative residual, and u at the centre.
#include <HYPRE_struct_ls.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
    int rank, ranks, n = atoi(argv[1]) - 1;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    HYPRE_Init();
    MPI_Barrier(MPI_COMM_WORLD);
    double start = MPI_Wtime();

    int low[] = {1, 1 + n * rank / ranks}, high[] = {n, n * (rank + 1) / ranks};
    HYPRE_StructGrid grid;
    HYPRE_StructGridCreate(MPI_COMM_WORLD, 2, &grid);
    HYPRE_StructGridSetExtents(grid, low, high);
    HYPRE_StructGridAssemble(grid);

    // The matrix is symmetric, so only the centre, the west and the south are stored.
    int offsets[3][2] = {{0, 0}, {-1, 0}, {0, -1}}, entries[] = {0, 1, 2};
    HYPRE_StructStencil stencil;
    HYPRE_StructStencilCreate(2, 3, &stencil);
    for (int k = 0; k < 3; k++)
        HYPRE_StructStencilSetElement(stencil, k, offsets[k]);
    HYPRE_StructMatrix matrix;
    HYPRE_StructMatrixCreate(MPI_COMM_WORLD, grid, stencil, &matrix);
    HYPRE_StructMatrixSetSymmetric(matrix, 1);
    HYPRE_StructMatrixInitialize(matrix);
    double *row = malloc(3 * n * sizeof(double));
    for (int j = low[1]; j <= high[1]; j++) {
        for (int i = 0; i < n; i++)
            row[3 * i] = 4, row[3 * i + 1] = i == 0 ? 0 : -1, row[3 * i + 2] = j == 1 ? 0 : -1;
        HYPRE_StructMatrixSetBoxValues(matrix, (int[]){1, j}, (int[]){n, j}, 3, entries, row);
    }
    HYPRE_StructMatrixAssemble(matrix);

    HYPRE_StructVector vectors[2];
    for (int k = 0; k < 2; k++) {
        HYPRE_StructVectorCreate(MPI_COMM_WORLD, grid, &vectors[k]);
        HYPRE_StructVectorInitialize(vectors[k]);
        HYPRE_StructVectorSetConstantValues(vectors[k], k == 0 ? 1.0 / (n + 1) / (n + 1) : 0);
        HYPRE_StructVectorAssemble(vectors[k]);
    }

    HYPRE_StructSolver solver;
    HYPRE_StructPFMGCreate(MPI_COMM_WORLD, &solver);
    HYPRE_StructPFMGSetTol(solver, 1e-8);
    HYPRE_StructPFMGSetRelaxType(solver, 2);
    HYPRE_StructPFMGSetRAPType(solver, 1);
    HYPRE_StructPFMGSetZeroGuess(solver);
    HYPRE_StructPFMGSetLogging(solver, 1);
    HYPRE_StructPFMGSetup(solver, matrix, vectors[0], vectors[1]);
    HYPRE_StructPFMGSolve(solver, matrix, vectors[0], vectors[1]);
    double seconds = MPI_Wtime() - start, residual, own = 0, centre;

    int middle[] = {(n + 1) / 2, (n + 1) / 2};
    if (middle[1] >= low[1] && middle[1] <= high[1])
        HYPRE_StructVectorGetValues(vectors[1], middle, &own);
    MPI_Reduce(&own, &centre, 1, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
    HYPRE_StructPFMGGetFinalRelativeResidualNorm(solver, &residual);
    if (rank == 0)
        printf("%.6e %.6e %.15e\n", seconds, residual, centre);
    HYPRE_Finalize();
    return MPI_Finalize();
}
