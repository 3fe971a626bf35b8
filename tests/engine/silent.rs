//! Inputs on which an estimate is easily blind. The result must be right, and flagged only if the problem is at fault.

use std::cell::Cell;

use phimv::{Complex64, ErrorKind, Method, Plan, phi_matrices};
use phimv_support::{Csr, UNIT_ROUNDOFF, relative_error};

use crate::common::*;

const LONG_TIMES: [f64; 5] = [1e13, 3e15, 1e17, 1e19, 1e40];

/// Generators of Markov chains, column-major, with their stationary distributions.
fn chains() -> [(Vec<f64>, Vec<f64>); 3] {
    // The rates of the last are not dyadic, so that its columns add up to zero only but for rounding.
    let (a, b, c) = (0.1, 0.7, 0.3);
    let weights = [1.0 / a, 1.0 / b, 1.0 / c];
    let total: f64 = weights.iter().sum();
    [
        (vec![-1.0, 1.0, 2.0, -2.0], vec![2.0 / 3.0, 1.0 / 3.0]),
        (vec![-1e-6, 1e-6, 5.0, -5.0], vec![5.0 / (5.0 + 1e-6), 1e-6 / (5.0 + 1e-6)]),
        (vec![-a, a, 0.0, 0.0, -b, b, c, 0.0, -c], weights.map(|weight| weight / total).to_vec()),
    ]
}

fn first_state(n: usize, t: f64) -> Call<f64> {
    Call { v0: Some((0..n).map(|i| f64::from(i == 0)).collect()), ..Call::new(n, 0).at(&[t]) }
}

#[test]
fn a_chain_long_after_it_has_settled_gives_its_stationary_distribution() {
    for ((a, stationary), t) in chains().iter().flat_map(|chain| LONG_TIMES.map(|t| (chain, t))) {
        let n = stationary.len();
        for method in [Method::Auto, Method::Dense] {
            let (w, statistics) = first_state(n, t).run(&mut built_in(&Csr::from_dense(n, a), method, 0.0)).unwrap();
            assert!(relative_error(&w, stationary) < 1e-13, "{w:?} at t = {t:e} with {statistics:?}");
        }
        let (scaled, mut phi): (Vec<_>, _) = (a.iter().map(|a| a * t).collect(), vec![0.0; 2 * n * n]);
        phi_matrices(n, &scaled, 1, &mut phi).unwrap();
        // φ_1 has the same limit, which it nears as 1 / t.
        assert!(phi.chunks(n).all(|column| relative_error(column, stationary) < 1e-12), "{phi:?} at t = {t:e}");
    }
}

/// One rounding in the first entry makes the chain lose mass, at 2/3 of that rate. No estimate may be far below that.
#[test]
fn the_estimate_for_a_conserved_mode_is_that_of_its_conditioning() {
    // A change of sign hides the mode from a perturbation that is merely positive.
    for a in [[-1.0, 1.0, 2.0, -2.0], [-1.0, -1.0, -2.0, -2.0]] {
        for t in [1e6, 1e9, 1e11, 1e13, 1e17, 1e19] {
            let loss = -(-2.0 / 3.0 * UNIT_ROUNDOFF * t).exp_m1();
            for method in [Method::Auto, Method::Krylov, Method::Dense] {
                let mut plan = built_in(&Csr::from_dense(2, &a), method, 0.0);
                plan.forbid_hand_over();
                let estimate = first_state(2, t).run(&mut plan).unwrap().1.error_estimate;
                assert!(estimate >= loss && (t > 1e13 || estimate < 100.0 * loss), "{method:?}: {estimate:e} at {t:e}");
            }
            let estimate = phi_matrices(2, &a.map(|a| a * t), 0, &mut [0.0; 4]).unwrap();
            assert!(estimate >= loss, "{estimate:e} at {t:e}");
        }
    }
}

#[test]
fn a_rotation_by_an_angle_beyond_the_precision_is_flagged() {
    let a = Csr::from_dense(2, &[0.0, 1.0, -1.0, 0.0]);
    for (method, t) in [Method::Auto, Method::Dense].into_iter().flat_map(|method| LONG_TIMES.map(|t| (method, t))) {
        let (w, statistics) = first_state(2, t).run(&mut built_in(&a, method, 0.0)).unwrap();
        let error = relative_error(&w, &[t.cos(), t.sin()]);
        assert!(
            !statistics.accurate && statistics.error_estimate >= error.min(1.0) / 10.0,
            "{w:?} with {statistics:?}"
        );
    }
}

