// -div(k grad u) = 1 on the unit square or cube, with u = 0 around it, by hypre's conjugate gradients around one cycle of
// PFMG, until the residual has fallen by 1e-8. The arguments are the dimension, the cells along a side, and the
// material: plain, smooth, jump, stretched, or disc for a staircase. Prints the seconds for set-up and solve, without the
// filling of the matrix, then the relative residual, and u at the centre.
#include <HYPRE_struct_ls.h>
#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int dimension;
static const char *material;

static int is(const char *name) { return !strcmp(material, name); }

static int within(double x, double low, double high) { return x > low && x < high; }

static int outside(const double *p) { return is("disc") && hypot(p[0] - 0.5, p[1] - 0.5) >= 0.49; }

static double conductivity(const double *p, int axis)
{
    if (is("smooth"))
        return exp(2 * sin(5 * p[0]) * cos(3 * p[1]) * cos(2 * p[2]));
    if (is("jump") && within(p[0], 0.25, 0.625) && within(p[1], 0.125, 0.375) && (dimension == 2 || within(p[2], 0.25, 0.75)))
        return 1000;
    return is("stretched") && axis == dimension - 1 ? 0.02 : 1;
}

// The row of one node: the centre, and then down and up each axis. Returns its right side.
static double fill(const int *node, int cells, double *row)
{
    double h = 1.0 / cells, at[3] = {node[0] * h, node[1] * h, node[2] * h};
    memset(row, 0, (1 + 2 * dimension) * sizeof(double));
    row[0] = outside(at);
    for (int link = 0; link < 2 * dimension && !outside(at); link++) {
        int axis = link / 2, step = link % 2 ? 1 : -1;
        double middle[3] = {at[0], at[1], at[2]}, end[3] = {at[0], at[1], at[2]};
        middle[axis] += step * h / 2;
        end[axis] += step * h;
        double weight = conductivity(middle, axis);
        row[0] += weight;
        row[1 + link] = (node[axis] + step) % cells == 0 || outside(end) ? 0 : -weight;
    }
    return outside(at) ? 0 : h * h;
}

static void assemble(int *low, int *high, int cells, HYPRE_StructMatrix matrix, HYPRE_StructVector right)
{
    int size = 1 + 2 * dimension, entries[] = {0, 1, 2, 3, 4, 5, 6};
    double *rows = malloc(size * cells * sizeof(double)), *values = malloc(cells * sizeof(double));
    for (int k = low[2]; k <= high[2]; k++) {
        for (int j = low[1]; j <= high[1]; j++) {
            for (int i = 1; i < cells; i++)
                values[i - 1] = fill((int[]){i, j, k}, cells, rows + size * (i - 1));
            HYPRE_StructMatrixSetBoxValues(matrix, (int[]){1, j, k}, (int[]){cells - 1, j, k}, size, entries, rows);
            HYPRE_StructVectorSetBoxValues(right, (int[]){1, j, k}, (int[]){cells - 1, j, k}, values);
        }
    }
    HYPRE_StructMatrixAssemble(matrix);
    HYPRE_StructVectorAssemble(right);
    free(rows);
    free(values);
}

static double solve(HYPRE_StructMatrix matrix, HYPRE_StructVector right, HYPRE_StructVector u)
{
    HYPRE_StructSolver cycle, solver;
    HYPRE_StructPFMGCreate(MPI_COMM_WORLD, &cycle);
    HYPRE_StructPFMGSetMaxIter(cycle, 1);
    HYPRE_StructPFMGSetTol(cycle, 0);
    HYPRE_StructPFMGSetZeroGuess(cycle);
    HYPRE_StructPFMGSetRelaxType(cycle, 2);
    HYPRE_StructPFMGSetRAPType(cycle, 1);
    HYPRE_StructPFMGSetSkipRelax(cycle, !is("stretched"));
    HYPRE_StructPCGCreate(MPI_COMM_WORLD, &solver);
    HYPRE_StructPCGSetTol(solver, 1e-8);
    HYPRE_StructPCGSetTwoNorm(solver, 1);
    HYPRE_StructPCGSetPrecond(solver, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, cycle);
    HYPRE_StructPCGSetup(solver, matrix, right, u);
    HYPRE_StructPCGSolve(solver, matrix, right, u);
    double residual;
    HYPRE_StructPCGGetFinalRelativeResidualNorm(solver, &residual);
    return residual;
}

int main(int argc, char **argv)
{
    int rank, ranks, cells = atoi(argv[2]);
    dimension = atoi(argv[1]);
    material = argv[3];
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    HYPRE_Init();

    int last = dimension - 1, low[] = {1, 1, 0}, high[] = {cells - 1, cells - 1, 0};
    low[last] = 1 + (cells - 1) * rank / ranks;
    high[last] = (cells - 1) * (rank + 1) / ranks;
    HYPRE_StructGrid grid;
    HYPRE_StructGridCreate(MPI_COMM_WORLD, dimension, &grid);
    HYPRE_StructGridSetExtents(grid, low, high);
    HYPRE_StructGridAssemble(grid);
    HYPRE_StructStencil stencil;
    HYPRE_StructStencilCreate(dimension, 1 + 2 * dimension, &stencil);
    for (int entry = 0; entry <= 2 * dimension; entry++) {
        int offset[] = {0, 0, 0};
        offset[(entry - 1) / 2] = entry == 0 ? 0 : entry % 2 ? -1 : 1;
        HYPRE_StructStencilSetElement(stencil, entry, offset);
    }
    HYPRE_StructMatrix matrix;
    HYPRE_StructMatrixCreate(MPI_COMM_WORLD, grid, stencil, &matrix);
    HYPRE_StructMatrixInitialize(matrix);
    HYPRE_StructVector vectors[2];
    for (int k = 0; k < 2; k++) {
        HYPRE_StructVectorCreate(MPI_COMM_WORLD, grid, &vectors[k]);
        HYPRE_StructVectorInitialize(vectors[k]);
    }
    assemble(low, high, cells, matrix, vectors[0]);
    HYPRE_StructVectorAssemble(vectors[1]);

    MPI_Barrier(MPI_COMM_WORLD);
    double start = MPI_Wtime(), residual = solve(matrix, vectors[0], vectors[1]), seconds = MPI_Wtime() - start, own = 0, centre;
    if (cells / 2 >= low[last] && cells / 2 <= high[last])
        HYPRE_StructVectorGetValues(vectors[1], (int[]){cells / 2, cells / 2, cells / 2}, &own);
    MPI_Reduce(&own, &centre, 1, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
    if (rank == 0)
        printf("%.6e %.6e %.15e\n", seconds, residual, centre);
    HYPRE_Finalize();
    return MPI_Finalize();
}
