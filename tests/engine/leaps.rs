//! Taylor makes several terms in one pass over memory where that is safe, and the result is the same.

use phimv::{Complex64, Method, Statistics};
use phimv_support::Csr;

use crate::common::*;

const N: usize = 300;

/// Rates that fill the segment up to `end` from near zero.
fn segment<T: Number>(end: T) -> Csr<T> {
    diagonal(&(0..N).map(|i| end * ((i + 1) as f64 / N as f64)).collect::<Vec<_>>())
}

/// Checks the call, and counts the matvecs whose input is the last one's output. Only a leap makes such bare powers.
fn bare_powers<T: Number>(a: &Csr<T>, call: &Call<T>, tol: f64, exact: &[T]) -> (u64, Statistics) {
    let (mut last, mut count) = (Vec::new(), 0);
    let mut plan = plan_of(a.n, Method::Taylor, |x, y| {
        count += u64::from(x == last);
        a.matvec(x, y);
        last = y.to_vec();
    });
    plan.set_tolerance(tol).unwrap();
    let statistics = call.check(&mut plan, exact, tol.max(1e-13));
    drop(plan);
    (count, statistics)
}

/// `exp` is the exponential of a number.
fn leaps_match_single_terms<T: Number>(end: T, exp: fn(T) -> T) {
    let (a, times) = (segment(end), [0.3, 0.35, 1.0]);
    let call = Call { v0: Some(vec![T::of(1.0); N]), ..Call::new(N, 0).at(&times) };
    let exact: Vec<_> = times.iter().flat_map(|&t| a.value.iter().map(move |&rate| exp(rate * t))).collect();
    let (bare, leapt) = bare_powers(&a, &call, 1e-8, &exact);
    // A built-in operator makes its terms singly.
    let single = call.check(&mut built_in(&a, Method::Taylor, 1e-8), &exact, 1e-8);
    assert!(2 * bare > leapt.matvecs, "{bare} bare powers with {leapt:?}");
    assert!(20 * leapt.matvecs <= 21 * single.matvecs, "{leapt:?} against {single:?}");
}

#[test]
fn most_terms_of_a_long_series_are_leapt_with_no_loss() {
    leaps_match_single_terms(-300.0, f64::exp);
    leaps_match_single_terms(-600.0, f64::exp);
    leaps_match_single_terms(Complex64::new(-600.0, 100.0), Complex64::exp);
}

#[test]
fn no_term_is_leapt_when_every_digit_is_wanted() {
    let (a, call) = (segment(-600.0), Call { v0: Some(vec![1.0; N]), ..Call::new(N, 0) });
    let exact: Vec<_> = a.value.iter().copied().map(f64::exp).collect();
    assert_eq!(bare_powers(&a, &call, 0.0, &exact).0, 0);
}

#[test]
fn an_operator_whose_powers_would_leave_the_range_loses_no_digits() {
    let exact: Vec<_> = segment(-600.0).value.into_iter().map(f64::exp).collect();
    for size in [2f64.powi(-300), 2f64.powi(300)] {
        let call = Call { v0: Some(vec![1.0; N]), ..Call::new(N, 0).at(&[1.0 / size]) };
        call.check_by(&segment(-600.0 * size), Method::Taylor, 1e-8, &exact, 1e-8);
    }
}
