//! A right hint saves work. A wrong hint or a stale plan costs time, never accuracy.

use std::cell::Cell;

use phimv::{Complex64, ErrorKind, Method};
use phimv_support::{Csr, workloads};

use crate::common::*;

#[test]
fn right_bounds_save_the_probe() {
    let a = heat(30, 600.0);
    let call = Call::<f64>::new(a.n, 1);
    let (exact, mut told) = (call.exact(&a), callback(&a, Method::Chebyshev, 1e-8));
    told.set_spectral_bounds(-600.0, 0.0, 0.0, 0.0).unwrap();
    let [first, second] = [(); 2].map(|()| call.check(&mut told, &exact, 1e-8).matvecs);
    let untold = call.check(&mut callback(&a, Method::Chebyshev, 1e-8), &exact, 1e-8).matvecs;
    assert!(first <= second + 4 && first + 8 < untold, "{first}, then {second}; {untold} without bounds");
}

#[test]
fn wrong_bounds_cost_no_accuracy() {
    let wrong = [
        [-20.0, 0.0, 0.0, 0.0],
        [-190.0, 0.0, 0.0, 0.0],
        [0.0, 0.0, 0.0, 0.0],
        [0.0, 200.0, 0.0, 0.0],
        [0.0, 0.0, -200.0, 200.0],
        [-200.0, -150.0, 0.0, 0.0],
        [-5e3, -4e3, -1.0, 1.0],
        [-1e4, 1e3, -1e3, 1e3],
        [-1e300, 1e300, -1e300, 1e300],
    ];
    for (a, p) in [(heat(12, 200.0), 0), (drift(12, 200.0), 2)] {
        let call = Call::<f64>::new(a.n, p);
        let exact = call.exact(&a);
        for (method, [left, right, low, high]) in ITERATIVE.into_iter().flat_map(|m| wrong.map(|bounds| (m, bounds))) {
            println!("{method:?} within {:?}", [left, right, low, high]);
            let mut plan = callback(&a, method, 1e-9);
            plan.set_spectral_bounds(left, right, low, high).unwrap();
            plan.set_max_matvecs(100_000);
            assert_by(method, call.check(&mut plan, &exact, 1e-9));
        }
    }
}

#[test]
fn an_operator_may_change_whether_or_not_the_plan_is_told() {
    let spiked = Csr::from_rows(100, |i| {
        heat(10, 30.0).row(i).chain([(i, if i == 37 { -900.0 } else { 0.0 })]).collect::<Vec<_>>()
    });
    let rotation = workloads::stencil(10, [1.0, 0.0, -1.0]).with_norm(60.0);
    let growth = heat(10, 8.0).map(|value| -value);
    let operators =
        [heat(10, 30.0), spiked, heat(10, 31.0), heat(10, 900.0), rotation, heat(10, 0.01), drift(10, 99.0), growth];
    let (call, now) = (Call::<f64>::new(100, 1), Cell::new(0));
    let exact = operators.each_ref().map(|a| call.exact(a));
    for (method, told) in WITHOUT_SOLVES.into_iter().flat_map(|method| [(method, true), (method, false)]) {
        let mut plan = plan_of(100, method, |x, y| operators[now.get()].matvec(x, y));
        plan.set_tolerance(1e-9).unwrap();
        plan.set_max_matvecs(20_000);
        for (k, exact) in exact.iter().enumerate() {
            println!("{method:?}, told: {told}, operator {k}");
            now.set(k);
            if told {
                plan.operator_changed();
            }
            assert_by(method, call.check(&mut plan, exact, 1e-9));
        }
    }
}

#[test]
fn a_stale_estimate_is_no_reason_to_refuse() {
    let (a, scale) = (heat(40, 20.0), Cell::new(1.0));
    let call = Call::<f64>::new(a.n, 1);
    let exact = call.exact(&a);
    for (method, before) in ITERATIVE.into_iter().flat_map(|method| [(method, 1e25), (method, 1e200), (method, 80.0)]) {
        let mut plan = plan_of(a.n, method, |x, y| {
            a.matvec(x, y);
            y.iter_mut().for_each(|y| *y *= scale.get());
        });
        scale.set(before);
        plan.set_max_matvecs(150);
        refused(call.run(&mut plan), ErrorKind::WorkLimit, "limit");
        scale.set(1.0);
        call.check(&mut plan, &exact, 1e-13);
    }
}

#[test]
fn after_a_small_change_the_old_estimate_is_the_starting_point() {
    let (operators, now) = ([heat(30, 500.0), heat(30, 540.0)], Cell::new(0));
    let call = Call::<f64>::new(900, 1);
    let (exact, mut plan) =
        (call.exact(&operators[1]), plan_of(900, Method::Chebyshev, |x, y| operators[now.get()].matvec(x, y)));
    plan.set_tolerance(1e-8).unwrap();
    call.run(&mut plan).unwrap();
    now.set(1);
    plan.operator_changed();
    let [told, again] = [(); 2].map(|()| call.check(&mut plan, &exact, 1e-8).matvecs);
    assert_eq!(told, again + 1);
}

#[test]
fn a_dear_matvec_makes_auto_take_fewer() {
    // A few far eigenvalues stretch the Chebyshev ellipse, but cost Krylov only a step each.
    let rates: Vec<_> =
        (0..2000).map(|i| if i < 2 { -600.0 * f64::from(i + 1) } else { -0.05 * f64::from(i) }).collect();
    let a = complex(&diagonal(&rates), Complex64::ONE);
    let call = Call { v0: Some(vec![Complex64::ONE; a.n]), ..Call::new(a.n, 0) };
    let exact: Vec<_> = rates.iter().map(|rate| rate.exp().into()).collect();
    let [cheap, dear] = [0.01, 1e5].map(|cost| {
        let mut plan = callback(&a, Method::Auto, 1e-8);
        plan.set_matvec_cost(cost).unwrap();
        call.check(&mut plan, &exact, 1e-8)
    });
    assert!(dear.matvecs < cheap.matvecs, "{dear:?} against {cheap:?}");
}
