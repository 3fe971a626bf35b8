//! A new operator for an old plan.

use phimv::{Complex64, ErrorKind, Method, Plan};

use crate::common::*;

#[test]
fn each_method_follows_every_kind_of_change() {
    let entries: Vec<_> = (0..36).map(|i| -f64::from(i)).collect();
    // New values that differ a little and a lot, fewer entries, and other ones.
    let matrices = [
        heat(6, 40.0),
        heat(6, 40.1),
        drift(6, 300.0),
        diagonal(&entries),
        diagonal(&[2.0; 36]),
        line(36, [9.0, -20.0, 7.0]),
    ];
    let call = Call::new(36, 2);
    for (method, pattern) in
        METHODS.into_iter().flat_map(|method| [0b000000, 0b111111, 0b010010].map(|it| (method, it)))
    {
        let mut plan = built_in(&matrices[0], method, 1e-10);
        for (k, a) in matrices.iter().enumerate() {
            let source =
                if pattern >> k & 1 == 1 { callback(a, Method::Taylor, 0.1) } else { built_in(a, Method::Taylor, 0.1) };
            plan.set_operator(source).unwrap();
            call.check(&mut plan, &call.exact(a), 1e-10);
        }
        let (a, turned) = (complex(&matrices[0], Complex64::new(1.0, 1.0)), Call::new(36, 1));
        plan.set_operator(built_in(&a, method, 0.0)).unwrap();
        turned.check(&mut plan, &turned.exact(&a), 1e-10);
        refused(call.run(&mut plan), ErrorKind::Argument, "operator is complex");
    }
}

#[test]
fn the_spectrum_is_not_probed_again_after_a_small_change() {
    let (old, new, call) = (drift(20, 300.0), drift(20, 303.0), Call::new(400, 1));
    let mut plan = built_in(&old, Method::Chebyshev, 1e-8);
    let first = call.run(&mut plan).unwrap().1.matvecs;
    plan.set_operator(built_in(&new, Method::Auto, 0.0)).unwrap();
    assert!(call.check(&mut plan, &call.exact(&new), 1e-8).matvecs + 5 < first);
}

#[test]
fn the_symbolic_analysis_is_kept_for_new_values() {
    let (call, mut w) = (Call::new(400, 1), vec![0.0; 400]);
    let mut plan = built_in(&heat(20, 1e4), Method::Rational, 1e-8);
    call.run(&mut plan).unwrap();
    let mut allocations = |a| {
        plan.set_operator(built_in(&a, Method::Auto, 0.0)).unwrap();
        allocations_of(|| call.write(&mut plan, &mut w).unwrap())
    };
    let (same, other) = (allocations(heat(20, 1.1e4)), allocations(line(400, [2.5e3, -5e3, 2.5e3])));
    assert!(same < other, "{same} and {other}");
}

#[test]
fn an_operator_of_another_size_is_refused_and_the_old_one_stays() {
    let (a, call) = (heat(4, 10.0), Call::new(16, 1));
    let mut plan = built_in(&a, Method::Auto, 0.0);
    refused(plan.set_operator(Plan::from_diagonal(&[1.0; 15]).unwrap()), ErrorKind::Argument, "size 15");
    call.check(&mut plan, &call.exact(&a), 1e-14);
}
