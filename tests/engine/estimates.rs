//! The error estimate is neither far below the error nor far above what conditioning costs.

use std::f64::consts::TAU;

use phimv::{Complex64, Method, Plan};
use phimv_support::{Csr, UNIT_ROUNDOFF, relative_error};

use crate::common::*;

#[test]
fn many_steps_do_not_inflate_the_estimate() {
    let angle = 400.0;
    let a = diagonal(&(-50..50).map(|k| Complex64::new(0.0, angle * (f64::from(k) + 0.5) / 50.0)).collect::<Vec<_>>());
    let call = Call { v0: Some(vec![Complex64::ONE; a.n]), ..Call::new(a.n, 0) };
    let exact: Vec<_> = a.value.iter().map(|rate| rate.exp()).collect();
    let bound = 30.0 * UNIT_ROUNDOFF * angle;
    let statistics = call.check_by(&a, Method::Taylor, 0.0, &exact, bound);
    assert!(statistics.steps > 10 && statistics.error_estimate <= bound, "{statistics:?}");
}

/// The estimate must have the order of the error, and so the result must be flagged if that is large.
#[track_caller]
fn assert_honest(plan: &mut Plan, v0: Vec<f64>, exact: &[f64]) {
    let (w, statistics) = Call { v0: Some(v0), ..Call::new(exact.len(), 0) }.run(plan).unwrap();
    let error = relative_error(&w, exact);
    assert!(error <= 10.0 * statistics.error_estimate, "error {error:.1e} with {statistics:?}");
}

/// Diffusion on a ring, where the mean grows at `rate`. A sine has no mean, until rounding gives it one.
fn ring_with_a_growing_mean(method: Method, tol: f64, coupling: f64, rate: f64) {
    const N: usize = 256;
    let half = (0..N / 2).map(|i| (TAU * i as f64 / N as f64).sin());
    let sine: Vec<_> = half.clone().chain(half.map(|x| -x)).collect();
    let decay = (-4.0 * coupling * (TAU / (2 * N) as f64).sin().powi(2)).exp();
    let exact: Vec<_> = sine.iter().map(|x| x * decay).collect();
    let mut plan = plan_of(N, method, |x: &[f64], y| {
        let growth = x.iter().sum::<f64>() * rate / N as f64;
        let diffusion = |i: usize| coupling * (x[(i + 1) % N] + x[(i + N - 1) % N] - 2.0 * x[i]);
        y.iter_mut().enumerate().for_each(|(i, y)| *y = diffusion(i) + growth);
    });
    plan.set_tolerance(tol).unwrap();
    assert_honest(&mut alone(plan, method), sine, &exact);
}

#[test]
fn chebyshev_counts_an_unstable_mode_that_shows_only_in_its_last_terms() {
    ring_with_a_growing_mean(Method::Chebyshev, 1e-8, 8192.0, 20.0);
    ring_with_a_growing_mean(Method::Chebyshev, 1e-8, 8192.0, 28.0);
    ring_with_a_growing_mean(Method::Chebyshev, 1e-8, 1024.0, 28.0);
}

#[test]
fn a_second_run_does_not_repeat_the_rounding_errors_that_an_unstable_mode_magnifies() {
    ring_with_a_growing_mean(Method::Taylor, 0.0, 64.0, 28.0);
    ring_with_a_growing_mean(Method::Chebyshev, 0.0, 1024.0, 28.0);
}

#[test]
fn an_unstable_mode_gathers_the_rounding_errors_of_a_stiff_operator() {
    let (n, rate) = (400, 30.0f64);
    let decay = |i: usize| -75.0 * i as f64;
    // The last two unknowns keep their mean, and their difference grows.
    let a =
        Csr::from_rows(
            n,
            |i| if i < n - 2 { vec![(i, decay(i))] } else { vec![(i, rate / 2.0), (i ^ 1, -rate / 2.0)] },
        );
    let mut v0 = vec![1.0; n];
    v0[n - 1] += 1e-12;
    let half = (v0[n - 1] - 1.0) / 2.0;
    let pair = [-1.0, 1.0].map(|sign| 1.0 + half + sign * half * rate.exp());
    let exact: Vec<_> = (0..n - 2).map(|i| decay(i).exp()).chain(pair).collect();
    for method in [Method::Chebyshev, Method::Krylov] {
        assert_honest(&mut alone(callback(&a, method, 1e-8), method), v0.clone(), &exact);
    }
}

#[test]
fn a_solution_that_decays_by_a_hundred_digits_is_not_flagged() {
    let rates: Vec<_> = (0..500).map(|i| -300.0 - 10.0 * f64::from(i)).collect();
    let exact: Vec<_> = rates.iter().copied().map(f64::exp).collect();
    let call = Call { v0: Some(vec![1.0; 500]), ..Call::new(500, 0) };
    for method in ITERATIVE {
        call.check_both_ways(&diagonal(&rates), method, 1e-8, &exact, 1e-8);
    }
}
