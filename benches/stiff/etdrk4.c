/*
 * Times fixed-step ETDRK4 on the Kuramoto-Sivashinsky operator, set-up included.
 *
 * Usage: etdrk4 spectral|pointwise
 *
 * It prints the least times of the calls of g alone, of the scheme by hand and of the integrator, and the relative
 * difference of the two results.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "by_hand.h"
#include "kuramoto_problem.h"
#include "measure.h"

enum { STEPS = 120, STAGES = 4, RUNS = 15 };
static const double STEP = 0.25;

static struct kuramoto problem;

/* About the cheapest g that there is, which lays bare the cost of the rest. */
static int saturation(void *context, int64_t n, double t, const phimv_complex *v, phimv_complex *g) {
    (void)context, (void)t;
    for (int64_t i = 0; i < n; i++) g[i] = -(creal(v[i]) * creal(v[i]) + cimag(v[i]) * cimag(v[i])) * v[i];
    return 0;
}

static void alone(phimv_rhs_z g, phimv_complex *v) {
    static phimv_complex unused[MODES];
    for (int call = 0; call < STAGES * STEPS; call++) g(&problem, MODES, 0, v, unused);
}

static void by_hand(phimv_rhs_z g, phimv_complex *v) { etdrk4_by_hand(problem.symbol, g, &problem, STEP, STEPS, v); }

static void by_phimv(phimv_rhs_z g, phimv_complex *v) {
    phimv_plan *plan;
    phimv_integrator *integrator;
    double t = 0;
    if (phimv_plan_create_diagonal_d(MODES, problem.symbol, &plan) ||
        phimv_integrator_create_semilinear_z(plan, g, &problem, &integrator) ||
        phimv_integrator_set_scheme(integrator, PHIMV_SCHEME_ETDRK4) ||
        phimv_integrator_set_step_size(integrator, STEP) ||
        phimv_integrator_advance_z(integrator, &t, v, STEPS * STEP)) {
        fprintf(stderr, "%s\n", phimv_last_error());
        exit(EXIT_FAILURE);
    }
    phimv_integrator_destroy(integrator);
    phimv_plan_destroy(plan);
}

int main(int count, char **arguments) {
    const int spectral = count == 2 && strcmp(arguments[1], "spectral") == 0;
    const int pointwise = count == 2 && strcmp(arguments[1], "pointwise") == 0;
    if (!spectral && !pointwise) {
        fputs("usage: etdrk4 spectral|pointwise\n", stderr);
        return EXIT_FAILURE;
    }

    /* They take turns, so that a change in the machine's load reaches all three. */
    void (*const codes[3])(phimv_rhs_z, phimv_complex *) = {alone, by_hand, by_phimv};
    static phimv_complex v[3][MODES];
    double least[3] = {INFINITY, INFINITY, INFINITY};
    for (int run = 0; run < RUNS; run++) {
        for (int k = 0; k < 3; k++) {
            kuramoto_prepare(&problem, MODES, v[k]);
            const double start = seconds();
            codes[k](spectral ? kuramoto_advection : saturation, v[k]);
            least[k] = fmin(least[k], seconds() - start);
        }
    }
    printf("%g %g %g %g\n", least[0], least[1], least[2], relative_error(2 * MODES, (double *)v[2], (double *)v[1]));
    return 0;
}
