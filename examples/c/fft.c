/* Cooley and Tukey's algorithm, by decimation in time. */
#include "fft.h"

#include <math.h>

void fft_prepare(struct fft *fft, int n) {
    const double pi = acos(-1.0);
    fft->n = n;
    fft->reversed[0] = 0;
    for (int i = 1; i < n; i++) fft->reversed[i] = fft->reversed[i / 2] / 2 + (i % 2) * (n / 2);
    for (int half = 1; half < n; half *= 2)
        for (int k = 0; k < half; k++) fft->twiddle[half + k] = cexp(-I * (pi * k / half));
}

/* Joins the transforms of the even and the odd entries, in place. */
static void join(int half, const double complex *twiddle, double complex *restrict even, double complex *restrict odd) {
    for (int k = 0; k < half; k++) {
        const double complex turned = twiddle[k] * odd[k];
        odd[k] = even[k] - turned;
        even[k] += turned;
    }
}

/* The forward transform of entries that stand in bit-reversed order. */
static void transform(const struct fft *fft, double complex *y) {
    for (int half = 1; half < fft->n; half *= 2)
        for (int start = 0; start < fft->n; start += 2 * half)
            join(half, fft->twiddle + half, y + start, y + start + half);
}

void fft_forward(const struct fft *fft, const double complex *restrict x, double complex *restrict y) {
    for (int i = 0; i < fft->n; i++) y[i] = x[fft->reversed[i]];
    transform(fft, y);
}

/* The forward transform of x_{-k}, with indices modulo n. */
void fft_backward(const struct fft *fft, const double complex *restrict x, double complex *restrict y) {
    const int n = fft->n;
    for (int i = 0; i < n; i++) y[i] = x[(n - fft->reversed[i]) & (n - 1)];
    transform(fft, y);
}
