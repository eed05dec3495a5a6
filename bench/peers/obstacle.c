// The hemisphere obstacle problem with PETSc's variational inequality solver, by grid sequencing from 17 x 17 nodes.
// Prints the seconds from the first grid to the solution, the largest error, and the peak memory of all ranks.
#include <petsc.h>
#include <sys/resource.h>

static double obstacle(double r) { return r <= 0.9 ? sqrt(1 - r * r) : sqrt(0.19) - 0.9 / sqrt(0.19) * (r - 0.9); }

static double exact(double r) { return r <= 0.697965148223374 ? obstacle(r) : 0.471519893402112 - 0.680259411891719 * log(r); }

static double radius(const DMDALocalInfo *grid, int i, int j)
{
    double x = -2 + 4.0 * i / (grid->mx - 1), y = -2 + 4.0 * j / (grid->my - 1);
    return sqrt(x * x + y * y);
}

static int on_side(const DMDALocalInfo *grid, int i, int j) { return i == 0 || j == 0 || i == grid->mx - 1 || j == grid->my - 1; }

#define EACH_NODE(grid) \
    for (int j = (grid)->ys; j < (grid)->ys + (grid)->ym; j++) \
        for (int i = (grid)->xs; i < (grid)->xs + (grid)->xm; i++)

// Boundary values are taken from the data, not from u, so that the matrix is symmetric for conjugate gradients.
static double value(const DMDALocalInfo *grid, double **u, int i, int j) { return on_side(grid, i, j) ? exact(radius(grid, i, j)) : u[j][i]; }

static PetscErrorCode residual(DMDALocalInfo *grid, double **u, double **f, void *unused)
{
    EACH_NODE(grid) {
        f[j][i] = on_side(grid, i, j)
            ? 4 * (u[j][i] - value(grid, u, i, j))
            : 4 * u[j][i] - value(grid, u, i - 1, j) - value(grid, u, i + 1, j) - value(grid, u, i, j - 1) - value(grid, u, i, j + 1);
    }
    return 0;
}

static PetscErrorCode jacobian(DMDALocalInfo *grid, double **u, Mat unused, Mat matrix, void *context)
{
    static const int di[] = {1, -1, 0, 0}, dj[] = {0, 0, 1, -1};
    static const double weights[] = {4, -1, -1, -1, -1};
    EACH_NODE(grid) {
        MatStencil columns[5] = {{.i = i, .j = j}};
        int count = 1;
        for (int k = 0; k < 4 && !on_side(grid, i, j); k++) {
            if (!on_side(grid, i + di[k], j + dj[k]))
                columns[count++] = (MatStencil){.i = i + di[k], .j = j + dj[k]};
        }
        PetscCall(MatSetValuesStencil(matrix, 1, columns, count, columns, weights, INSERT_VALUES));
    }
    PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    return MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY);
}

static PetscErrorCode sample(SNES solver, double (*function)(double), Vec values)
{
    DM mesh;
    DMDALocalInfo grid;
    double **array;
    PetscCall(SNESGetDM(solver, &mesh));
    PetscCall(DMDAGetLocalInfo(mesh, &grid));
    PetscCall(DMDAVecGetArray(mesh, values, &array));
    EACH_NODE(&grid) array[j][i] = function(radius(&grid, i, j));
    return DMDAVecRestoreArray(mesh, values, &array);
}

static PetscErrorCode bounds(SNES solver, Vec lower, Vec upper)
{
    PetscCall(sample(solver, obstacle, lower));
    return VecSet(upper, PETSC_INFINITY);
}

int main(int argc, char **argv)
{
    DM mesh;
    SNES solver;
    Vec u, error;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    MPI_Barrier(PETSC_COMM_WORLD);
    double start = MPI_Wtime();
    PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, 17, 17,
                           PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, &mesh));
    PetscCall(DMSetUp(mesh));
    PetscCall(DMDASNESSetFunctionLocal(mesh, INSERT_VALUES, (DMDASNESFunction)residual, NULL));
    PetscCall(DMDASNESSetJacobianLocal(mesh, (DMDASNESJacobian)jacobian, NULL));
    PetscCall(SNESCreate(PETSC_COMM_WORLD, &solver));
    PetscCall(SNESSetDM(solver, mesh));
    PetscCall(SNESSetFromOptions(solver));
    PetscCall(SNESVISetComputeVariableBounds(solver, bounds));
    PetscCall(DMCreateGlobalVector(mesh, &u));
    PetscCall(SNESSolve(solver, NULL, u));
    double seconds = MPI_Wtime() - start, largest, bytes;

    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    double own = 1024.0 * usage.ru_maxrss;
    MPI_Allreduce(&own, &bytes, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD);
    PetscCall(SNESGetSolution(solver, &u));
    PetscCall(VecDuplicate(u, &error));
    PetscCall(sample(solver, exact, error));
    PetscCall(VecAXPY(error, -1, u));
    PetscCall(VecNorm(error, NORM_INFINITY, &largest));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.6e %.6e %.6e\n", seconds, largest, bytes));
    return PetscFinalize();
}
