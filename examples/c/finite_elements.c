/*
 * Finite elements with a mass matrix and Dirichlet data that depend on time.
 *
 * The heat equation u_t = u_xx on (0, 1) has the solution u = exp(-k x) cos(w t - k x), with w = 2 k^2: the wave that
 * a periodic temperature sends into a wall. It gives the initial and boundary values, and the error.
 *
 * Linear elements give M u' = A u + g(t). The two boundary nodes stay among the unknowns. Their rows of M are zero,
 * which makes them algebraic: 0 = -u_i + g_i(t).
 */
#include <math.h>
#include <phimv.h>
#include <stdio.h>
#include <stdlib.h>

#include "measure.h"

enum { MAX_NODES = 1025 };
static const double WAVENUMBER = 2, END = 1;

static double exact(double x, double t) {
    const double frequency = 2 * WAVENUMBER * WAVENUMBER;
    return exp(-WAVENUMBER * x) * cos(frequency * t - WAVENUMBER * x);
}

/* A plan for the matrix with this stencil in its inner rows, and only a diagonal entry in its boundary rows. */
static int assemble(int nodes, double centre, double neighbour, double boundary, phimv_plan **plan) {
    static int32_t row_start[MAX_NODES + 1], column[3 * MAX_NODES];
    static double value[3 * MAX_NODES];
    int count = 0;
    for (int i = 0; i < nodes; i++) {
        row_start[i] = count;
        if (i == 0 || i == nodes - 1) {
            column[count] = i;
            value[count++] = boundary;
            continue;
        }
        for (int j = i - 1; j <= i + 1; j++) {
            column[count] = j;
            value[count++] = j == i ? centre : neighbour;
        }
    }
    row_start[nodes] = count;
    return phimv_plan_create_csr_d(nodes, row_start, column, value, 0, plan);
}

/* g: the load of a source in the inner rows, here none, and the boundary values in the others. */
static int load(void *context, int64_t n, double t, const double *u, double *g) {
    (void)context, (void)u;
    for (int64_t i = 1; i < n - 1; i++) g[i] = 0;
    g[0] = exact(0, t);
    g[n - 1] = exact(1, t);
    return 0;
}

static void require(int status) {
    if (status == PHIMV_OK) return;
    fprintf(stderr, "%s: %s\n", phimv_status_string(status), phimv_last_error());
    exit(EXIT_FAILURE);
}

/* Takes u from t = 0 to the end, and gives the number of linear systems that were solved. */
static int64_t integrate(int nodes, double *u) {
    const double dx = 1.0 / (nodes - 1);
    phimv_plan *plan, *mass;
    require(assemble(nodes, -2 / dx, 1 / dx, -1, &plan));
    require(assemble(nodes, 4 * dx / 6, dx / 6, 0, &mass));
    require(phimv_plan_set_mass(plan, mass));
    phimv_plan_destroy(mass); /* The plan has its own copy. */

    phimv_integrator *integrator;
    double t = 0;
    int64_t solves;
    require(phimv_integrator_create_semilinear_d(plan, load, NULL, &integrator));
    require(phimv_integrator_set_tolerances(integrator, 1e-6, 1e-9));
    require(phimv_integrator_advance_d(integrator, &t, u, END));
    require(phimv_integrator_get_solves(integrator, &solves));
    phimv_integrator_destroy(integrator);
    phimv_plan_destroy(plan);
    return solves;
}

/* Each mesh is 16 times as stiff as the last, and takes about as many solves. */
int main(void) {
    static double u[MAX_NODES], solution[MAX_NODES];
    puts("elements     error  solves");
    for (int elements = 16; elements < MAX_NODES; elements *= 4) {
        const int nodes = elements + 1;
        for (int i = 0; i < nodes; i++) {
            u[i] = exact((double)i / elements, 0);
            solution[i] = exact((double)i / elements, END);
        }
        const int64_t solves = integrate(nodes, u);
        printf("%8d  %.2e  %6ld\n", elements, relative_error(nodes, u, solution), (long)solves);
    }
    return 0;
}