/// Slow entries that are exact keep their digits, however large the fast ones are.
#[test]
fn a_stiff_decay_chain_is_not_flagged() {
    let (fast, slow) = (1e18, 0.5f64);
    let a = Csr::from_dense(3, &[-fast, fast, 0.0, 0.0, -slow, slow, 0.0, 0.0, 0.0]);
    for method in [Method::Auto, Method::Dense] {
        first_state(3, 1.0).check(&mut built_in(&a, method, 0.0), &[0.0, (-slow).exp(), -(-slow).exp_m1()], 1e-14);
    }
}

/// exp(A) v for a diagonal A, where an entry of exp(A) may overflow.
fn grown(rates: &[f64], v: &[f64]) -> Vec<f64> {
    rates.iter().zip(v).map(|(rate, v)| v * (rate / 2.0).exp() * (rate / 2.0).exp()).collect()
}

#[test]
fn a_tiny_entry_that_grows_is_kept() {
    let cases: [(&[f64], &[f64]); 4] = [
        (&[0.0, 400.0], &[1.0, 1e-160]),
        (&[0.0, 690.0], &[1.0, 1e-295]),
        // The large entry is at the centre of the spectrum, where a shifted series has no terms.
        (&[-400.0, 0.0, 400.0], &[0.0, 1.0, 1e-170]),
        // Only the decay of the other makes it count.
        (&[-500.0, 0.0], &[1.0, 1e-200]),
    ];
    for ((rates, v), method) in cases.into_iter().flat_map(|case| METHODS.map(|method| (case, method))) {
        println!("{method:?} on {rates:?}");
        let call = Call { v0: Some(v.to_vec()), ..Call::new(v.len(), 0) };
        call.check(&mut callback(&diagonal(rates), method, 0.0), &grown(rates, v), 1e-11);
    }
}

#[test]
fn a_tiny_forcing_that_grows_is_kept() {
    let call = Call { v0: Some(vec![1.0, 0.0]), v: vec![0.0, 1e-160], ..Call::new(2, 1) };
    for method in METHODS {
        call.check(&mut callback(&diagonal(&[0.0, 400.0]), method, 0.0), &[1.0, 1e-160 * 400f64.exp() / 400.0], 1e-11);
    }
}

#[test]
fn an_entry_below_the_range_of_the_others_is_flagged_if_it_could_count() {
    let (rates, v) = ([0.0, 1400.0], [1e300, 1e-300]);
    for method in METHODS {
        match (Call { v0: Some(v.to_vec()), ..Call::new(2, 0) }).run(&mut callback(&diagonal(&rates), method, 0.0)) {
            Ok((w, statistics)) => assert!(!statistics.accurate || relative_error(&w, &grown(&rates, &v)) < 1e-8),
            refusal => refused(refusal, ErrorKind::Overflow, "column 0"),
        }
    }
}

#[test]
fn a_small_unstable_mode_is_resolved() {
    let shapes =
        [(50, 10.0, 36.0, 1e-12), (50, 1e4, 36.0, 1e-12), (2000, 300.0, 100.0, 1e-30), (2000, 10.0, 15.0, 1e-6)];
    for (n, width, rate, share) in shapes {
        let rates: Vec<_> = (1..n).map(|i| -width * (i - 1) as f64 / (n - 2) as f64).chain([rate]).collect();
        // A smooth vector lets Krylov converge before the mode has shown.
        for fall in [0.0, 1.0] {
            let v: Vec<_> = (1..n).map(|i| (-fall * i as f64).exp()).chain([share]).collect();
            let call = Call { v0: Some(v.clone()), ..Call::new(n, 0) };
            for method in ITERATIVE {
                println!("{method:?}, n = {n}, width {width}, fall {fall}");
                call.check(&mut callback(&diagonal(&rates), method, 1e-8), &grown(&rates, &v), 1e-8);
            }
            let a = diagonal(&rates);
            let mut alone = callback(&a, Method::Krylov, 1e-8);
            alone.forbid_hand_over();
            if let Ok((w, statistics)) = call.run(&mut alone) {
                assert!(!statistics.accurate || relative_error(&w, &grown(&rates, &v)) <= 1e-8, "{statistics:?}");
            }
        }
    }
}

