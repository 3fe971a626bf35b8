/* A small radix-2 fast Fourier transform, so that the spectral example needs no other library. */
#ifndef FFT_H
#define FFT_H

#include <complex.h>

enum { FFT_MAX_SIZE = 4096 };

struct fft {
    int n;
    /* Each index with its bits reversed. */
    int reversed[FFT_MAX_SIZE];
    /* twiddle[half + k] = exp(-i pi k / half), for the pass that joins transforms of length half. */
    double complex twiddle[FFT_MAX_SIZE];
};

/* n is a power of two, up to FFT_MAX_SIZE. */
void fft_prepare(struct fft *fft, int n);

/* y_k = sum_j x_j exp(-2 pi i j k / n). */
void fft_forward(const struct fft *fft, const double complex *restrict x, double complex *restrict y);

/* y_j = sum_k x_k exp(2 pi i j k / n), which is n times the inverse. */
void fft_backward(const struct fft *fft, const double complex *restrict x, double complex *restrict y);

#endif
