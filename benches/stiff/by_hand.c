/*
 * With z = h A, and phi_j' for phi_j(z / 2):
 *
 *     a = exp(z / 2) v + h/2 phi_1' g(v)
 *     b = a + h phi_2' (g(a) - g(v))
 *     c = exp(z) v + h phi_1 g(v) + 2 h phi_2 (g(b) - g(v))
 *     v = exp(z) v + h (phi_1 - 3 phi_2 + 4 phi_3) g(v) + h (2 phi_2 - 4 phi_3) (g(a) + g(b))
 *         + h (4 phi_3 - phi_2) g(c)
 */
#include "by_hand.h"

#include <math.h>

/* For |z| < 1 the first term that is left out is below 1 / 20!. */
enum { SERIES_TERMS = 17 };

/* The coefficients, in the order of the formulas. */
static double half_exp[MODES], half_first[MODES], half_second[MODES];
static double whole_exp[MODES], whole_first[MODES], whole_second[MODES];
static double of_start[MODES], of_middle[MODES], of_end[MODES];

/* phi_0 ... phi_3: downwards from the series of phi_3 near zero, and elsewhere upwards from exp. */
static void phi_functions(double z, double phi[4]) {
    static const double at_zero[3] = {1, 1, 0.5};
    if (fabs(z) < 1) {
        double sum = 1;
        for (int k = SERIES_TERMS - 1; k > 0; k--) sum = 1 + sum * z / (k + 3);
        phi[3] = sum / 6;
        for (int j = 2; j >= 0; j--) phi[j] = z * phi[j + 1] + at_zero[j];
    } else {
        phi[0] = exp(z);
        for (int j = 0; j < 3; j++) phi[j + 1] = (phi[j] - at_zero[j]) / z;
    }
}

static void make_tables(const double *symbol, double h) {
    for (int i = 0; i < MODES; i++) {
        double half[4], whole[4];
        phi_functions(h * symbol[i] / 2, half);
        phi_functions(h * symbol[i], whole);
        half_exp[i] = half[0];
        half_first[i] = h / 2 * half[1];
        half_second[i] = h * half[2];
        whole_exp[i] = whole[0];
        whole_first[i] = h * whole[1];
        whole_second[i] = 2 * h * whole[2];
        of_start[i] = h * (whole[1] - 3 * whole[2] + 4 * whole[3]);
        of_middle[i] = h * (2 * whole[2] - 4 * whole[3]);
        of_end[i] = h * (4 * whole[3] - whole[2]);
    }
}

void etdrk4_by_hand(const double *symbol, phimv_rhs_z g, void *context, double h, int steps, phimv_complex *v) {
    static phimv_complex stage[MODES], gv[MODES], ga[MODES], gb[MODES], gc[MODES];
    make_tables(symbol, h);
    for (int step = 0; step < steps; step++) {
        const double t = step * h;
        g(context, MODES, t, v, gv);
        for (int i = 0; i < MODES; i++) stage[i] = half_exp[i] * v[i] + half_first[i] * gv[i];
        g(context, MODES, t + h / 2, stage, ga);
        for (int i = 0; i < MODES; i++) stage[i] += half_second[i] * (ga[i] - gv[i]);
        g(context, MODES, t + h / 2, stage, gb);
        for (int i = 0; i < MODES; i++)
            stage[i] = whole_exp[i] * v[i] + whole_first[i] * gv[i] + whole_second[i] * (gb[i] - gv[i]);
        g(context, MODES, t + h, stage, gc);
        for (int i = 0; i < MODES; i++)
            v[i] = whole_exp[i] * v[i] + of_start[i] * gv[i] + of_middle[i] * (ga[i] + gb[i]) + of_end[i] * gc[i];
    }
}
