/* Stiff problems with a mass matrix. A and M are circulants, so Fourier modes give exact results and a solver. */

#ifndef PENCIL_H
#define PENCIL_H

#include "ring.h"

enum { PENCIL_SIZE = 128 };

/* Row i has `centre` in column i. For d = 1 ... reach it has behind / d^2 in column i - d and ahead / d^2 in i + d. */
struct band {
    double behind, centre, ahead;
    int reach;
};

extern const struct band IDENTITY, ELEMENT_MASS;
/* Diffusion with drift: the rows add up to zero. */
struct band diffusion(double behind, double ahead, int reach);

/* The context of these is a band. */
int band_d(void *context, int64_t n, const double *x, double *y);
int band_z(void *context, int64_t n, const phimv_complex *x, phimv_complex *y);

/* A callback plan keeps the pointer to the band. */
enum kind { CALLBACK, BUILT_IN, COMPLEX_CALLBACK, COMPLEX_BUILT_IN, KINDS };
int band_create(enum kind kind, const struct band *band, phimv_plan **plan);

struct pencil {
    struct band a, mass;
};

/* Solve callbacks, whose context is a pencil. */
int pencil_solve_d(void *context, int64_t n, double gamma, double tol, const double *b, double *x);
int pencil_solve_z(void *context, int64_t n, const phimv_complex *gamma, double tol, const phimv_complex *b,
                   phimv_complex *x);

/* Apply a plan to a state and a load. A result must be the pencil's, to 1e-9, and an error must leave w alone. They
   allocate nothing. */
int pencil_apply_d(phimv_plan *plan, const struct pencil *pencil, double t);
int pencil_apply_z(phimv_plan *plan, const struct pencil *pencil, phimv_complex t);
/* Advances an integrator for M u' = A u from 0 to `end`, and likewise checks the state that it leaves. */
int pencil_advance(phimv_integrator *integrator, const struct pencil *pencil, double end);

/* The same for a plan with these PENCIL_SIZE entries on its diagonal. */
int diagonal_apply_d(phimv_plan *plan, const double *entries, double t);
int diagonal_apply_z(phimv_plan *plan, const phimv_complex *entries, phimv_complex t);

int last_method(const phimv_plan *plan);
int64_t last_solves(const phimv_plan *plan);

#endif
