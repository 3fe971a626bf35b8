//! A solve must be right by the factors that were meant: LU would hide a Cholesky factorisation that fails.

use super::{Factors, Symbolic};
use crate::kernel::Columns;
use crate::operator::Operator;
use crate::operator::pencil::Pencil;
use crate::scalar::C;

const N: usize = 40;

/// Diffusion, with `drift` more on one side, and a coupling of the ends if it is a ring.
fn matrix(drift: f64, is_ring: bool) -> Vec<f64> {
    let mut a = vec![0.0; N * N];
    for i in 0..N {
        a[i + i * N] = -2.0;
        if is_ring || i + 1 < N {
            let next = (i + 1) % N;
            a[i + next * N] = 1.0 + drift;
            a[next + i * N] = 1.0 - drift;
        }
    }
    a
}

/// Every entry is filled, so that LU works on dense blocks.
fn full_matrix() -> Vec<f64> {
    matrix(0.5, true)
        .iter()
        .enumerate()
        .map(|(k, entry)| entry + (k as f64).cos() / 100.0 - f64::from(k % (N + 1) == 0))
        .collect()
}

#[test]
fn each_kind_of_factors_solves_real_and_complex_systems() {
    // Whether each is a band, and gets a Cholesky factor.
    let kinds = [
        (matrix(0.0, false), true, true),
        (matrix(0.5, false), true, true),
        (matrix(0.0, true), false, true),
        (matrix(3.0, false), true, false),
        (matrix(0.5, true), false, false),
        (full_matrix(), false, false),
    ];
    for ((a, is_banded, by_cholesky), gamma) in kinds.iter().flat_map(|kind| [(kind, 0.3), (kind, 50.0)]) {
        let pencil = Pencil::new(&Operator::dense(N, Columns::packed(a, N, N)).unwrap()).unwrap();
        let mut symbolic = Symbolic::new(&pencil).unwrap();
        let scales = pencil.symmetriser(C::from(gamma)).unwrap();
        let mut factors = Factors::new(&pencil, &mut symbolic, gamma.into(), scales).unwrap().unwrap();
        assert_eq!((symbolic.is_banded, factors.are_definite(&pencil)), (*is_banded, *by_cholesky));

        for width in [1, 2] {
            let exact: Vec<f64> = (0..N * width).map(|k| (k as f64).sin()).collect();
            let product = |k: usize| (0..N).map(|j| a[k / width + j * N] * exact[j * width + k % width]).sum::<f64>();
            let mut x: Vec<f64> = (0..N * width).map(|k| exact[k] - gamma * product(k)).collect();
            factors.solve(&symbolic, &mut x, width == 2);
            assert!(
                x.iter().zip(&exact).all(|(x, exact)| (x - exact).abs() < 1e-12),
                "{is_banded}, {by_cholesky}, {gamma}"
            );
        }
    }
}
