//! Operators that misbehave as real ones do end promptly, with a right result or a clear status.

use std::cell::Cell;

use phimv::ErrorKind::{Argument, Callback, NotFinite};
use phimv::{Method, Plan};
use phimv_support::{Csr, norm, relative_error};

use crate::common::*;

/// With a matvec of this relative error the result is near the truth, and is flagged if it misses the tolerance.
fn bear_noise(a: &Csr<f64>, noise: f64, matvec: impl Fn(&[f64], &mut [f64])) {
    let call = Call::<f64>::new(a.n, 1);
    let exact = call.exact(a);
    for (method, tol) in METHODS.into_iter().flat_map(|method| [0.0, 1e-8, 1e-3].map(|tol| (method, tol))) {
        let clean = call.run(&mut callback(a, method, 0.0)).unwrap().1.matvecs;
        let mut plan = plan_of(a.n, method, &matvec);
        plan.set_tolerance(tol).unwrap();
        plan.set_max_matvecs(6 * clean);
        let (w, statistics) = call.run(&mut plan).unwrap();
        let error = relative_error(&w, &exact);
        let allowed = if statistics.accurate { tol.max(1e-8) } else { 10.0 * statistics.error_estimate };
        assert!(error <= allowed && error <= tol.max(noise * a.norm_1()), "{error:.1e} at {tol:e} with {statistics:?}");
        assert!(statistics.accurate || tol < 1e-3, "{statistics:?}");
        // Another method would meet the same noise.
        assert_by(method, statistics);
    }
}

#[test]
fn a_finite_difference_jacobian() {
    let a = drift(12, 100.0);
    let u = Call::<f64>::new(a.n, 0).v0.unwrap();
    let mut base = vec![0.0; a.n];
    a.matvec(&u, &mut base);
    bear_noise(&a, 1e-7, |x, y| {
        let step = 1e-8 * norm(&u) / norm(x).max(1e-300);
        a.matvec(&u.iter().zip(x).map(|(u, x)| u + step * x).collect::<Vec<_>>(), y);
        y.iter_mut().zip(&base).for_each(|(y, base)| *y = (*y - base) / step);
    });
}

#[test]
fn a_matvec_in_single_precision() {
    for a in [heat(12, 128.0), drift(12, 100.0).map(|value| f64::from(value as f32))] {
        bear_noise(&a, 1e-6, |x, y| {
            let row = |i| a.row(i).map(|(j, value)| value as f32 * x[j] as f32).sum::<f32>();
            y.iter_mut().enumerate().for_each(|(i, y)| *y = row(i).into());
        });
    }
}

#[test]
fn common_mistakes_in_a_matvec_are_named() {
    let a = heat(7, 30.0);
    let product = |x: &[f64], i| a.row(i).map(|(j, value)| value * x[j]).sum::<f64>();
    for method in METHODS {
        let run = |row: &dyn Fn(&[f64], usize, f64) -> f64| {
            let rows = |x: &[f64], y: &mut [f64]| y.iter_mut().enumerate().for_each(|(i, y)| *y = row(x, i, *y));
            Call::<f64>::new(a.n, 1).run(&mut plan_of(a.n, method, rows))
        };
        refused(run(&|x, i, old| if i == 48 { old } else { product(x, i) }), NotFinite, "y[48]");
        refused(run(&|x, i, old| old + product(x, i)), NotFinite, "unwritten");
        refused(run(&|x, i, _| product(x, i) + 3.0), Argument, "not linear");
    }
}

#[test]
fn any_matvec_may_fail_or_give_a_nan() {
    let (a, left) = (drift(6, 25.0), Cell::new(0u64));
    let call = Call::<f64>::new(a.n, 1);
    let exact = call.exact(&a);
    for (method, by_nan) in METHODS.into_iter().flat_map(|method| [(method, false), (method, true)]) {
        let matvec = |x: &[f64], y: &mut [f64]| {
            a.matvec(x, y);
            let due = left.replace(left.get().wrapping_sub(1)) == 0;
            y[7] = if due && by_nan { f64::NAN } else { y[7] };
            if due && !by_nan { Err(42) } else { Ok(()) }
        };
        for k in 0..call.run(&mut callback(&a, method, 0.0)).unwrap().1.matvecs {
            let mut plan = Plan::from_fn(a.n, matvec).unwrap();
            plan.set_method(method);
            left.set(k);
            let (kind, words) = if by_nan { (NotFinite, "NaN in y[7]") } else { (Callback, "returned 42") };
            refused(call.run(&mut plan), kind, words);
            assert!(by_nan || left.get() == u64::MAX, "{method:?} went on after matvec {k} failed");
            call.check(&mut plan, &exact, 1e-13);
        }
    }
}

#[test]
fn a_matvec_may_use_another_plan() {
    // The operator is exp(D), for a diagonal D.
    let rates: Vec<_> = (0..30).map(|i| f64::from(i) / 10.0).collect();
    let (d, call) = (diagonal(&rates), Call { v0: Some(vec![1.0; 30]), ..Call::new(30, 0).at(&[-1.0]) });
    let exact: Vec<_> = rates.iter().map(|rate| (-rate.exp()).exp()).collect();
    for method in METHODS {
        let mut inner = callback(&d, Method::Auto, 0.0);
        let nested = |x: &[f64], y: &mut [f64]| assert!(inner.apply(&[1.0], None, Some(x), &[], y).unwrap().accurate);
        call.check(&mut alone(plan_of(30, method, nested), method), &exact, 1e-12);
    }
}

#[test]
fn the_dense_method_names_the_column_that_is_not_finite() {
    let mut plan = plan_of(5, Method::Dense, |x: &[f64], y| {
        y.copy_from_slice(x);
        if x[3] == 1.0 {
            y[2] = f64::INFINITY;
        }
    });
    refused(Call::<f64>::new(5, 0).run(&mut plan), NotFinite, "y[2] for unit vector 3,");
}
