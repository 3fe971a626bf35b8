/*
 * A spectral code: the Kuramoto-Sivashinsky equation of kuramoto_problem.h, by ETDRK4 with a diagonal A.
 *
 * The error is taken against the classical Runge-Kutta method. That needs h |A| < 2.8, so it gets only as many modes
 * as resolve the solution.
 */
#include <phimv.h>
#include <stdio.h>
#include <stdlib.h>

#include "kuramoto_problem.h"
#include "measure.h"

enum { MODES = 1024, REFERENCE_MODES = 256, REFERENCE_STEPS = 16000 };
static const double END = 10;

static struct kuramoto problem;

static void require(int status) {
    if (status == PHIMV_OK) return;
    fprintf(stderr, "%s: %s\n", phimv_status_string(status), phimv_last_error());
    exit(EXIT_FAILURE);
}

/* u at the end, on the grid of the reference. */
static void by_etdrk4(int steps, double *u) {
    static double complex v[MODES];
    double t = 0;
    phimv_plan *plan;
    phimv_integrator *integrator;
    kuramoto_prepare(&problem, MODES, v);

    /* A is real and the state is complex. */
    require(phimv_plan_create_diagonal_d(MODES, problem.symbol, &plan));
    require(phimv_integrator_create_semilinear_z(plan, kuramoto_advection, &problem, &integrator));
    require(phimv_integrator_set_scheme(integrator, PHIMV_SCHEME_ETDRK4));
    require(phimv_integrator_set_step_size(integrator, END / steps));
    require(phimv_integrator_advance_z(integrator, &t, v, END));
    phimv_integrator_destroy(integrator);
    phimv_plan_destroy(plan);
    kuramoto_sample(&problem, v, REFERENCE_MODES, u);
}

/* The reference takes a complex vector as pairs of real numbers. */
static void linear(const double *restrict x, double *restrict y) {
    for (int i = 0; i < 2 * REFERENCE_MODES; i++) y[i] = problem.symbol[i / 2] * x[i];
}

static void advection(const double *restrict x, double *restrict y) {
    kuramoto_advection(&problem, REFERENCE_MODES, 0, (const double complex *)x, (double complex *)y);
}

static void by_runge_kutta(double *u) {
    static double complex v[REFERENCE_MODES];
    kuramoto_prepare(&problem, REFERENCE_MODES, v);
    runge_kutta(2 * REFERENCE_MODES, linear, advection, END, REFERENCE_STEPS, (double *)v);
    kuramoto_sample(&problem, v, REFERENCE_MODES, u);
}

int main(void) {
    double u[REFERENCE_MODES], reference[REFERENCE_MODES];
    by_runge_kutta(reference);
    puts("steps     error");
    for (int steps = 40; steps <= 320; steps *= 2) {
        by_etdrk4(steps, u);
        printf("%5d  %.2e\n", steps, relative_error(REFERENCE_MODES, u, reference));
    }
    return 0;
}
