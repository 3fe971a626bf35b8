/*
 * The Kuramoto-Sivashinsky equation u_t = -u_xx - u_xxxx - u u_x with period 32 pi, from cos(x/16) (1 + sin(x/16)).
 * The coefficients v_k of u = sum_k v_k exp(i k x) obey v' = (k^2 - k^4) v + g(v), where g = -(i k / 2) (u^2)_k.
 */
#ifndef KURAMOTO_PROBLEM_H
#define KURAMOTO_PROBLEM_H

#include <stdint.h>

#include "fft.h"

struct kuramoto {
    struct fft fft;
    /* k^2 - k^4 for each mode: the diagonal of A. */
    double symbol[FFT_MAX_SIZE];
    /* Room for u on the grid. */
    double complex grid[FFT_MAX_SIZE];
};

/* Sets up n modes, a power of two, and puts the initial state in v. */
void kuramoto_prepare(struct kuramoto *problem, int n, double complex *v);

/* g(v), as a phimv_rhs_z whose context is the problem. */
int kuramoto_advection(void *problem, int64_t n, double t, const double complex *v, double complex *g);

/* u at `count` equally spaced points. count divides n. */
void kuramoto_sample(struct kuramoto *problem, const double complex *v, int count, double *u);

#endif
