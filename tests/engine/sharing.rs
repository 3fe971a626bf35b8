//! Work that need not be done is not.

use phimv::{Complex64, Method};

use crate::common::*;

#[test]
fn zero_columns_cost_nothing() {
    let a = drift(12, 80.0);
    let short = Call::<f64>::new(a.n, 1);
    let padded = Call { v: [short.v.clone(), vec![0.0; 5 * a.n]].concat(), ..short.clone() };
    let absent = Call { v0: None, ..short.clone() };
    let zero = Call { v0: Some(vec![0.0; a.n]), ..short.clone() };
    for method in METHODS {
        let run = |call: &Call<f64>| call.run(&mut callback(&a, method, 1e-9)).unwrap();
        assert_by(method, run(&short).1);
        assert_eq!(run(&short), run(&padded));
        assert_eq!(run(&absent), run(&zero));
    }
}

#[test]
fn zero_vectors_a_zero_time_and_no_outputs_need_no_matvec() {
    let call = Call::<f64>::new(50, 0);
    for method in METHODS {
        let mut plan = plan_of::<f64>(50, method, |_, _| panic!("a matvec"));
        Call { v0: Some(vec![0.0; 50]), v: vec![0.0; 100], ..call.clone() }.check(&mut plan, &[0.0; 50], 0.0);
        call.clone().at(&[0.0]).check(&mut plan, call.v0.as_ref().unwrap(), 0.0);
        call.clone().at(&[]).check(&mut plan, &[], 0.0);
    }
}

#[test]
fn outputs_on_one_trajectory_share_their_matvecs() {
    let a = drift(12, 80.0);
    let last = Call::<f64>::new(a.n, 3);
    let all = last.clone().at(&[0.5, 1.0, 1.0 / 3.0, 0.5, 5.0 / 6.0, 1.0]);
    let exact = all.exact(&a);
    for method in ITERATIVE {
        let single = last.run(&mut callback(&a, method, 1e-9)).unwrap().1.matvecs;
        let together = all.check_by(&a, method, 1e-9, &exact, 1e-9).matvecs;
        assert!(4 * together <= 5 * single, "{method:?}: {together} matvecs for six outputs, {single} for the last");
    }
}

#[test]
fn hundreds_of_outputs_take_less_than_a_matvec_each() {
    let rates: Vec<_> = (1..=100).map(|k| -0.3 * f64::from(k)).collect();
    // Out of order, and with one time a hundred times over.
    let times: Vec<_> = (0..600).map(|i| f64::from(i * 7 % 600 + 1) / 600.0).chain([0.5; 100]).collect();
    let call = Call { v0: Some(vec![1.0; 100]), v: vec![1.0; 100], ..Call::new(100, 1).at(&times) };
    let column = |&t: &f64| rates.iter().map(move |rate| (rate * t).exp() + (rate * t).exp_m1() / rate);
    let exact: Vec<_> = times.iter().flat_map(column).collect();
    for method in [Method::Auto, Method::Taylor, Method::Chebyshev, Method::Krylov] {
        let statistics = call.check_by(&diagonal(&rates), method, 1e-9, &exact, 1e-9);
        assert!(statistics.matvecs < 700, "{statistics:?}");
    }
}

#[test]
fn krylov_ends_at_once_in_an_invariant_subspace() {
    let rates: Vec<_> = (0..3000).map(|i| [-1.0, -300.0, -1e5][i % 3]).collect();
    let call = Call { v0: Some(vec![1.0; 3000]), ..Call::new(3000, 0) };
    let exact: Vec<_> = rates.iter().copied().map(f64::exp).collect();
    for method in [Method::Auto, Method::Krylov] {
        let statistics = call.check_by(&diagonal(&rates), method, 1e-8, &exact, 1e-8);
        assert!(statistics.matvecs <= 12, "{statistics:?}");
    }
}

#[test]
fn a_mild_call_does_not_pay_for_the_full_probe() {
    let a = drift(20, 1.0);
    let (call, mut plan) = (Call::<f64>::new(a.n, 1), callback(&a, Method::Auto, 1e-8));
    let [first, second] = [(); 2].map(|()| call.check(&mut plan, &call.exact(&a), 1e-8).matvecs);
    assert!(first <= second + 4 && second <= 14, "{first} matvecs, and then {second}");
}

#[test]
fn the_dense_method_keeps_its_matrices() {
    let a = heat(6, 1e4);
    let (call, mut plan) = (Call::<f64>::new(a.n, 2).at(&[1.0, 0.3]), callback(&a, Method::Dense, 1e-11));
    let work = [(); 2].map(|()| assert_by(Method::Dense, call.check(&mut plan, &call.exact(&a), 1e-11)).matvecs);
    // One matvec tells whether the operator is still the same.
    assert_eq!(work, [a.n as u64 + 1, 1]);
}

#[test]
fn the_dense_method_keeps_the_matrices_of_several_times() {
    let (a, reports) = (heat(14, 3e3), std::cell::Cell::new(0));
    let mut plan = alone(callback(&a, Method::Dense, 1e-8), Method::Dense);
    plan.set_progress(|_| reports.replace(reports.get() + 1) < u32::MAX).unwrap();
    let [first, second, first_again, second_again] = [1.0, 0.3, 1.0, 0.3].map(|t| {
        Call::<f64>::new(a.n, 1).at(&[t]).run(&mut plan).unwrap();
        reports.take()
    });
    // Progress is reported at the start of a call, and then only after work.
    assert!(first > 1 && second > 1, "{first} and {second} reports");
    assert_eq!([first_again, second_again], [1, 1]);
}

#[test]
fn a_thousand_outputs_do_not_make_a_wave_start_again() {
    let a = diagonal(&(-25..25).map(|k| Complex64::new(0.0, 80.0 * f64::from(k) + 40.0)).collect::<Vec<_>>());
    let times: Vec<_> = (1..=1000).map(|i| f64::from(i) / 1000.0).collect();
    let last = Call { v0: Some(vec![Complex64::ONE; a.n]), ..Call::new(a.n, 0) };
    let exact: Vec<_> = times.iter().flat_map(|t| a.value.iter().map(move |rate| (rate * t).exp())).collect();
    let single = last.run(&mut callback(&a, Method::Chebyshev, 1e-8)).unwrap().1.matvecs;
    let together = last.at(&times).check_by(&a, Method::Chebyshev, 1e-8, &exact, 1e-8).matvecs;
    assert!(together <= 2 * single, "{together} matvecs for all outputs, {single} for the last");
}
