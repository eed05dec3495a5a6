// Plain explicit loops on a uniform grid over [-1, 1]², under OpenMP, at the largest stable step.
// The arguments are the equation (heat, obstacle or stefan), the cells along a side, the end time, and a file for the result.
// Prints the seconds, the updates, and u at the centre.
#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static inline double larger(double a, double b) { return a > b ? a : b; }

static double spot(double x, double y, double radius) { return 4 * (1 - (x * x + y * y) / (radius * radius)); }

static double enthalpy(double x, double y)
{
    double warmth = larger(spot(x + 0.17, y + 0.1, 0.14), larger(spot(x - 0.19, y + 0.08, 0.12), spot(x, y - 0.22, 0.11)));
    return warmth > 0 ? warmth : -1;
}

// The sides keep their values. The melt never reaches them, so for it they are insulated too.
#define STEP(name, update) \
    static void name(int n, double c, const double *restrict u, const double *restrict g, double *restrict next) \
    { \
        _Pragma("omp parallel for schedule(static)") \
        for (int j = 1; j < n - 1; j++) \
            for (long k = (long)j * n + 1; k < (long)j * n + n - 1; k++) \
                next[k] = update; \
    }
#define SPREAD(f) (u[k] + c * (f(u[k - 1]) + f(u[k + 1]) + f(u[k - n]) + f(u[k + n]) - 4 * f(u[k])))
#define WATER(value) larger(value, 0)

STEP(heat, SPREAD())
STEP(obstacle, larger(SPREAD(), g[k]))
STEP(stefan, SPREAD(WATER))

int main(int argc, char **argv)
{
    int n = atoi(argv[2]) + 1, melts = !strcmp(argv[1], "stefan"), rests = !strcmp(argv[1], "obstacle");
    double start = omp_get_wtime(), h = 2.0 / (n - 1), end = atof(argv[3]);
    size_t bytes = sizeof(double) * n * n;
    double *u = malloc(bytes), *next = malloc(bytes), *g = malloc(bytes);
#pragma omp parallel for schedule(static)
    for (int j = 0; j < n; j++) {
        for (int i = 0; i < n; i++) {
            double x = -1 + i * h, y = -1 + j * h;
            u[j * n + i] = next[j * n + i] = melts ? enthalpy(x, y) : cos(M_PI * x / 2) * cos(M_PI * y / 2);
            g[j * n + i] = 0.5 - x * x - y * y;
        }
    }

    long steps = (long)ceil(4 * end / (h * h));
    for (long step = 0; step < steps; step++) {
        (melts ? stefan : rests ? obstacle : heat)(n, end / steps / (h * h), u, g, next);
        double *old = u;
        u = next, next = old;
    }

    printf("%.6e %.6e %.15e\n", omp_get_wtime() - start, (double)steps * (n - 2) * (n - 2), u[n / 2 * n + n / 2]);
    FILE *file = argc > 4 ? fopen(argv[4], "wb") : NULL;
    return file && (fwrite(u, 1, bytes, file) != bytes || fclose(file));
}
