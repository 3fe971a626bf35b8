#include "pencil.h"

#include <math.h>
#include <stddef.h>

enum { N = PENCIL_SIZE };
static const double UNTOUCHED = -7.25, ALLOWED = 1e-9;

const struct band IDENTITY = {0, 1, 0, 0}, ELEMENT_MASS = {1.0 / 6, 4.0 / 6, 1.0 / 6, 1};

struct band diffusion(double behind, double ahead, int reach) {
    struct band band = {behind, 0, ahead, reach};
    for (int d = 1; d <= reach; d++) band.centre -= (behind + ahead) / (d * d);
    return band;
}

/* The entry that lies this far to the right of the diagonal. */
static double entry(const struct band *band, int offset) {
    return offset == 0 ? band->centre : (offset < 0 ? band->behind : band->ahead) / (offset * offset);
}

int band_d(void *context, int64_t n, const double *x, double *y) {
    const struct band *band = context;
    for (int64_t i = 0; i < n; i++) {
        y[i] = 0;
        for (int d = -band->reach; d <= band->reach; d++) y[i] += entry(band, d) * x[(i + n + d) % n];
    }
    return 0;
}

int band_z(void *context, int64_t n, const phimv_complex *x, phimv_complex *y) {
    const struct band *band = context;
    for (int64_t i = 0; i < n; i++) {
        y[i] = 0;
        for (int d = -band->reach; d <= band->reach; d++) y[i] += entry(band, d) * x[(i + n + d) % n];
    }
    return 0;
}

int band_create(enum kind kind, const struct band *band, phimv_plan **plan) {
    static int32_t start[N + 1], column[N * N];
    static double value[N * N];
    static phimv_complex value_z[N * N];
    const int width = 2 * band->reach + 1;
    for (int i = 0; i <= N; i++) start[i] = i * width;
    for (int k = 0; k < N * width; k++) {
        const int offset = k % width - band->reach;
        column[k] = (k / width + N + offset) % N;
        value_z[k] = value[k] = entry(band, offset);
    }
    switch (kind) {
    case CALLBACK: return phimv_plan_create_d(N, band_d, (void *)band, plan);
    case COMPLEX_CALLBACK: return phimv_plan_create_z(N, band_z, (void *)band, plan);
    case BUILT_IN: return phimv_plan_create_csr_d(N, start, column, value, 0, plan);
    default: return phimv_plan_create_csr_z(N, start, column, value_z, 0, plan);
    }
}

/* Entry i of Fourier mode k, for i down to -N. */
static phimv_complex wave(int k, int i) {
    static phimv_complex roots[N];
    if (roots[0] == 0)
        for (int j = 0; j < N; j++) roots[j] = cexp(2 * acos(-1.0) * j / N * I);
    return roots[k * (i + N) % N];
}

static phimv_complex eigenvalue(const struct band *band, int k) {
    phimv_complex sum = 0;
    for (int d = -band->reach; d <= band->reach; d++) sum += entry(band, d) * wave(k, d);
    return sum;
}

int pencil_solve_z(void *context, int64_t n, const phimv_complex *gamma, double tol, const phimv_complex *b,
                   phimv_complex *x) {
    const struct pencil *pencil = context;
    CHECK(n == N && tol > 0 && tol < 1);
    for (int i = 0; i < N; i++) CHECK(x[i] == 0);
    for (int k = 0; k < N; k++) {
        phimv_complex amplitude = 0;
        for (int i = 0; i < N; i++) amplitude += b[i] * wave(k, -i) / N;
        amplitude /= eigenvalue(&pencil->mass, k) - *gamma * eigenvalue(&pencil->a, k);
        for (int i = 0; i < N; i++) x[i] += amplitude * wave(k, i);
    }
    return 0;
}

int pencil_solve_d(void *context, int64_t n, double gamma, double tol, const double *b, double *x) {
    phimv_complex gamma_z = gamma, b_z[N], x_z[N];
    for (int i = 0; i < N; i++) b_z[i] = b[i];
    for (int i = 0; i < N; i++) x_z[i] = x[i];
    pencil_solve_z(context, n, &gamma_z, tol, b_z, x_z);
    for (int i = 0; i < N; i++) x[i] = creal(x_z[i]);
    return 0;
}

