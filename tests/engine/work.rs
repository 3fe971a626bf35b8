//! Ceilings on the matvecs of a new plan, on small versions of the benchmarks' workloads.

use phimv::Method;
use phimv_support::workloads::{Problem, STANDARD, Workload, workload};

use crate::common::*;

const SIDE: usize = 48;
/// For auto, Chebyshev, Krylov and Taylor at a tolerance of 1e-8.
const CEILINGS: [[u64; 4]; 7] = [
    [75, 75, 72, 135],
    [600, 600, 700, 9000],
    [260, 260, 240, 920],
    [385, 385, 330, 1130],
    [640, 640, 620, 1870],
    [145, 145, 130, 325],
    [700, 700, 225, 910],
];

fn matvecs<T: Number>(Problem { a, v0, v, .. }: Problem<T>) -> [u64; 4] {
    let call = Call { t: vec![T::of(1.0)], alpha: None, v0: Some(v0), v };
    let exact = call.exact(&a);
    [Method::Auto, Method::Chebyshev, Method::Krylov, Method::Taylor]
        .map(|method| call.check_by(&a, method, 1e-8, &exact, 1e-8).matvecs)
}

#[test]
fn the_workloads_stay_under_their_ceilings() {
    let counts = STANDARD.map(|name| match workload(name, SIDE).unwrap() {
        Workload::Real(problem) => matvecs(problem),
        Workload::Complex(problem) => matvecs(problem),
    });
    let within = counts.as_flattened().iter().zip(CEILINGS.as_flattened()).all(|(count, ceiling)| count <= ceiling);
    assert!(within, "{STANDARD:?} took {counts:?}");
}

#[test]
fn auto_takes_a_small_stiff_operator_by_matrices() {
    let a = drift(6, 1e9);
    let call = Call::<f64>::new(a.n, 1);
    let statistics = call.check(&mut callback(&a, Method::Auto, 1e-8), &call.exact(&a), 1e-8);
    assert!(statistics.matvecs < 2 * a.n as u64, "{statistics:?}");
}

#[test]
fn the_statistics_count_every_matvec() {
    let (a, count) = (drift(8, 50.0), std::cell::Cell::new(0));
    for method in METHODS {
        let mut plan = plan_of(a.n, method, |x, y| {
            count.set(count.get() + 1);
            a.matvec(x, y);
        });
        let (_, statistics) = Call::<phimv::Complex64>::new(a.n, 2).run(&mut plan).unwrap();
        assert_eq!((statistics.matvecs, statistics.reductions), (count.take(), 0));
        assert!(statistics.steps > 0 && statistics == plan.statistics());
    }
}

#[test]
fn auto_spares_a_smooth_vector_most_of_the_spectrum() {
    let (n, rate) = (20_000, 500.0);
    let a = line(n, [rate, -2.0 * rate, rate]);
    let angle = |k: f64| k * std::f64::consts::PI / (n + 1) as f64;
    let modes = |t: f64| -> Vec<f64> {
        let mode = |k: f64, i: usize| {
            (angle(k) * (i + 1) as f64).sin() * (-4.0 * rate * t * (angle(k) / 2.0).sin().powi(2)).exp()
        };
        (0..n).map(|i| (1..40).map(|k| mode(f64::from(k), i)).sum()).collect()
    };
    let call = Call { v0: Some(modes(0.0)), ..Call::new(n, 0) };
    let matvecs = |method| call.check_by(&a, method, 1e-6, &modes(1.0), 1e-6).matvecs;
    assert!(2 * matvecs(Method::Auto) < matvecs(Method::Chebyshev));
}

#[test]
fn a_decaying_solution_teaches_chebyshev_the_edge_of_the_spectrum() {
    let a = diagonal(&(0..2000).map(|i| -30.0 - 20.0 * f64::from(i)).collect::<Vec<_>>());
    let exact: Vec<f64> = a.value.iter().map(|rate| rate.exp()).collect();
    let call = Call { v0: Some(vec![1.0; a.n]), ..Call::new(a.n, 0) };
    let mut plan = callback(&a, Method::Chebyshev, 0.0);
    let [first, second] = [(); 2].map(|()| call.check(&mut plan, &exact, 1e-11).matvecs);
    assert!(second + 1000 < first && first < 6000, "{first} and then {second} matvecs");
}

#[test]
fn auto_sees_that_a_small_callback_is_a_full_matrix() {
    let a = phimv_support::paper::chebyshev_laplacian(100);
    let mut plan = plan_of(99, Method::Auto, |x: &[f64], y| phimv_support::dense_matvec(&a, x, y));
    let (_, statistics) = Call::<f64>::new(99, 6).run(&mut plan).unwrap();
    assert!(statistics.method == Method::Dense && statistics.matvecs < 200, "{statistics:?}");
}
