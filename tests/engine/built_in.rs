//! The built-in operators are the matrices that their arrays describe.

use phimv::ErrorKind::{Argument, NotFinite};
use phimv::{Complex64, Method, Plan};
use phimv_support::{Csr, Random};

use crate::common::*;

/// The rows of `a`, backwards and with each entry in two parts, counted from `base`.
fn untidy<T: Number>(a: &Csr<T>, base: i64) -> (Vec<i64>, Vec<i64>, Vec<T>) {
    let (mut starts, mut entries) = (vec![base], Vec::new());
    for i in 0..a.n {
        let row: Vec<_> = a.row(i).map(|(j, value)| (j as i64 + base, value * 0.5)).collect();
        entries.extend(row.iter().rev().chain(&row));
        starts.push(entries.len() as i64 + base);
    }
    let (indices, values) = entries.into_iter().unzip();
    (starts, indices, values)
}

fn every_form<T: Number>(a: &Csr<T>) {
    let (n, dense, call) = (a.n, a.to_dense(), Call::<T>::new(a.n, 1));
    let transpose = Csr::from_rows(n, |i| (0..n).map(|j| (j, dense[j + i * n])).collect::<Vec<_>>());
    let mut plans = vec![built_in(a, Method::Auto, 0.0), Plan::from_dense(n, &dense).unwrap()];
    for base in [0, 1] {
        let (rows, columns) = (untidy(a, base), untidy(&transpose, base));
        plans.push(Plan::from_csr(n, &rows.0, &rows.1, &rows.2, base as usize).unwrap());
        plans.push(Plan::from_csc(n, &columns.0, &columns.1, &columns.2, base as usize).unwrap());
    }
    let exact = call.exact(a);
    for (mut plan, method) in plans.into_iter().zip(METHODS.into_iter().cycle().skip(n)) {
        call.check(&mut plan, &exact, 1e-13);
        call.check(&mut alone(plan, method), &exact, 1e-13);
    }
}

#[test]
fn banded_scattered_and_mixed_patterns_work_in_every_form() {
    let mut random = Random::new(3);
    for n in [1, 2, 31, 32, 33, 65, 130] {
        let band = line(n, [1.5, -2.0, 0.25]);
        let mut scattered = |share: usize| {
            Csr::from_rows(n, |i| match i {
                _ if i >= n / share => band.row(i).collect(),
                _ => (0..i % 4).map(|_| (random.below(n), random.normal())).collect::<Vec<_>>(),
            })
        };
        for a in [scattered(1), scattered(3), band.clone()] {
            every_form(&a);
            every_form(&a.map(|value| Complex64::new(value, random.normal())));
        }
    }
}

#[test]
fn an_empty_matrix_is_zero_and_n_may_be_zero() {
    let call = Call::<f64>::new(3, 0);
    call.check(&mut Plan::from_csr::<i32, f64>(3, &[1; 4], &[], &[], 1).unwrap(), call.v0.as_ref().unwrap(), 0.0);
    for mut plan in
        [Plan::from_csc::<i32, f64>(0, &[0], &[], &[], 0).unwrap(), Plan::from_dense::<f64>(0, &[]).unwrap()]
    {
        assert_eq!(Call::<f64>::new(0, 0).run(&mut plan).unwrap().1.matvecs, 0);
    }
}

#[test]
fn malformed_arrays_are_refused_with_the_position_named() {
    let (ones, nan) = ([1.0; 3], [1.0, 1.0, f64::NAN]);
    let rows = |starts: &[i64], columns: &[i64], values: &[f64], base| Plan::from_csr(2, starts, columns, values, base);
    refused(rows(&[0, 2, 3], &[0, 2, 1], &ones, 0), Argument, "column[1] = 2");
    refused(rows(&[0, 2, 3], &[0, 1, -1], &ones, 0), Argument, "column[2] = -1");
    refused(rows(&[1, 3, 4], &[0, 1, 2], &ones, 1), Argument, "column[1] = 0");
    refused(rows(&[0, 3, 2], &[0, 1, 1], &ones, 0), Argument, "row_start[2] = 2");
    refused(rows(&[0, i64::MIN, 3], &[0, 1, 1], &ones, 0), Argument, "row_start[1]");
    refused(rows(&[1, 3, 4], &[1, 2, 2], &ones, 0), Argument, "row_start[0] = 1");
    refused(rows(&[2, 4, 5], &[2, 3, 3], &ones, 2), Argument, "base = 2");
    refused(rows(&[0, 2], &[0, 1, 1], &ones, 0), Argument, "row_start has 2 entries");
    refused(rows(&[0, 2, i64::MAX], &[0, 1, 1], &ones, 0), Argument, "column has 3 entries");
    refused(rows(&[0, 2, 3], &[0, 1, 0], &nan, 0), NotFinite, "value[2], in row 1 and column 0");
    refused(Plan::from_csc(2, &[1, 3, 4], &[1, 2, 1], &nan, 1), NotFinite, "value[3], in row 1 and column 2");
    refused(Plan::from_csc(2, &[0, 2, 3], &[0, 1, 7], &ones, 0), Argument, "row[2] = 7");
    refused(Plan::from_dense(2, &[1.0, 1.0, f64::INFINITY, 1.0]), NotFinite, "row 0 and column 1");
    refused(Plan::from_dense(2, &ones), Argument, "3 entries");
}
