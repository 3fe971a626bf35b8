//! The statistics name the method that did the work, and one gives way only where that gains something.

use phimv::{Complex64, Method};
use phimv_support::Csr;

use crate::common::*;

#[test]
fn auto_forms_no_matrices_where_a_series_takes_a_few_matvecs_for_each_column() {
    let n = 500;
    let rates: Vec<_> = (0..n).map(|i| -100.0 * i as f64 - 1.0).collect();
    let exact: Vec<_> = rates.iter().copied().map(f64::exp).collect();
    let call = Call { v0: Some(vec![1.0; n]), ..Call::new(n, 0) };
    let statistics = call.check(&mut built_in(&diagonal(&rates), Method::Auto, 1e-8), &exact, 1e-8);
    assert!(statistics.method != Method::Dense && statistics.matvecs < 5 * n as u64, "{statistics:?}");
}

#[test]
fn the_statistics_name_the_method_that_made_most_matvecs() {
    let a = drift(6, 1e9);
    // The tiny time lies on a trajectory of its own, before or after the long one, and needs only a short series.
    for tiny in [Complex64::new(0.0, 1e-12), Complex64::new(0.0, -1e-12)] {
        let call = Call { t: vec![Complex64::ONE, tiny], ..Call::new(a.n, 1) };
        assert_by(Method::Dense, call.run(&mut callback(&a, Method::Auto, 1e-8)).unwrap().1);
    }
}

#[test]
fn a_doubtful_result_is_kept_if_the_limit_leaves_no_matvec_to_better_it() {
    let (a, t) = (Csr::from_dense(2, &[0.0, 1.0, -1.0, 0.0]), 1e10f64);
    let mut plan = callback(&a, Method::Dense, 0.0);
    plan.set_max_matvecs(a.n as u64 + 1);
    let (w, statistics) = Call { v0: Some(vec![1.0, 0.0]), ..Call::new(2, 0).at(&[t]) }.run(&mut plan).unwrap();
    let error = worst_error(2, &w, &[t.cos(), t.sin()]);
    assert!(!statistics.accurate && error <= statistics.error_estimate, "{error:e} with {statistics:?}");
}

#[test]
fn auto_soon_leaves_krylov_if_a_vector_only_looks_smooth() {
    let n = 6000;
    let rates: Vec<_> = (0..n).map(|i| -4000.0 * (i as f64 + 0.5) / n as f64).collect();
    let v0: Vec<_> = (0..n).map(|i| if i < 10 { 1.0 } else { 3e-4 }).collect();
    let exact: Vec<_> = rates.iter().zip(&v0).map(|(rate, v)| v * rate.exp()).collect();
    let (a, call) = (diagonal(&rates), Call { v0: Some(v0), ..Call::new(n, 0) });
    let [auto, chebyshev, krylov] = [Method::Auto, Method::Chebyshev, Method::Krylov].map(|method| {
        let mut plan = callback(&a, method, 1e-8);
        // Short cycles make Krylov slow.
        plan.set_max_vectors(8).unwrap();
        call.check(&mut plan, &exact, 1e-8).matvecs
    });
    assert!(krylov > 2 * chebyshev && 5 * auto < 6 * chebyshev, "{auto}, against {chebyshev} and {krylov}");
}

#[test]
fn no_method_gives_way_where_the_solution_passes_near_zero() {
    // u' = -u + v1 is a millionth of its start at t = 1.
    let a = diagonal(&[-1.0, -5.0]);
    let call = Call { v0: Some(vec![-1f64.exp_m1() * (1.0 + 1e-6), 0.0]), v: vec![1.0, 0.0], ..Call::new(2, 1) };
    for method in WITHOUT_SOLVES {
        call.check(&mut alone(callback(&a, method, 0.0), method), &call.exact(&a), 1e-8);
    }
    call.check(&mut alone(built_in(&a, Method::Auto, 0.0), Method::Rational), &call.exact(&a), 1e-8);
}

/// Krylov is predicted to spare most of the gap below the outliers, but its short cycles cannot.
#[test]
fn auto_leaves_krylov_when_it_has_cost_more_than_the_next_best_would() {
    let (n, outliers) = (2000, [-3e5, -6e5, -9e5]);
    let rates: Vec<_> = (outliers.len()..n).map(|i| 12.5 - 5.0 * i as f64).chain(outliers).collect();
    let exact: Vec<_> = rates.iter().copied().map(f64::exp).collect();
    let (a, call) = (diagonal(&rates), Call { v0: Some(vec![1.0; n]), ..Call::new(n, 0) });
    let [auto, chebyshev] = [Method::Auto, Method::Chebyshev].map(|method| {
        let mut plan = callback(&a, method, 1e-8);
        plan.set_max_vectors(8).unwrap();
        plan.set_matvec_cost(1e5).unwrap();
        call.check(&mut plan, &exact, 1e-8).matvecs
    });
    assert!(auto <= 3 * chebyshev, "{auto} against {chebyshev}");
}

#[test]
fn no_method_gives_way_for_noise_that_the_next_would_meet_too() {
    let a = heat(12, 128.0);
    for method in ITERATIVE {
        let mut plan = plan_of(a.n, method, |x, y: &mut [f64]| {
            a.matvec(x, y);
            y.iter_mut().for_each(|y| *y = f64::from(*y as f32));
        });
        assert_by(method, Call::<f64>::new(a.n, 1).run(&mut plan).unwrap().1);
    }
}
