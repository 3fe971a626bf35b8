//! The same calls give the same bits, at any thread count.

use phimv::{Complex64, Method, Plan};

use crate::common::*;

/// Two calls, since the second starts from what the first has learnt.
fn at_any_thread_count<'a, T: Number>(call: &Call<T>, make: impl Fn() -> Plan<'a>) {
    let [one, others @ ..] = [1, 2, 5].map(|threads| {
        let mut plan = make();
        plan.set_threads(threads).unwrap();
        [(); 2].map(|()| call.run(&mut plan).unwrap())
    });
    assert!(others.iter().all(|other| *other == one), "{:?}", one[0].1);
}

#[test]
fn threads_change_no_bit() {
    let (a, small) = (drift(150, 12.0), drift(9, 300.0));
    let rotated = complex(&drift(110, 8.0), Complex64::new(0.6, 0.8));
    for method in ITERATIVE {
        let call = Call::<f64>::new(a.n, 2).at(&[0.5, 1.0]);
        at_any_thread_count(&call, || alone(built_in(&a, method, 1e-7), method));
        at_any_thread_count(&call, || alone(callback(&a, method, 1e-7), method));
        at_any_thread_count(&Call::<Complex64>::new(rotated.n, 1), || alone(built_in(&rotated, method, 1e-7), method));
    }
    at_any_thread_count(&Call::<f64>::new(small.n, 2), || alone(built_in(&small, Method::Dense, 0.0), Method::Dense));
}

#[test]
fn callbacks_stay_on_the_calling_thread() {
    let (a, caller) = (heat(150, 5.0), std::thread::current().id());
    let mut plan = plan_of(a.n, Method::Auto, |x, y| {
        assert_eq!(std::thread::current().id(), caller);
        a.matvec(x, y);
    });
    plan.set_threads(3).unwrap();
    assert!(Call::<f64>::new(a.n, 1).run(&mut plan).unwrap().1.matvecs > 0);
}

#[test]
fn plans_on_different_threads_do_not_disturb_each_other() {
    let a = drift(10, 300.0);
    let call = Call::<f64>::new(a.n, 2);
    let all = || METHODS.map(|method| call.run(&mut callback(&a, method, 0.0)).unwrap());
    let together = std::thread::scope(|scope| [(); 4].map(|()| scope.spawn(all)).map(|thread| thread.join().unwrap()));
    let alone = all();
    assert!(together.iter().all(|results| *results == alone));
}
