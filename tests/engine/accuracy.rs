//! The error is within the tolerance, or what conditioning allows, as judged by double-double arithmetic.

use phimv::{Complex64, Method};
use phimv_support::gallery::{self, Specimen};
use phimv_support::{Csr, UNIT_ROUNDOFF, norm, oracle, relative_error, workloads};

use crate::common::*;

/// Every method at every tolerance, where conditioning allows them all.
fn sweep<T: Number>(a: &Csr<T>, p: usize) {
    let call = Call::new(a.n, p);
    let exact = call.exact(a);
    for method in METHODS {
        let work = [1e-2, 1e-4, 1e-6, 1e-8, 1e-10].map(|tol| call.check_by(a, method, tol, &exact, tol).matvecs);
        let tight = call.check_both_ways(a, method, 1e-12, &exact, 1e-12).matvecs;
        let forced = !matches!(method, Method::Auto | Method::Dense);
        assert!(!forced || work[0] < tight, "{method:?} gains nothing from a loose tolerance: {work:?}, {tight}");
        // The condition number is about ‖A‖_F, or more.
        call.check_both_ways(a, method, 0.0, &exact, 10.0 * norm(&a.value) * UNIT_ROUNDOFF);
    }
}

#[test]
fn diffusion_meets_each_tolerance() {
    sweep(&heat(11, 150.0), 0);
    sweep(&heat(11, 150.0), 4);
}

#[test]
fn advection_meets_each_tolerance() {
    sweep(&drift(11, 60.0), 2);
    sweep(&workloads::stencil(11, [1.0, 0.0, -1.0]).with_norm(40.0), 1);
}

#[test]
fn complex_operators_meet_each_tolerance() {
    sweep(&complex(&heat(9, 50.0), Complex64::I), 0);
    sweep(&complex(&heat(9, 50.0), Complex64::new(1.0, -1.0)), 2);
}

/// The names of the matrices on which a method errs by more than 100 κ u without saying so.
fn silently_wrong<T: Number>(gallery: Vec<Specimen<T>>) -> Vec<String> {
    let mut wrong = Vec::new();
    for Specimen { name, n, a } in gallery {
        let (call, matrix) = (Call::<T>::new(n, 2), Csr::from_dense(n, &a));
        let (exact, one) = (call.exact(&matrix), T::of(1.0));
        let condition = std::cell::LazyCell::new(|| oracle::condition(n, &a, one, one, call.v0.as_deref(), &call.v));
        for method in METHODS {
            let (w, statistics) = call.run(&mut callback(&matrix, method, 0.0)).expect(name);
            let loss = relative_error(&w, &exact) / UNIT_ROUNDOFF;
            assert!(statistics.accurate || *condition > 1e6, "{name} is flagged by {method:?}");
            if statistics.accurate && loss > 100.0 && loss > 100.0 * *condition {
                wrong.push(format!("{name}, {method:?}: {loss:.0} u with condition {:.0}", *condition));
            }
        }
    }
    wrong
}

#[test]
fn classic_matrices_lose_only_what_their_conditioning_explains() {
    assert_eq!([silently_wrong(gallery::real()), silently_wrong(gallery::complex())].concat(), [""; 0]);
}

#[test]
fn times_and_weights_are_independent_and_v0_may_be_absent() {
    let a = drift(6, 20.0);
    let call =
        Call { alpha: Some(vec![3.0, 0.0, -1.0, 0.5, 1e-3]), ..Call::new(a.n, 3).at(&[1.0, 2.0, 0.0, -0.1, 0.5]) };
    for call in [Call { v0: None, ..call.clone() }, call] {
        let exact = call.exact(&a);
        for method in METHODS {
            call.check(&mut callback(&a, method, 0.0), &exact, 1e-13);
        }
    }
}

#[test]
fn one_real_plan_serves_real_and_complex_calls_in_turn() {
    let (a, z) = (drift(6, 20.0), Complex64::new);
    let real = Call::<f64>::new(a.n, 2);
    let alpha = Some(vec![z(0.0, 1.0), z(2.0, -1.0), z(1.0, 0.0)]);
    let mixed = Call { t: vec![z(1.0, 0.0), z(0.5, 0.5), z(0.0, -0.7)], alpha, ..Call::new(a.n, 2) };
    let exact = (real.exact(&a), mixed.exact(&complex(&a, Complex64::ONE)));
    let plans = |method| [callback(&a, method, 0.0), built_in(&a, method, 0.0)].map(|plan| alone(plan, method));
    for mut plan in METHODS.into_iter().flat_map(plans) {
        for _ in 0..2 {
            real.check(&mut plan, &exact.0, 1e-13);
            mixed.check(&mut plan, &exact.1, 1e-13);
        }
    }
}

#[test]
fn a_high_phi_function_alone_keeps_its_digits() {
    let a = heat(5, 30.0);
    let mut call = Call { v0: None, ..Call::<f64>::new(a.n, 32) };
    call.v[..31 * a.n].fill(0.0);
    for method in WITHOUT_SOLVES {
        call.check_both_ways(&a, method, 1e-12, &call.exact(&a), 1e-12);
    }
    // The rational method loses digits to so long a Jordan block, knows it, and hands over.
    call.check(&mut callback(&a, Method::Rational, 1e-12), &call.exact(&a), 1e-12);
}

#[test]
fn an_output_far_smaller_than_the_last_keeps_its_digits() {
    let a = heat(6, 30.0);
    for (method, p) in METHODS.into_iter().flat_map(|method| [(method, 1), (method, 4)]) {
        let mut call = Call { v0: None, ..Call::<f64>::new(a.n, p).at(&[1.0, 1e-3, 1e-7, 1e-13, 1e-31]) };
        call.v[..(p - 1) * a.n].fill(0.0);
        call.check(&mut callback(&a, method, 1e-11), &call.exact(&a), 1e-11);
    }
}

#[test]
fn a_result_that_cancels_to_nothing_is_flagged() {
    // u' = -u + v1 passes through zero at t = 1.
    let a = diagonal(&[-1.0; 2]);
    let call = Call { v0: Some(vec![-1f64.exp_m1() * (1.0 + 1e-14); 2]), v: vec![1.0; 2], ..Call::new(2, 1) };
    for method in METHODS {
        let (w, statistics) = call.run(&mut callback(&a, method, 0.0)).unwrap();
        assert!(w[0].abs() < 1e-13 && !statistics.accurate, "{w:?} with {statistics:?}");
    }
}

#[test]
fn an_operator_at_either_end_of_the_range_loses_no_digits() {
    let a = complex(&heat(5, 8.0), Complex64::I);
    let exact = Call::new(a.n, 0).at(&[60.0]).exact(&a);
    for (method, size) in METHODS.into_iter().flat_map(|method| [(method, 2f64.powi(-996)), (method, 2f64.powi(996))]) {
        let scaled = a.clone().map(|value| value * size);
        Call::new(a.n, 0).at(&[60.0 / size]).check_both_ways(&scaled, method, 0.0, &exact, 1e-12);
    }
}

#[test]
fn several_small_terms_may_come_before_large_ones() {
    let a = phimv_support::Csr::from_rows(7, |i| (i < 6).then_some((i + 1, if i < 3 { 1e6 } else { 1e-6 })));
    let call = Call { v0: Some(vec![0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0]), ..Call::new(7, 0) };
    let exact = [1.0 / 720.0, 1e-6 / 120.0, 1e-12 / 24.0, 1e-18 / 6.0, 1e-12 / 2.0, 1e-6, 1.0];
    for method in METHODS {
        call.check(&mut callback(&a, method, 1e-5), &exact, 1e-5);
    }
}