#[test]
fn bounds_that_leave_out_an_unstable_mode_are_not_believed() {
    let rates: Vec<_> = (0..999).map(|i| -f64::from(i) / 100.0).chain([80.0]).collect();
    let v: Vec<_> = (0..1000).map(|i| if i < 999 { 1.0 } else { 1e-32 }).collect();
    let (a, call) = (diagonal(&rates), Call { v0: Some(v.clone()), ..Call::new(1000, 0) });
    for method in ITERATIVE {
        let mut plan = callback(&a, method, 1e-8);
        plan.set_spectral_bounds(-10.0, 0.0, 0.0, 0.0).unwrap();
        call.check(&mut plan, &grown(&rates, &v), 1e-8);
    }
}

#[test]
fn noise_that_starts_or_ends_is_noticed() {
    let (a, rounded) = (line(200, [1.0, -2.0, 1.0]), Cell::new(false));
    let call = Call::<f64>::new(a.n, 0).at(&[5.0]);
    let exact = call.exact(&a);
    for (method, told) in METHODS.into_iter().flat_map(|method| [(method, true), (method, false)]) {
        let mut plan = plan_of(a.n, method, |x, y: &mut [f64]| {
            a.matvec(x, y);
            y.iter_mut().filter(|_| rounded.get()).for_each(|y| *y = f64::from(*y as f32));
        });
        plan.set_tolerance(1e-12).unwrap();
        let change = |plan: &mut Plan, noisy| {
            rounded.set(noisy);
            if told {
                plan.operator_changed();
            }
        };
        change(&mut plan, false);
        call.check(&mut plan, &exact, 1e-12);
        change(&mut plan, true);
        let (w, statistics) = call.run(&mut plan).unwrap();
        let error = relative_error(&w, &exact);
        assert!(
            !statistics.accurate && error <= statistics.error_estimate && error < 1e-6,
            "{error:e}: {statistics:?}"
        );
        change(&mut plan, false);
        call.check(&mut plan, &exact, 1e-12);
    }
}

#[test]
fn a_result_that_underflows_costs_no_more_for_a_larger_norm() {
    for rate in [-1e5, -1e7] {
        let call = Call { v0: Some(vec![0.0, 1.0]), ..Call::new(2, 0) };
        let a = diagonal(&[-1.0, rate]);
        assert!(call.check(&mut callback(&a, Method::Auto, 0.0), &[0.0; 2], 0.0).matvecs <= 20);
        // A series must follow the solution down by e^-780, and then once more to see that no slow mode is left.
        let statistics = call.check(&mut callback(&a, Method::Taylor, 0.0), &[0.0; 2], 0.0);
        assert!(statistics.matvecs <= 15_000, "{statistics:?}");
    }
}

/// The probe cannot tell the slowest rate from zero, so it is measured, once.
#[test]
fn krylov_is_trusted_on_a_solution_that_decays_with_its_errors() {
    let rates: Vec<_> = (0..2000).map(|i| -60.0 - 10.0 * f64::from(i)).collect();
    let (a, call) = (diagonal(&rates), Call { v0: Some(vec![1.0; 2000]), ..Call::new(2000, 0) });
    let mut plan = callback(&a, Method::Krylov, 1e-8);
    plan.forbid_hand_over();
    let [first, second] = [(); 2].map(|()| call.check(&mut plan, &grown(&rates, &[1.0; 2000]), 1e-8).matvecs);
    assert!(2 * second < first, "{first} and then {second} matvecs");
}

#[test]
fn a_slow_mode_that_the_vector_hides_is_found_by_that_measurement() {
    let rates: Vec<_> = (0..2000).map(|i| if i == 0 { -1.0 } else { -60.0 - 10.0 * f64::from(i) }).collect();
    let v: Vec<_> = (0..2000).map(|i| if i == 0 { 1e-28 } else { 1.0 }).collect();
    let call = Call { v0: Some(v.clone()), ..Call::new(2000, 0) };
    for method in ITERATIVE {
        call.check(&mut callback(&diagonal(&rates), method, 1e-8), &grown(&rates, &v), 1e-8);
    }
}

#[test]
fn early_outputs_are_formed_before_the_solution_vanishes() {
    let a = diagonal(&[Complex64::new(-1.0, 0.0), Complex64::new(-1e5, 3e4)]);
    let call = Call { v0: Some(vec![0.0.into(), 1.0.into()]), ..Call::new(2, 0).at(&[1e-3, 7e-3, 1.0]) };
    let exact: Vec<_> = call.t.iter().flat_map(|t: &Complex64| [0.0.into(), (t * a.value[1]).exp()]).collect();
    call.check(&mut callback(&a, Method::Taylor, 1e-9), &exact, 1e-9);
}
