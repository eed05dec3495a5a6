/* Starts the .NET runtime that lies beside this library, and forwards each call to AdaptiveFd.Native.Exports. */
#define _GNU_SOURCE
#include "adaptivefd.h"

#include <dlfcn.h>
#include <limits.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef __APPLE__
#define HOSTFXR "libhostfxr.dylib"
#else
#define HOSTFXR "libhostfxr.so"
#endif

/* The part of hostfxr's binary interface that is used. */
struct host_parameters {
    size_t size;
    const char *host_path;
    const char *dotnet_root;
};
typedef int initialize_fn(const char *config, const struct host_parameters *parameters, void **context);
typedef int get_delegate_fn(void *context, int type, void **delegate);
typedef int close_fn(void *context);
typedef int load_fn(const char *assembly, const char *type, const char *method, const char *signature, void *reserved,
                    void **function);
enum { LoadAssemblyAndGetFunctionPointer = 5, PathLength = PATH_MAX + 64 };
#define UNMANAGED_CALLERS_ONLY ((const char *)-1)

static pthread_once_t started = PTHREAD_ONCE_INIT;
static load_fn *load;
static char assembly[PathLength];
static char fault[2 * PathLength];
static atomic_int is_forked;

static void after_fork(void) { is_forked = 1; }

static void start(void)
{
    Dl_info library;
    char folder[PATH_MAX];
    if (!dladdr((const void *)&started, &library) || !realpath(library.dli_fname, folder)) {
        snprintf(fault, sizeof fault, "The folder of libadaptivefd could not be found.");
        return;
    }
    *strrchr(folder, '/') = 0;

    char root[PathLength];
    char path[PathLength];
    snprintf(root, sizeof root, "%s/dotnet", folder);
    snprintf(path, sizeof path, "%s/dotnet/" HOSTFXR, folder);
    snprintf(assembly, sizeof assembly, "%s/AdaptiveFd.Native.dll", folder);
    void *host = dlopen(path, RTLD_NOW);
    if (!host) {
        snprintf(fault, sizeof fault, "The .NET runtime could not be loaded: %s", dlerror());
        return;
    }

    initialize_fn *initialize = (initialize_fn *)dlsym(host, "hostfxr_initialize_for_runtime_config");
    get_delegate_fn *get_delegate = (get_delegate_fn *)dlsym(host, "hostfxr_get_runtime_delegate");
    close_fn *close_context = (close_fn *)dlsym(host, "hostfxr_close");
    const struct host_parameters parameters = {sizeof parameters, assembly, root};
    void *context = NULL;
    void *loader = NULL;
    snprintf(path, sizeof path, "%s/AdaptiveFd.Native.runtimeconfig.json", folder);
    int code = initialize(path, &parameters, &context);
    if (code >= 0) {
        code = get_delegate(context, LoadAssemblyAndGetFunctionPointer, &loader);
        close_context(context);
    }
    if (code < 0)
        snprintf(fault, sizeof fault, "The .NET runtime in %s did not start: code %#x.", root, (unsigned)code);
    load = (load_fn *)loader;
    pthread_atfork(NULL, NULL, after_fork);
}

/* The exported method of some name, or NULL. It is looked up once. */
static void *find(const char *method, void *_Atomic *known)
{
    if (is_forked)
        return NULL;
    void *function = *known;
    if (function || pthread_once(&started, start) || !load)
        return function;
    int code = load(assembly, "AdaptiveFd.Native.Exports, AdaptiveFd.Native", method, UNMANAGED_CALLERS_ONLY, NULL, &function);
    if (code < 0)
        snprintf(fault, sizeof fault, "%s could not be loaded: code %#x.", assembly, (unsigned)code);
    *known = function;
    return function;
}

#define FORWARD(name, method, parameters, arguments) \
    int afd_##name parameters \
    { \
        static void *_Atomic known; \
        int(*function) parameters = (int(*) parameters)find(#method, &known); \
        return function ? function arguments : AFD_INTERNAL_ERROR; \
    }

FORWARD(create, Create,
        (const char *text, const char *path, afd_problem **problem),
        (text, path, problem))
FORWARD(set, Set,
        (afd_problem *problem, const char *name, double value),
        (problem, name, value))
FORWARD(set_array, SetArray,
        (afd_problem *problem, const char *name, const char *coordinates, const int *counts,
         const double *const *points, const double *values),
        (problem, name, coordinates, counts, points, values))
FORWARD(set_key, SetKey,
        (afd_problem *problem, const char *setting),
        (problem, setting))
FORWARD(watch, Watch,
        (afd_problem *problem, afd_progress *progress, void *context),
        (problem, progress, context))
FORWARD(solve, Solve,
        (afd_problem *problem, afd_solution **solution),
        (problem, solution))
FORWARD(advance, Advance,
        (afd_problem *problem, double time, afd_solution **solution),
        (problem, time, solution))
FORWARD(cancel, Cancel,
        (afd_problem *problem),
        (problem))
FORWARD(nodes, Nodes,
        (afd_solution *solution, const char *name, const double **values, int *count),
        (solution, name, values, count))
FORWARD(values_at, ValuesAt,
        (afd_solution *solution, const char *name, int count, const double *points, double *values),
        (solution, name, count, points, values))
FORWARD(evaluate, Evaluate,
        (afd_solution *solution, const char *formula, double *values),
        (solution, formula, values))
FORWARD(integrate, Integrate,
        (afd_solution *solution, const char *formula, const char *boundary, double *value),
        (solution, formula, boundary, value))
FORWARD(free_boundary, FreeBoundary,
        (afd_solution *solution, const double **points, int *count),
        (solution, points, count))
FORWARD(describe, Describe,
        (afd_solution *solution, const char **json),
        (solution, json))
FORWARD(summary, Summary,
        (afd_solution *solution, const char **json),
        (solution, json))
FORWARD(save, Save,
        (afd_solution *solution, const char *path),
        (solution, path))

const char *afd_error(void)
{
    static void *_Atomic known;
    const char *(*function)(void) = (const char *(*)(void))find("Error", &known);
    if (is_forked)
        return "The engine does not survive a fork. Start the process afresh, as Python's method 'spawn' does.";
    return function ? function() : fault;
}

static void release(void *handle)
{
    static void *_Atomic known;
    int (*function)(void *) = handle ? (int (*)(void *))find("Free", &known) : NULL;
    if (function)
        function(handle);
}

void afd_free_problem(afd_problem *problem) { release(problem); }

void afd_free_solution(afd_solution *solution) { release(solution); }
