//! Mass matrices: regular and singular, as matrices and as callbacks.

use phimv::{Complex64, ErrorKind, Method, Plan};
use phimv_support::Csr;

use crate::common::*;
use crate::rod::Rod;

fn matrices<T: Number>(a: &Csr<T>, m: &Csr<T>, tol: f64) -> Plan<'static> {
    let mut plan = built_in(a, Method::Auto, tol);
    plan.set_mass(Some(built_in(m, Method::Auto, 0.0))).unwrap();
    plan
}

/// With no solver but the library's own iteration.
fn callbacks<'a>(a: &'a Csr<f64>, m: &'a Csr<f64>, tol: f64) -> Plan<'a> {
    let mut plan = callback(a, Method::Auto, tol);
    plan.set_mass(Some(callback(m, Method::Auto, 0.0))).unwrap();
    plan
}

#[test]
fn steps_from_mild_to_stiff() {
    for (conductance, p) in [1e-6, 0.3, 30.0, 1e4].into_iter().flat_map(|size| [0, 1, 4].map(|p| (size, p))) {
        let (rod, call) = (Rod::consistent(150, conductance), Call::new(150, p).at(&[0.5, 1.0]));
        let mut with_solver = callbacks(&rod.a, &rod.m, 1e-9);
        let solve = |gamma, _, b: &[f64], x: &mut [f64]| {
            rod.solve(gamma, b, x);
            Ok(())
        };
        with_solver.set_solve(solve).unwrap();
        for mut plan in [matrices(&rod.a, &rod.m, 1e-9), callbacks(&rod.a, &rod.m, 1e-9), with_solver] {
            assert_eq!(call.check(&mut plan, &rod.exact(&call), 1e-9).method, Method::Rational);
        }
    }
}

#[test]
fn a_long_decay_over_several_steps_is_not_flagged() {
    let (rod, call) = (Rod::consistent(100, 4e4), Call::new(100, 0).at(&[1e-4, 1e-2, 1.0]));
    call.check(&mut matrices(&rod.a, &rod.m, 1e-8), &rod.exact(&call), 1e-8);
}

#[test]
fn a_wave_in_unscaled_variables_is_not_taken_to_grow() {
    // M u' = M v and M v' = A u, from a sum of sine modes at rest.
    const N: usize = 200;
    let rod = Rod::consistent(N, 2500.0);
    let shifted =
        |matrix: &Csr<f64>, i: usize, by: usize| matrix.row(i % N).map(|(j, x)| (j + by, x)).collect::<Vec<_>>();
    let a = Csr::from_rows(2 * N, |i| if i < N { shifted(&rod.m, i, N) } else { shifted(&rod.a, i, 0) });
    let m = Csr::from_rows(2 * N, |i| shifted(&rod.m, i, i / N * N));
    let at = |t: f64| {
        let mut state = vec![0.0; 2 * N];
        for (k, i) in (1..30).flat_map(|k| (0..N).map(move |i| (f64::from(k), i))) {
            let angle = std::f64::consts::PI * k / (N + 1) as f64;
            let square = 4.0 * (angle / 2.0).sin().powi(2);
            let (frequency, height) =
                ((2500.0 * square / (1.0 - square / 8.0)).sqrt(), (angle * (i + 1) as f64).sin() / k.powi(3));
            state[i] += height * (frequency * t).cos();
            state[N + i] -= height * frequency * (frequency * t).sin();
        }
        state
    };
    Call { v0: Some(at(0.0)), ..Call::new(2 * N, 0) }.check(&mut matrices(&a, &m, 1e-7), &at(1.0), 1e-7);
}

#[test]
fn the_units_of_the_equation_do_not_matter() {
    let (rod, call) = (Rod::consistent(80, 500.0), Call::new(80, 2));
    for unit in [1e-150, -1e-9, 1e150] {
        let [a, m] = [&rod.a, &rod.m].map(|matrix| matrix.clone().map(|x| x * unit));
        let scaled = Call { v: call.v.iter().map(|v| v * unit).collect(), ..call.clone() };
        scaled.check(&mut matrices(&a, &m, 1e-10), &rod.exact(&call), 1e-10);
    }
}

#[test]
fn loads_are_solved_for_at_time_zero_and_a_mass_can_be_removed() {
    let rod = Rod::consistent(40, 10.0);
    let call = Call { alpha: Some(vec![0.0, 0.7]), ..Call::new(40, 2).at(&[0.0, 0.0]) };
    let mut plan = matrices(&rod.a, &rod.m, 1e-11);
    call.check(&mut plan, &rod.exact(&call), 1e-11);
    plan.set_mass(None).unwrap();
    let call = Call::new(40, 2);
    call.check(&mut plan, &call.exact(&rod.a), 1e-11);
}

#[test]
fn a_method_that_takes_no_mass_hands_over() {
    let (rod, call) = (Rod::consistent(40, 10.0), Call::new(40, 1));
    for method in METHODS {
        let mut plan = matrices(&rod.a, &rod.m, 1e-10);
        plan.set_method(method);
        plan.set_scaling(3.0, None).unwrap();
        call.check(&mut plan, &rod.exact(&call), 1e-10);
    }
}

#[test]
fn a_complex_mass_matrix_needs_a_complex_call() {
    // i y' = A y is y' = -i A y.
    let (a, call) = (heat(8, 30.0), Call::new(64, 0));
    let mut plan = built_in(&a, Method::Auto, 1e-10);
    plan.set_mass(Some(Plan::from_diagonal(&[Complex64::I; 64]).unwrap())).unwrap();
    call.check(&mut plan, &call.exact(&complex(&a, -Complex64::I)), 1e-10);
    refused(Call::<f64>::new(64, 0).run(&mut plan), ErrorKind::Argument, "mass matrix is complex");
}

