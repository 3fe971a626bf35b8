//! A repeated call allocates nothing, and the workspace keeps to its limits.

use phimv::{Complex64, Method, Plan};
use phimv_support::allocations;

use crate::common::*;

fn repeat<T: Number>(plan: &mut Plan, calls: &[Call<T>]) {
    let n = plan.size();
    let mut w = vec![T::of(0.0); 3 * n];
    let counts = [(); 4].map(|()| {
        calls.iter().for_each(|call| assert!(call.write(plan, &mut w[..n * call.t.len()]).unwrap().accurate));
        allocations::count()
    });
    assert_eq!(counts[3] - counts[0], 0, "{:?}", plan.statistics());
}

#[test]
fn repeated_calls_allocate_nothing() {
    for a in [heat(10, 200.0), drift(10, 0.5), drift(10, 200.0)] {
        for mut plan in METHODS.into_iter().flat_map(|m| [alone(callback(&a, m, 1e-8), m), built_in(&a, m, 0.0)]) {
            repeat(&mut plan, &[Call::<f64>::new(a.n, 2)]);
            // The stages of a scheme.
            repeat(&mut plan, &[Call::<f64>::new(a.n, 1).at(&[0.5]), Call::new(a.n, 3).at(&[0.5, 1.0 / 3.0, 1.0])]);
            repeat(&mut plan, &[Call::<Complex64>::new(a.n, 1)]);
        }
    }
}

#[test]
fn threads_add_no_allocation() {
    let a = drift(140, 20.0);
    let mut plan = built_in(&a, Method::Auto, 1e-8);
    plan.set_threads(2).unwrap();
    repeat(&mut plan, &[Call::<f64>::new(a.n, 1)]);
}

/// The vectors, besides the results, that a first call keeps and the most that it has at one time. They are so long
/// that all else which a plan holds is less than one of them.
fn vectors(method: Method, limit: usize) -> (isize, isize) {
    let a = line(450_000, [5.2, -8.0, 2.8]);
    let (call, mut w) = (Call::<f64>::new(a.n, 3).at(&[0.5, 1.0]), vec![0.0; 2 * a.n]);
    let mut plan = alone(callback(&a, method, 1e-6), method);
    plan.set_max_vectors(limit).unwrap();
    let ((), usage) = allocations::bytes(|| assert!(call.write(&mut plan, &mut w).unwrap().accurate));
    let count = |bytes| bytes / (8 * a.n as isize) - 2;
    (count(usage.held), count(usage.peak))
}

#[test]
fn a_series_holds_eight_vectors_and_nothing_needs_more_than_forty() {
    for method in ITERATIVE {
        let (held, peak) = vectors(method, 0);
        let series = matches!(method, Method::Taylor | Method::Chebyshev);
        assert!(held <= if series { 8 } else { 40 } && (3..=40).contains(&peak), "{method:?}: {held} and {peak}");
    }
}

#[test]
fn a_lower_limit_is_kept() {
    for (method, limit) in [(Method::Auto, 8), (Method::Chebyshev, 8), (Method::Krylov, 8), (Method::Krylov, 15)] {
        let (_, peak) = vectors(method, limit);
        assert!(peak <= limit as isize, "{method:?}: {peak} vectors");
    }
}

#[test]
fn the_least_workspace_costs_no_accuracy() {
    for a in [heat(12, 300.0), drift(12, 300.0)] {
        let call = Call::<f64>::new(a.n, 3).at(&[0.5, 1.0]);
        let exact = call.exact(&a);
        for method in ITERATIVE {
            let mut plan = callback(&a, method, 1e-10);
            plan.set_max_vectors(8).unwrap();
            assert_by(method, call.check(&mut plan, &exact, 1e-10));
        }
    }
}
