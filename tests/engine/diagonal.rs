//! Diagonal operators.

use std::f64::consts::PI;

use phimv::{Complex64, ErrorKind, Method, Plan};
use phimv_support::{UNIT_ROUNDOFF, oracle};

use crate::common::*;

/// The roundings that an entry may be off by, besides two for each step from φ_0 to φ_j.
const ROUNDINGS: f64 = 16.0;

#[test]
fn each_entry_of_each_function_is_accurate_all_over_the_plane() {
    let sizes = [0.0, 1e-300, 1e-9, 0.01, 0.7, 0.999, 1.0, 1.9, 3.0, 4.1, 7.9, 12.0, 30.0, 150.0];
    let around = |size: f64| (0..12).map(move |k| Complex64::from_polar(size, PI * f64::from(k) / 6.0));
    let far = [
        Complex64::new(-1e3, 5.0),
        Complex64::new(-1e12, 0.0),
        Complex64::new(0.0, 1e6),
        Complex64::new(0.0, 2.0 * PI),
    ];
    let entries: Vec<_> = sizes.into_iter().flat_map(around).chain(far).collect();
    let (n, t) = (entries.len(), Complex64::from(0.7));
    let mut plan = Plan::from_diagonal(&entries).unwrap();
    for j in [0, 1, 2, 3, 4, 8, 20] {
        let unit = |n: usize| {
            ((j == 0).then(|| vec![Complex64::ONE; n]), (0..n * j).map(|k| f64::from(k / n + 1 == j).into()).collect())
        };
        let (v0, v) = unit(n);
        let (w, statistics) = Call { t: vec![t], alpha: Some(vec![Complex64::ONE]), v0, v }.run(&mut plan).unwrap();
        assert_eq!((statistics.method, statistics.matvecs, statistics.accurate), (Method::Diagonal, 0, true));
        let (v0, v): (_, Vec<_>) = unit(1);
        for (w, &a) in w.iter().zip(&entries) {
            let exact = oracle::combination(1, &[a], t, Complex64::ONE, v0.as_deref(), &v)[0];
            // A weight far below the others is dropped, like any entry that is nothing beside the column's norm.
            let allowed = ((ROUNDINGS + 2.0 * j as f64) * UNIT_ROUNDOFF * exact.norm()).max(1e-200);
            assert!((w - exact).norm() <= allowed, "phi_{j}({t} * {a}) = {exact}, not {w}");
        }
    }
}

#[test]
fn any_built_in_matrix_that_is_diagonal_is_noticed() {
    let a = diagonal(&(0..37).map(|i| -f64::from(i).powi(4)).collect::<Vec<_>>());
    let (call, turned) = (Call::new(37, 3).at(&[0.0, 0.3, 1.0]), Call::<Complex64>::new(37, 3));
    for mut plan in [built_in(&a, Method::Auto, 0.0), Plan::from_dense(37, &a.to_dense()).unwrap()] {
        assert_eq!(call.check(&mut plan, &call.exact(&a), 1e-15).method, Method::Diagonal);
        turned.check(&mut plan, &turned.exact(&complex(&a, Complex64::ONE)), 1e-15);
    }
}

#[test]
fn entries_at_the_ends_of_the_range() {
    let cases = [
        ([0.0, 400.0], [1.0, 1e-160]),
        ([-700.0, -1500.0], [1.0, 1e300]),
        ([1000.0, 0.0], [1e-300, 1.0]),
        ([5e3, -1.0], [0.0, 1.0]),
    ];
    for (rates, v0) in cases {
        let call = Call { v0: Some(v0.to_vec()), ..Call::new(2, 0) };
        let entry =
            |i: usize| if v0[i] == 0.0 { 0.0 } else { (0..4).fold(v0[i], |w: f64, _| w * (rates[i] / 4.0f64).exp()) };
        call.check(&mut Plan::from_diagonal(&rates).unwrap(), &[entry(0), entry(1)], 1e-14);
    }
    refused(
        Call::<f64>::new(2, 1).run(&mut Plan::from_diagonal(&[1e3, 0.0]).unwrap()),
        ErrorKind::Overflow,
        "norm of about",
    );
}

#[test]
fn a_diagonal_mass_matrix_with_an_algebraic_row() {
    let mut plan = Plan::from_diagonal(&[-3.0, -4.0]).unwrap();
    plan.set_mass(Some(Plan::from_diagonal(&[2.0, 0.0]).unwrap())).unwrap();
    // 2x' = -3x + 5 + 7t and 0 = -4y + 6 + 8t.
    let call = Call { v0: Some(vec![1.0, 1.5]), v: vec![5.0, 6.0, 7.0, 8.0], ..Call::new(2, 0) }.at(&[0.5]);
    let x = oracle::combination(1, &[-1.5], 0.5, 0.5, Some(&[1.0]), &[2.5, 3.5])[0];
    assert_eq!(call.check(&mut plan, &[x, 2.5], 1e-15).method, Method::Diagonal);
    plan.set_operator(Plan::from_diagonal(&[-3.0, 0.0]).unwrap()).unwrap();
    refused(call.run(&mut plan), ErrorKind::Argument, "singular in row 1");
}

#[test]
fn the_tables_of_a_scheme_are_kept() {
    let mut plan = Plan::from_diagonal(&[-2.0; 500]).unwrap();
    let calls = [(1, 0.5), (2, 1.0 / 3.0), (3, 5.0 / 6.0), (3, 1.0)].map(|(p, t)| Call::new(500, p).at(&[t]));
    let mut w = vec![0.0; 500];
    let mut step = || calls.iter().for_each(|call| _ = call.write(&mut plan, &mut w).unwrap());
    step();
    assert_eq!(allocations_of(step), 0);
}

#[test]
fn bad_entries_and_other_operators_are_refused() {
    refused(Plan::from_diagonal(&[1.0, f64::NAN]), ErrorKind::NotFinite, "diagonal[1]");
    let (a, call) = (heat(3, 1.0), Call::<f64>::new(9, 1));
    for mut plan in [built_in(&a, Method::Diagonal, 0.0), callback(&a, Method::Diagonal, 0.0)] {
        refused(call.run(&mut plan), ErrorKind::Argument, "built-in diagonal matrix");
    }
}
