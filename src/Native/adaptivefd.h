/* The C interface of AdaptiveFd. docs/c.md says how to build and use it.
 *
 * Text is UTF-8. A function that returns int returns an afd_status, and afd_error then says why. One thread at a time may
 * use a problem or a solution. What a function points to belongs to its solution, and lasts until that is freed. */
#ifndef ADAPTIVEFD_H
#define ADAPTIVEFD_H

#ifdef __cplusplus
extern "C" {
#endif

typedef struct afd_problem afd_problem;
typedef struct afd_solution afd_solution;

enum afd_status { AFD_OK, AFD_INTERNAL_ERROR, AFD_BAD_INPUT, AFD_NO_SOLUTION, AFD_IO_ERROR, AFD_INTERRUPTED };

/* Is called on the solving thread after each grid and each stretch of time. */
typedef void afd_progress(void *context, double time, int level, int nodes);

/* The message of this thread's last failure. It lasts until the next. */
const char *afd_error(void);

/* Reads the text of a problem file, or if that is NULL the file at the path. Data files are found from the path's folder. */
int afd_create(const char *text, const char *path, afd_problem **problem);

/* Gives a definition a number. In the course of a run, that holds from the time reached on. */
int afd_set(afd_problem *problem, const char *name, double value);

/* Gives it a copy of values on a lattice. The coordinates are up to three of the letters xyzt, each with its count and its
 * rising points. The first runs fastest in the values. */
int afd_set_array(afd_problem *problem, const char *name, const char *coordinates, const int *counts,
                  const double *const *points, const double *values);

/* Changes any key, as in "grid.tolerance=1e-6". It is refused in the course of a run. */
int afd_set_key(afd_problem *problem, const char *setting);

/* Sets the function that is told of progress, or with NULL removes it. */
int afd_watch(afd_problem *problem, afd_progress *progress, void *context);

/* Solves, to the end of any span of time, and ends any run. A steady problem starts from its last solution. */
int afd_solve(afd_problem *problem, afd_solution **solution);

/* Starts a run, or goes on with it, up to a time. The solution may be NULL, if it is not wanted. */
int afd_advance(afd_problem *problem, double time, afd_solution **solution);

/* Interrupts the solve or the advance that is under way. Any other thread may call it. */
int afd_cancel(afd_problem *problem);

/* Points to the values of an unknown, or of x, y or z, at the nodes in the domain. Nothing is copied. */
int afd_nodes(afd_solution *solution, const char *name, const double **values, int *count);

/* The values of an unknown at points, whose coordinates follow one another. A point outside the domain gets NaN. */
int afd_values_at(afd_solution *solution, const char *name, int count, const double *points, double *values);

/* A formula of the unknowns and their derivatives, at each node. */
int afd_evaluate(afd_solution *solution, const char *formula, double *values);

/* Its integral over the domain, or else over the boundary of some name. */
int afd_integrate(afd_solution *solution, const char *formula, const char *boundary, double *value);

/* Points to the coordinates of the points of the free boundary. After each piece comes a point of NaN. */
int afd_free_boundary(afd_solution *solution, const double **points, int *count);

/* JSON with the unknowns, the box, the time and the warnings, which a host should pass on. */
int afd_describe(afd_solution *solution, const char **json);

/* The JSON summary of the afd tool, with the probes and the integrals that the file asks for. */
int afd_summary(afd_solution *solution, const char **json);

/* Writes a .vtu, .csv or .npy file. */
int afd_save(afd_solution *solution, const char *path);

/* Either may be NULL. A solution outlives its problem. */
void afd_free_problem(afd_problem *problem);
void afd_free_solution(afd_solution *solution);

#ifdef __cplusplus
}
#endif
#endif
