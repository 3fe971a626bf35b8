//! Mass matrices and solvers. The equation M y' = (M A) y + M v has the solution of y' = A y + v, whatever M is.

use std::cell::Cell;

use faer::prelude::{Col, Solve};
use faer::sparse::linalg::solvers::Lu;
use faer::sparse::{SparseColMat, Triplet};
use phimv_support::{Complex64 as C, Csr, Field, Random};

use crate::problem::to_complex;

/// The relative residual that the solver leaves.
const SOLVER_ERROR: f64 = 1e-5;

pub fn identity(n: usize) -> Csr<C> {
    Csr::from_rows(n, |i| [(i, C::ONE)])
}

/// That of linear elements or a lumped one, on a uniform or an uneven mesh, in any units. Its entries are powers of two,
/// so that a product with a matrix whose entries lie on a grid rounds nothing.
pub fn mass(n: usize, seed: u64) -> Csr<C> {
    let random = &mut Random::new(seed);
    let (beside, unevenness) = (random.below(2) as f64, 3.0 * random.below(2) as f64);
    let unit = random.uniform(-30.0, 10.0).round();
    Csr::from_rows(n, |i| {
        let size = (unit + random.uniform(0.0, 1.0) * unevenness).round().exp2();
        let row = [(i.wrapping_sub(1), beside), (i, 4.0), (i + 1, beside)];
        row.into_iter().filter(|&(j, _)| j < n).map(move |(j, weight)| (j, C::from(weight * size)))
    })
}

pub fn product(m: &Csr<C>, a: &Csr<C>) -> Csr<C> {
    Csr::from_rows(m.n, |i| m.row(i).flat_map(|(k, x)| a.row(k).map(move |(j, y)| (j, x * y))))
}

/// M times each column.
pub fn loads(m: &Csr<C>, v: &[C]) -> Vec<C> {
    let mut loads = v.to_vec();
    v.chunks(m.n).zip(loads.chunks_mut(m.n)).for_each(|(v, load)| m.matvec(v, load));
    loads
}

fn factorise<T: Field>(m: &Csr<T>, a: &Csr<T>, gamma: T) -> Lu<usize, C> {
    let row = |i| m.row(i).chain(a.row(i).map(|(j, x)| (j, -(gamma * x))));
    let entries = (0..m.n).flat_map(|i| row(i).map(move |(j, x)| Triplet::new(i, j, C::new(x.re(), x.im()))));
    SparseColMat::try_new_from_triplets(m.n, m.n, &entries.collect::<Vec<_>>()).unwrap().sp_lu().unwrap()
}

/// A solver for the current A that heeds no tolerance, and whose errors follow no pattern.
pub fn solver<'a, T: Field>(
    m: &'a Csr<T>,
    a: &'a Cell<&Csr<T>>,
) -> impl FnMut(T, f64, &[T], &mut [T]) -> Result<(), i32> {
    let (mut random, mut kept) = (Random::new(1), None);
    move |gamma, _, b, x| {
        let key = (gamma, std::ptr::from_ref(a.get()));
        kept.take_if(|(known, _)| *known != key);
        let (_, factors) = kept.get_or_insert_with(|| (key, factorise(m, a.get(), gamma)));
        let mut b = to_complex(b);
        b.iter_mut().for_each(|b| *b *= 1.0 + SOLVER_ERROR * random.uniform(-1.0, 1.0));
        let solution = factors.solve(Col::from_fn(b.len(), |i| b[i]));
        x.iter_mut().zip(solution.iter()).for_each(|(x, z)| *x = T::of_parts(z.re, z.im));
        Ok(())
    }
}