/* What exp(z) + weight phi_1(z) makes of a mode. No z here is small but zero. */
static phimv_complex response(phimv_complex z, phimv_complex weight) {
    return cexp(z) + weight * (z == 0 ? 1 : (cexp(z) - 1) / z);
}

/* exp(t B) v + alpha phi_1(t B) M^-1 v for a fixed v, from slow modes to fast ones. t = alpha = 0 gives v. */
static void exact(const struct pencil *pencil, phimv_complex t, phimv_complex alpha, phimv_complex *w) {
    static const int modes[] = {1, 2, 5, 17, 40, N / 2 - 1};
    for (int i = 0; i < N; i++) w[i] = 0;
    for (unsigned m = 0; m < sizeof modes / sizeof *modes; m++) {
        const int k = modes[m];
        const phimv_complex mass = eigenvalue(&pencil->mass, k);
        const phimv_complex amplitude = response(t * eigenvalue(&pencil->a, k) / mass, alpha / mass);
        for (int i = 0; i < N; i++) w[i] += amplitude * wave(k, i);
    }
}

static int checked_d(phimv_plan *plan, double t, const phimv_complex *start, const phimv_complex *expected) {
    double v[N], w[N];
    for (int i = 0; i < N; i++) v[i] = creal(start[i]);
    for (int i = 0; i < N; i++) w[i] = UNTOUCHED;
    const int status = phimv_apply_d(plan, 1, &t, NULL, v, 1, v, N, w, N);
    for (int i = 0; i < N; i++) CHECK(status < 0 ? w[i] == UNTOUCHED : fabs(w[i] - creal(expected[i])) < ALLOWED);
    return status;
}

static int checked_z(phimv_plan *plan, phimv_complex t, const phimv_complex *v, const phimv_complex *expected) {
    phimv_complex w[N];
    for (int i = 0; i < N; i++) w[i] = UNTOUCHED;
    const int status = phimv_apply_z(plan, 1, &t, NULL, v, 1, v, N, w, N);
    for (int i = 0; i < N; i++) CHECK(status < 0 ? w[i] == UNTOUCHED : cabs(w[i] - expected[i]) < ALLOWED);
    return status;
}

int pencil_apply_d(phimv_plan *plan, const struct pencil *pencil, double t) {
    phimv_complex v[N], expected[N];
    exact(pencil, 0, 0, v);
    exact(pencil, t, t, expected);
    return checked_d(plan, t, v, expected);
}

int pencil_apply_z(phimv_plan *plan, const struct pencil *pencil, phimv_complex t) {
    phimv_complex v[N], expected[N];
    exact(pencil, 0, 0, v);
    exact(pencil, t, t, expected);
    return checked_z(plan, t, v, expected);
}

int pencil_advance(phimv_integrator *integrator, const struct pencil *pencil, double end) {
    phimv_complex state[N];
    double t = 0, u[N];
    exact(pencil, 0, 0, state);
    for (int i = 0; i < N; i++) u[i] = creal(state[i]);
    const int status = phimv_integrator_advance_d(integrator, &t, u, end);
    CHECK(status < 0 || t == end);
    exact(pencil, t, 0, state);
    for (int i = 0; i < N; i++) CHECK(fabs(u[i] - creal(state[i])) < ALLOWED);
    return status;
}

int diagonal_apply_d(phimv_plan *plan, const double *entries, double t) {
    phimv_complex v[N], expected[N];
    for (int i = 0; i < N; i++) v[i] = wave(1, i);
    for (int i = 0; i < N; i++) expected[i] = response(t * entries[i], t) * v[i];
    return checked_d(plan, t, v, expected);
}

int diagonal_apply_z(phimv_plan *plan, const phimv_complex *entries, phimv_complex t) {
    phimv_complex v[N], expected[N];
    for (int i = 0; i < N; i++) v[i] = wave(1, i);
    for (int i = 0; i < N; i++) expected[i] = response(t * entries[i], t) * v[i];
    return checked_z(plan, t, v, expected);
}

int last_method(const phimv_plan *plan) {
    int method;
    OK(phimv_plan_last_method(plan, &method));
    return method;
}

int64_t last_solves(const phimv_plan *plan) {
    int64_t solves;
    OK(phimv_plan_last_solves(plan, &solves));
    return solves;
}
