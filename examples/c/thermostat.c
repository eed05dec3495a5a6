// A rod is heated at one end, by a controller that reads the temperature at the other.
#include <adaptivefd.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static const char rod[] = "equation = 'dt(u) = dxx(u) - loss*u'\n"
                          "define = { power = 0, loss = 1 }\n"
                          "domain.x = [0, 1]\n"
                          "boundary = { left = 'dn(u) = power', right = 'dn(u) = 0' }\n"
                          "grid = { min_level = 6, max_level = 6 }\n"
                          "time = { end = 10, initial = '0' }\n";

static void check(int status)
{
    if (status == AFD_OK)
        return;
    fprintf(stderr, "%s\n", afd_error());
    exit(status);
}

int main(void)
{
    const double target = 20, gain = 2, far_end = 1;
    afd_problem *problem = NULL;
    afd_solution *solution = NULL;
    check(afd_create(rod, NULL, &problem));

    double reading = 0;
    for (int step = 1; step <= 100; step++) {
        check(afd_set(problem, "power", gain * (target - reading)));
        afd_free_solution(solution);
        check(afd_advance(problem, step / 10.0, &solution));
        check(afd_values_at(solution, "u", 1, &far_end, &reading));
    }

    const double *u = NULL;
    int nodes = 0;
    check(afd_nodes(solution, "u", &u, &nodes));
    printf("%.4f at the far end, and %.4f at the first of %d nodes\n", reading, u[0], nodes);
    afd_free_solution(solution);
    afd_free_problem(problem);

    // At rest, u = power*cosh(1 - x)/sinh(1).
    return fabs(reading - gain * target / (gain + sinh(1))) < 1e-2 ? EXIT_SUCCESS : EXIT_FAILURE;
}
