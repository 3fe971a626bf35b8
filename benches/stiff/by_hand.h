/* Krogstad's ETDRK4 for v' = diag(symbol) v + g(v), as a spectral code would write it for itself. */
#ifndef BY_HAND_H
#define BY_HAND_H

#include <phimv.h>

enum { MODES = 4096 };

/* Makes the tables of coefficients, and takes the steps. */
void etdrk4_by_hand(const double *symbol, phimv_rhs_z g, void *context, double h, int steps, phimv_complex *v);

#endif
