//! Results that are known exactly.

use std::f64::consts::PI;

use phimv::{Complex64, ErrorKind, MAX_P, Method};
use phimv_support::Csr;

use crate::common::*;

#[test]
fn a_scalar_gives_the_phi_functions() {
    for (method, z) in METHODS.into_iter().flat_map(|method| [-40.0, -2.5, 3.0, 30.0f64].map(|z| (method, z))) {
        let (phi_1, a) = (z.exp_m1() / z, diagonal(&[z]));
        for (j, exact) in [z.exp(), phi_1, (phi_1 - 1.0) / z].into_iter().enumerate() {
            let v = (1..=2).map(|k| f64::from(k == j)).collect();
            let call = Call { t: vec![1.0], alpha: None, v0: (j == 0).then(|| vec![1.0]), v };
            call.check_both_ways(&a, method, 0.0, &[exact], 3e-14);
        }
    }
}

#[test]
fn sine_modes_decay_at_their_own_rates() {
    let n = 150;
    let angle = |k: usize| PI * k as f64 / (n + 1) as f64;
    let state = |t: f64| {
        let mode = move |k, i| (-4.0 * (angle(k) / 2.0).sin().powi(2) * t).exp() * angle(k * i % (2 * n + 2)).sin();
        (1..=n).map(move |i| mode(1, i) + mode(9, i) + mode(140, i))
    };
    let (a, times) = (line(n, [1.0, -2.0, 1.0]), [0.1, 3.0, 200.0]);
    let call = Call { v0: Some(state(0.0).collect()), ..Call::new(n, 0).at(&times) };
    for method in METHODS {
        call.check_both_ways(&a, method, 0.0, &times.into_iter().flat_map(state).collect::<Vec<_>>(), 5e-13);
    }
}

#[test]
fn rotations_keep_their_phase_forwards_and_backwards() {
    let a = Csr::from_rows(60, |i| [(i ^ 1, (i / 2) as f64 * if i % 2 == 0 { -1.0 } else { 1.0 })]);
    let state = |t: f64| (0..30).flat_map(move |k| [(f64::from(k) * t).cos(), (f64::from(k) * t).sin()]);
    let call = Call { v0: Some(state(0.0).collect()), ..Call::new(60, 0).at(&[4.0, -4.0]) };
    for method in METHODS {
        call.check_both_ways(&a, method, 0.0, &state(4.0).chain(state(-4.0)).collect::<Vec<_>>(), 3e-13);
    }
}

#[test]
fn a_jordan_block_gives_poisson_weights() {
    let (n, t) = (80, 12.0f64);
    let a = line(n, [1.0, -1.0, 0.0]);
    let weights = (1..n).scan((-t).exp(), |weight, k| Some(std::mem::replace(weight, *weight * t / k as f64)));
    let exact: Vec<_> = weights.chain([0.0]).collect();
    let call = Call { v0: Some((0..n).map(|i| f64::from(i == 0)).collect()), ..Call::new(n, 0).at(&[t]) };
    for method in METHODS {
        call.check(&mut callback(&a, method, 0.0), &exact, 1e-13);
        call.check(&mut alone(callback(&a, method, 1e-10), method), &exact, 1e-10);
    }
}

#[test]
fn with_a_zero_operator_or_time_the_sum_is_that_of_the_exponential_series() {
    let (n, alpha) = (3, 2.5f64);
    for (method, (entry, t)) in METHODS.into_iter().flat_map(|method| [(method, (0.0, 9.0)), (method, (9.0, 0.0))]) {
        let call = Call { t: vec![t], alpha: Some(vec![alpha]), v0: Some(vec![1.0; n]), v: vec![1.0; n * MAX_P] };
        let (a, exact) = (diagonal(&[entry; 3]), [alpha.exp(); 3]);
        match method {
            // It must hand over at so large a p.
            Method::Rational => call.check(&mut callback(&a, method, 0.0), &exact, 1e-14),
            _ => call.check_both_ways(&a, method, 0.0, &exact, 1e-14),
        };
    }
}

#[test]
fn a_real_operator_takes_an_imaginary_time() {
    let levels: Vec<_> = (0..50).map(|k| 100.0 + f64::from(k)).collect();
    let call = Call { t: vec![Complex64::new(0.0, -0.5)], v0: Some(vec![Complex64::ONE; 50]), ..Call::new(50, 0) };
    let exact: Vec<_> = levels.iter().map(|level| Complex64::cis(-0.5 * level)).collect();
    for method in METHODS {
        call.check_both_ways(&diagonal(&levels), method, 0.0, &exact, 2e-13);
    }
}

#[test]
fn the_whole_range_of_a_double_is_used() {
    for method in METHODS {
        let run = |rate: f64, size| (diagonal(&[rate; 2]), Call { v0: Some(vec![size; 2]), ..Call::new(2, 0) });
        for (rate, size) in [(700.0f64, 1e-300), (-700.0, 1e300), (1.0, 1e307), (1.0, 1e-307)] {
            let (a, call) = run(rate, size);
            call.check_both_ways(&a, method, 0.0, &[rate.exp() * size; 2], 1e-12);
        }
        let (a, call) = run(-2000.0, 1.0);
        call.check_both_ways(&a, method, 0.0, &[0.0; 2], 0.0);
        let (a, call) = run(720.0, 1.0);
        refused(call.run(&mut callback(&a, method, 0.0)), ErrorKind::Overflow, "column 0");
    }
}

#[test]
fn a_small_vector_may_decay_to_nothing() {
    let (a, call) = (diagonal(&[-1e4, -3e4]), Call { v0: Some(vec![1e-40; 2]), ..Call::new(2, 0) });
    for method in METHODS {
        call.check_both_ways(&a, method, 0.0, &[0.0; 2], 0.0);
    }
}

#[test]
fn absurd_rates_of_a_scalar_give_zero_or_a_refusal() {
    let times = [0.012, 1e-3];
    for method in METHODS {
        let outcome = Call::<f64>::new(1, 0).at(&times).run(&mut callback(&diagonal(&[-6e49]), method, 0.0));
        match outcome {
            Ok((w, _)) => assert_eq!(w, [0.0; 2]),
            refusal => refused(refusal, ErrorKind::WorkLimit, "limit"),
        }
    }
}

#[test]
fn a_tiny_forcing_is_what_remains_after_a_long_decay() {
    let (a, call) = (diagonal(&[-3e3, -4e3]), Call { v0: Some(vec![1.0; 2]), v: vec![1e-170; 2], ..Call::new(2, 1) });
    for method in METHODS {
        call.check(&mut callback(&a, method, 1e-10), &[1e-170 / 3e3, 1e-170 / 4e3], 1e-10);
    }
}

#[test]
fn a_rotation_can_make_a_part_overflow() {
    let a = diagonal(&[Complex64::new(0.0, 40.25 * PI); 2]);
    let call = Call { v0: Some(vec![Complex64::new(1.5e308, 1.5e308); 2]), ..Call::new(2, 0) };
    for method in METHODS {
        refused(call.run(&mut callback(&a, method, 0.0)), ErrorKind::Overflow, "column 0");
    }
}
