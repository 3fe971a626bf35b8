/* Null pointers, negative counts and sizes that overflow are refused by name, before any array is read. */

#include <pthread.h>
#include <stddef.h>

#include "ring.h"

#define BAD(call, words) REFUSED(call, PHIMV_ERROR_ARGUMENT, words)

enum { N = FORM_SIZE };

static void bad_plans(void) {
    const int32_t start[] = {0, 1}, index[] = {0};
    const int64_t start64[] = {0, 1};
    const double one = 1;
    phimv_plan *plan = (phimv_plan *)&plan;
    BAD(phimv_plan_create_d(-1, ring_d, NULL, &plan), "n = -1");
    CHECK(plan == NULL);
    BAD(phimv_plan_create_z(INT64_MAX, ring_z, NULL, &plan), "too large");
    BAD(phimv_plan_create_d(N, NULL, NULL, &plan), "matvec is NULL");
    BAD(phimv_plan_create_d(N, ring_d, NULL, NULL), "plan is NULL");
    BAD(phimv_plan_create_csr_d(1, NULL, index, &one, 0, &plan), "row_start is NULL");
    BAD(phimv_plan_create_csc_d(1, start, NULL, &one, 0, &plan), "row is NULL");
    BAD(phimv_plan_create_csr_d(1, start, index, NULL, 0, &plan), "value is NULL");
    BAD(phimv_plan_create_csr_d(1, start, index, &one, -1, &plan), "base = -1");
    BAD(phimv_plan_create_csr_d(INT64_C(1) << 40, start, index, &one, 0, &plan), "too large");
    BAD(phimv_plan_create_csc64_d(INT64_MAX, start64, start64, &one, 0, &plan), "too large");
    BAD(phimv_plan_create_csr64_d(1, (const int64_t[]){0, INT64_MAX}, start64, &one, 0, &plan), "too large");
    BAD(phimv_plan_create_dense_d(2, &one, 1, &plan), "lda = 1");
    BAD(phimv_plan_create_dense_d(INT64_C(1) << 32, &one, INT64_C(1) << 32, &plan), "too large");
    CHECK(plan == NULL);
    phimv_plan_destroy(NULL);
}

static void bad_calls(phimv_plan *plan) {
    double t[] = {1, 1, 1}, v[N] = {0}, w[N];
    BAD(phimv_apply_d(NULL, 1, t, NULL, v, 0, NULL, 0, w, N), "plan is NULL");
    BAD(phimv_apply_d(plan, -1, t, NULL, v, 0, NULL, 0, w, N), "r = -1");
    BAD(phimv_apply_d(plan, INT64_MAX, t, NULL, v, 0, NULL, 0, w, N), "r = 9223372036854775807");
    BAD(phimv_apply_d(plan, 1, NULL, NULL, v, 0, NULL, 0, w, N), "t is NULL");
    BAD(phimv_apply_d(plan, 1, t, NULL, NULL, 0, NULL, 0, w, N), "v0");
    BAD(phimv_apply_d(plan, 1, t, NULL, v, -1, v, N, w, N), "p = -1");
    BAD(phimv_apply_d(plan, 1, t, NULL, v, PHIMV_MAX_P + 1, v, N, w, N), "p = 65");
    BAD(phimv_apply_d(plan, 1, t, NULL, v, 1, NULL, N, w, N), "v is NULL");
    BAD(phimv_apply_d(plan, 1, t, NULL, v, 1, v, N - 1, w, N), "ldv = 11");
    BAD(phimv_apply_d(plan, 1, t, NULL, v, 3, v, INT64_MAX, w, N), "v is too large");
    BAD(phimv_apply_d(plan, 1, t, NULL, v, 0, NULL, 0, NULL, N), "w is NULL");
    BAD(phimv_apply_d(plan, 1, t, NULL, v, 0, NULL, 0, w, -N), "ldw = -12");
    BAD(phimv_apply_d(plan, 3, t, NULL, v, 0, NULL, 0, w, INT64_C(1) << 62), "w is too large");
    BAD(phimv_apply_d(plan, 1, t, NULL, (double *)((char *)v + 4), 0, NULL, 0, w, N), "v0 is not aligned");
    OK(phimv_apply_d(plan, 0, NULL, NULL, v, 0, NULL, 0, NULL, 0));
    BAD(phimv_compute_d(N, ring_d, NULL, 2, 1, t, NULL, v, 0, NULL, 0, w, N), "tol = 2");
    BAD(phimv_phi_matrices_d(1, t, 1, INT64_MAX, w, 1), "p = 9223372036854775807");
    BAD(phimv_phi_matrices_d(1, t, 1, 2, w, INT64_MAX), "phi is too large");
    BAD(phimv_phi_matrices_d(2, v, 2, 0, w, 1), "ldphi = 1");
    BAD(phimv_phi_matrices_d(1, NULL, 1, 0, w, 1), "a is NULL");
}

static void bad_settings(phimv_plan *plan) {
    double s;
    phimv_complex shift;
    BAD(phimv_plan_set_tolerance(NULL, 1e-3), "plan is NULL");
    BAD(phimv_plan_set_method(plan, 7), "method = 7");
    BAD(phimv_plan_set_method(plan, -1), "method = -1");
    BAD(phimv_plan_set_max_matvecs(plan, -1), "max_matvecs = -1");
    BAD(phimv_plan_set_max_vectors(plan, -8), "max_vectors = -8");
    BAD(phimv_plan_set_threads(plan, -2), "threads = -2");
    BAD(phimv_plan_set_distributed(plan, 0, NULL, NULL), "sum is NULL");
    BAD(phimv_plan_get_scaling(plan, -1, &s, &shift), "degree = -1");
    BAD(phimv_plan_get_scaling(plan, 0, &s, NULL), "shift is NULL");
    BAD(phimv_plan_last_matvecs(plan, NULL), "matvecs is NULL");
}

static void *fail_elsewhere(void *unused) {
    CHECK(*phimv_last_error() == '\0');
    BAD(phimv_plan_operator_changed(NULL), "plan is NULL");
    return unused;
}

int main(void) {
    phimv_plan *plan;
    pthread_t thread;
    bad_plans();
    OK(ring_create(0, &plan));
    bad_calls(plan);
    bad_settings(plan);
    OK(ring_apply(plan, N, 3));
    phimv_plan_destroy(plan);

    /* Neither success nor another thread's failure has replaced the message. */
    CHECK(pthread_create(&thread, NULL, fail_elsewhere, NULL) == 0 && pthread_join(thread, NULL) == 0);
    CHECK(last_error_has("matvecs is NULL"));
    return 0;
}
