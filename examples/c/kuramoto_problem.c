#include "kuramoto_problem.h"

#include <math.h>

/* The wavenumber of the longest wave. */
static const double FUNDAMENTAL = 1.0 / 16;

/* Sets the negative modes to those of a real function. Rounding would otherwise seed an imaginary part, which grows. */
static void make_real(int n, double complex *v) {
    for (int j = 1; j < n / 2; j++) v[n - j] = conj(v[j]);
    v[n / 2] = 0;
}

void kuramoto_prepare(struct kuramoto *problem, int n, double complex *v) {
    const double pi = acos(-1.0);
    fft_prepare(&problem->fft, n);
    for (int j = 0; j < n; j++) {
        const double k = FUNDAMENTAL * (j <= n / 2 ? j : j - n);
        problem->symbol[j] = k * k - k * k * k * k;
    }
    for (int j = 0; j < n; j++) {
        const double angle = 2 * pi * j / n;
        problem->grid[j] = cos(angle) * (1 + sin(angle)) / n;
    }
    fft_forward(&problem->fft, problem->grid, v);
    make_real(n, v);
}

int kuramoto_advection(void *context, int64_t n, double t, const double complex *v, double complex *g) {
    struct kuramoto *problem = context;
    double complex *u = problem->grid;
    (void)t;
    fft_backward(&problem->fft, v, u);
    for (int j = 0; j < n; j++) u[j] = creal(u[j]) * creal(u[j]);
    fft_forward(&problem->fft, u, g);

    const double scale = -FUNDAMENTAL / (2 * n);
    for (int j = 0; j < n / 2; j++) g[j] *= I * (scale * j);
    make_real((int)n, g);
    return 0;
}

void kuramoto_sample(struct kuramoto *problem, const double complex *v, int count, double *u) {
    const int stride = problem->fft.n / count;
    fft_backward(&problem->fft, v, problem->grid);
    for (int j = 0; j < count; j++) u[j] = creal(problem->grid[j * stride]);
}