#[test]
fn rows_of_zeros_carry_boundary_data() {
    for (n, conductance) in [(3, 2.0), (7, 50.0), (200, 0.1), (200, 1e5)] {
        // The ends obey 0 = -y + b(t), with b = 1 + 2t on the left and 0 on the right.
        let (whole, inner) = (Rod::consistent(n + 2, conductance), Rod::consistent(n, conductance));
        let is_end = |i: usize| i == 0 || i == n + 1;
        let a = Csr::from_rows(n + 2, |i| if is_end(i) { vec![(i, -1.0)] } else { whole.a.row(i).collect() });
        let m = Csr::from_rows(n + 2, |i| whole.m.row(i).filter(move |_| !is_end(i)));
        let at_left = |len: usize, value: f64| (0..len).map(move |i| if i == 0 { value } else { 0.0 });
        let start = Call::new(n, 0).v0.unwrap();
        let v = at_left(n + 2, 1.0).chain(at_left(n + 2, 2.0)).collect();
        let call = Call { v0: Some([&[1.0], &start[..], &[0.0]].concat()), v, ..Call::new(n, 0) };

        // For the inner nodes that is a load of a_10 b - m_10 b'.
        let v = at_left(n, conductance - 0.125 * 2.0).chain(at_left(n, 2.0 * conductance)).collect();
        let exact = [&[3.0], &inner.exact(&Call { v0: Some(start), v, ..Call::new(n, 0) })[..], &[0.0]].concat();
        call.check(&mut matrices(&a, &m, 1e-9), &exact, 1e-9);
        call.check(&mut callbacks(&a, &m, 1e-7), &exact, 1e-7);
    }
}

#[test]
fn constraints_of_index_one_and_two() {
    for copies in [1, 40] {
        let blocks = |order: usize, entries: &[f64]| {
            let entry = |i: usize, j: usize| (i - i % order + j, entries[i % order * order + j]);
            Csr::from_rows(order * copies, |i| (0..order).map(move |j| entry(i, j)).collect::<Vec<_>>())
        };
        let check = |a: Csr<f64>, m: Csr<f64>, v0: &[f64], exact: &[f64]| {
            let call = Call { v0: Some(v0.repeat(copies)), ..Call::new(a.n, 0) };
            call.check(&mut matrices(&a, &m, 1e-9), &exact.repeat(copies), 1e-9);
        };
        // (x + y)' = -x = -2y, so that x + y decays at the rate 2/3.
        let decay = (-2.0f64 / 3.0).exp();
        check(blocks(2, &[-1.0, 0.0, 0.0, -2.0]), blocks(2, &[1.0; 4]), &[2.0, 1.0], &[2.0 * decay, decay]);
        // x' = -x + p, y' = -3y - p and 0 = x - y, so that p = -x and x decays at the rate 2.
        let (a, m) = ([-1.0, 0.0, 1.0, 0.0, -3.0, -1.0, 1.0, -1.0, 0.0], [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0]);
        check(blocks(3, &a), blocks(3, &m), &[1.0, 1.0, -1.0], &[1.0, 1.0, -1.0].map(|x| x * (-2f64).exp()));
    }
}

#[test]
fn a_singular_pencil_and_sizes_that_disagree_are_refused_by_name() {
    let rod = Rod::consistent(30, 5.0);
    let without_a_row = |matrix: &Csr<f64>| Csr::from_rows(30, |i| matrix.row(i).filter(move |_| i != 4));
    let (a, m, call) = (without_a_row(&rod.a), without_a_row(&rod.m), Call::new(30, 1));
    refused(call.run(&mut matrices(&a, &m, 1e-8)), ErrorKind::Argument, "mass matrix singular");
    refused(call.run(&mut callbacks(&a, &m, 1e-8)), ErrorKind::Argument, "mass matrix singular");
    let at_zero = Call { alpha: Some(vec![1.0]), ..call.clone().at(&[0.0]) };
    refused(at_zero.run(&mut matrices(&rod.a, &m, 1e-8)), ErrorKind::Argument, "mass matrix is singular");

    let mut plan = matrices(&rod.a, &rod.m, 1e-10);
    refused(plan.set_mass(Some(Plan::from_diagonal(&[1.0; 29]).unwrap())), ErrorKind::Argument, "size 29");
    call.check(&mut plan, &rod.exact(&call), 1e-10);
}

#[test]
fn a_mild_step_in_three_dimensions_is_not_worth_its_factors() {
    const SIDE: usize = 30;
    let cube = |own: f64, other: f64| {
        let places = |i: usize| {
            [1, SIDE, SIDE * SIDE].into_iter().flat_map(move |stride| {
                let place = i / stride % SIDE;
                [(place > 0).then(|| i - stride), (place + 1 < SIDE).then_some(i + stride)]
            })
        };
        Csr::from_rows(SIDE.pow(3), |i| places(i).flatten().map(move |j| (j, other)).chain([(i, own)]))
    };
    // A = -2M, so that every mode decays at the rate 2.
    let (a, m, call) = (cube(-20.0, -2.0), cube(10.0, 1.0), Call::new(SIDE.pow(3), 0));
    let exact: Vec<f64> = call.v0.iter().flatten().map(|v| v * (-2f64).exp()).collect();
    let statistics = call.check(&mut matrices(&a, &m, 1e-6), &exact, 1e-6);
    assert!(statistics.matvecs > 3 * statistics.solves, "{statistics:?}");
}
