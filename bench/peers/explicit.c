// Explicit loops on a uniform grid from -1 to 1, under OpenMP. Lines are padded and aligned, and the threads stay in one
// parallel region. The step makes all weights of the heat equation equal, so that an update is a sum and one product.
// The arguments are the equation (heat, heat3d, obstacle or stefan), the cells along a side, the end time, and a file
// for the result. Prints the seconds of the steps alone, the updates, u at the centre, and the time reached.
// For gray-scott the last argument is the count of steps.
#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { Padding = 8 };

typedef void Line(long n, long row, long plane, const double *restrict u, const double *restrict g, double *restrict next);

static inline double larger(double a, double b) { return a > b ? a : b; }

static double spot(double x, double y, double radius) { return 4 * (1 - (x * x + y * y) / (radius * radius)); }

static double enthalpy(double x, double y)
{
    double warmth = larger(spot(x + 0.17, y + 0.1, 0.14), larger(spot(x - 0.19, y + 0.08, 0.12), spot(x, y - 0.22, 0.11)));
    return warmth > 0 ? warmth : -1;
}

// The sides keep their values. The melt never reaches them, so for it they are insulated too.
#define LINE(name, update) \
    static void name(long n, long row, long plane, const double *restrict u, const double *restrict g, double *restrict next) \
    { \
        (void)plane, (void)g; \
        for (long i = 0; i < n; i++) \
            next[i] = update; \
    }
#define AROUND(f) (f(u[i - 1]) + f(u[i + 1]) + f(u[i - row]) + f(u[i + row]))
#define WATER(value) larger(value, 0)

LINE(heat, 0.2 * (u[i] + AROUND()))
LINE(heat3d, (1.0 / 7) * (u[i] + AROUND() + u[i - plane] + u[i + plane]))
LINE(obstacle, larger(0.2 * (u[i] + AROUND()), g[i]))
LINE(stefan, u[i] + 0.25 * AROUND(WATER) - WATER(u[i]))

// Gray and Scott's two species on the periodic unit square. The ghost nodes are copied each step.
static int react(long cells, double end, long steps)
{
    long row = cells + Padding, size = row * (cells + 2) + Padding;
    double h = 1.0 / cells, dt = end / steps, da = 2e-5 * dt / (h * h), db = da / 2, *a[2], *b[2];
    for (int k = 0; k < 2; k++) {
        a[k] = (double *)aligned_alloc(64, sizeof(double) * (size + Padding)) + Padding + row;
        b[k] = (double *)aligned_alloc(64, sizeof(double) * (size + Padding)) + Padding + row;
    }
#pragma omp parallel for schedule(static)
    for (long j = -1; j <= cells; j++)
        for (long i = -1; i <= cells; i++) {
            double x = i * h - 0.5, y = j * h - 0.5, spot = exp(-400 * (x * x + 2 * y * y));
            a[0][j * row + i] = a[1][j * row + i] = 1 - spot / 2;
            b[0][j * row + i] = b[1][j * row + i] = spot / 2;
        }

    double start = omp_get_wtime();
#pragma omp parallel
    for (long step = 0; step < steps; step++) {
#pragma omp for schedule(static)
        for (long j = 0; j < cells; j++) {
            const double *u = a[step % 2] + j * row, *g = b[step % 2] + j * row;
            double *next[2] = {a[1 - step % 2] + j * row, b[1 - step % 2] + j * row};
#pragma omp simd
            for (long i = 0; i < cells; i++) {
                double eaten = dt * u[i] * g[i] * g[i];
                next[0][i] = (1 - 4 * da - 0.03 * dt) * u[i] + da * AROUND() - eaten + 0.03 * dt;
                next[1][i] = (1 - 4 * db - 0.092 * dt) * g[i] + db * (g[i - 1] + g[i + 1] + g[i - row] + g[i + row]) + eaten;
            }
            for (int k = 0; k < 2; k++) {
                // cppcheck-suppress negativeIndex ; the line starts after its ghost node
                next[k][-1] = next[k][cells - 1];
                next[k][cells] = next[k][0];
                if (j == 0 || j == cells - 1)
                    memcpy(next[k] + (j == 0 ? cells : -cells) * row, next[k], sizeof(double) * cells);
            }
        }
    }
    printf("%.6e %.6e %.15e\n", omp_get_wtime() - start, 2.0 * steps * cells * cells, b[steps % 2][cells / 2 * (row + 1)]);
    return 0;
}

int main(int argc, char **argv)
{
    if (!strcmp(argv[1], "gray-scott"))
        return react(atol(argv[2]), atof(argv[3]), atol(argv[4]));

    Line *line = !strcmp(argv[1], "heat") ? heat : !strcmp(argv[1], "heat3d") ? heat3d : !strcmp(argv[1], "stefan") ? stefan : obstacle;
    long cells = atol(argv[2]), layers = line == heat3d ? cells + 1 : 1, row = cells + Padding, plane = row * (cells + 1);
    size_t bytes = (sizeof(double) * (plane * layers + Padding) + 63) / 64 * 64;
    double h = 2.0 / cells, dt = h * h * (line == stefan ? 0.25 : line == heat3d ? 1.0 / 7 : 0.2), *arrays[3];
    for (int k = 0; k < 3; k++)
        arrays[k] = (double *)aligned_alloc(64, bytes) + Padding - 1;
    double *u = arrays[0], *next = arrays[1], *g = arrays[2];
#pragma omp parallel for schedule(static)
    for (long j = 0; j < (cells + 1) * layers; j++) {
        double y = -1 + j % (cells + 1) * h, z = layers == 1 ? 0 : -1 + j / (cells + 1) * h;
        for (long i = 0; i <= cells; i++) {
            double x = -1 + i * h, mode = cos(M_PI * x / 2) * cos(M_PI * y / 2) * cos(M_PI * z / 2);
            u[j * row + i] = next[j * row + i] = line == stefan ? enthalpy(x, y) : mode;
            g[j * row + i] = 0.5 - x * x - y * y;
        }
    }

    long steps = lround(atof(argv[3]) / dt), inner = cells - 1, lines = layers == 1 ? inner : inner * inner;
    double start = omp_get_wtime();
#pragma omp parallel
    for (long step = 0; step < steps; step++) {
#pragma omp for schedule(static)
        for (long j = 0; j < lines; j++) {
            long first = 1 + (layers == 1 ? (1 + j) * row : (1 + j % inner) * row + (1 + j / inner) * plane);
            line(inner, row, plane, arrays[step % 2] + first, g + first, arrays[1 - step % 2] + first);
        }
    }

    double seconds = omp_get_wtime() - start;
    u = arrays[steps % 2];
    printf("%.6e %.6e %.15e %.15e\n", seconds, (double)steps * lines * inner, u[layers / 2 * plane + cells / 2 * (row + 1)], steps * dt);
    FILE *file = argc > 4 ? fopen(argv[4], "wb") : NULL;
    for (long j = 0; file && j <= cells; j++)
        fwrite(u + j * row, sizeof(double), cells + 1, file);
    return file && (ferror(file) || fclose(file));
}
