/* A callback may use another plan or destroy its own. Entering its own is an error that harms nothing. */

#include <pthread.h>
#include <sched.h>
#include <stddef.h>

#include "ring.h"

enum { N = FORM_SIZE };

static phimv_plan *plan, *other;
static int callbacks;
/* What the second callback of a call does. */
static void (*deed)(void);

static int progress(void *context, double fraction) {
    (void)context, (void)fraction;
    deed();
    return 0;
}

static int matvec(void *context, int64_t n, const double *x, double *y) {
    if (++callbacks == 2) deed();
    return ring_d(context, n, x, y);
}

static void reenter(void) {
    int64_t count;
    REFUSED(ring_apply(plan, N, 1), PHIMV_ERROR_ARGUMENT, "in use");
    REFUSED(phimv_plan_set_max_vectors(plan, 8), PHIMV_ERROR_ARGUMENT, "in use");
    REFUSED(phimv_plan_set_progress(plan, NULL, NULL), PHIMV_ERROR_ARGUMENT, "in use");
    REFUSED(phimv_plan_last_matvecs(plan, &count), PHIMV_ERROR_ARGUMENT, "in use");
}

static void *reenter_from_here(void *unused) {
    reenter();
    return unused;
}

static void enter_from_another_thread(void) {
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, reenter_from_here, NULL) == 0 && pthread_join(thread, NULL) == 0);
}

static void use_another_plan(void) {
    OK(ring_apply(other, N, 2));
    REFUSED(phimv_plan_set_method(other, 99), PHIMV_ERROR_ARGUMENT, "method = 99");
}

static void destroy(void) {
    phimv_plan_destroy(plan);
    REFUSED(phimv_plan_operator_changed(plan), PHIMV_ERROR_ARGUMENT, "destroyed");
}

enum { STEPS = 256 };
static phimv_integrator *integrator;

static int no_source(void *context, int64_t n, double t, const double *u, double *y) {
    (void)context, (void)t, (void)u;
    for (int64_t i = 0; i < n; i++) y[i] = 0;
    return 0;
}

static void *watch_the_counts(void *unused) {
    for (int64_t steps = 0, before = 0; steps < STEPS; before = steps) {
        double h;
        OK(phimv_integrator_get_steps(integrator, &steps));
        OK(phimv_integrator_get_last_step_size(integrator, &h));
        CHECK(steps >= before && (h == 0 || h == 1.0 / STEPS));
        sched_yield();
    }
    return unused;
}

static void another_thread_may_read_the_counts_of_a_run(void) {
    double t = 0, u[N];
    pthread_t thread;
    ring_start(N, u);
    OK(phimv_integrator_create_semilinear_d(other, no_source, NULL, &integrator));
    OK(phimv_integrator_set_step_size(integrator, 1.0 / STEPS));
    CHECK(pthread_create(&thread, NULL, watch_the_counts, NULL) == 0);
    OK(phimv_integrator_advance_d(integrator, &t, u, 1));
    CHECK(pthread_join(thread, NULL) == 0);
    phimv_integrator_destroy(integrator);
}

int main(void) {
    void (*const deeds[])(void) = {reenter, enter_from_another_thread, use_another_plan, destroy};
    OK(ring_create(2, &other));
    for (int k = 0; k < 4 * METHODS; k++) {
        OK(phimv_plan_create_d(N, matvec, NULL, &plan));
        OK(phimv_plan_set_method(plan, k / 4));
        OK(phimv_plan_set_progress(plan, progress, NULL));
        deed = deeds[k % 4];
        callbacks = 0;
        OK(ring_apply(plan, N, 5));
        CHECK(callbacks >= 2);
        if (deed != destroy) phimv_plan_destroy(plan);
    }
    another_thread_may_read_the_counts_of_a_run();
    phimv_plan_destroy(other);
    return 0;
}
