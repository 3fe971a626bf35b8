//! L L* of M - γA, with its rows scaled.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::cholesky::simplicial::SymbolicSimplicialCholesky;
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholeskyRaw};
use faer::{Conj, Par, Side};

use super::symbolic::pattern;
use super::{Entry, Symbolic, as_matrix, scratch, values};
use crate::Result;
use crate::kernel::memory;
use crate::operator::pencil::Pencil;
use crate::scalar::C;

pub struct Cholesky<T> {
    factor: Vec<T>,
    pub scales: Vec<f64>,
    /// For a solve of two columns.
    room: MemBuffer,
}

impl<T: Entry> Cholesky<T> {
    /// `None` if the matrix is not positive definite.
    pub fn new(pencil: &Pencil, symbolic: &mut Symbolic, gamma: C, scales: Vec<f64>) -> Result<Option<Self>> {
        let values: Vec<T> = values(pencil, gamma, |row| scales[row])?;
        let symbolic = symbolic.for_cholesky(pencil)?;
        let mut factor = memory::zeroed(symbolic.len_val())?;
        let mut room = scratch(symbolic.factorize_numeric_llt_scratch::<T>(Par::Seq, Default::default()))?;
        let (matrix, stack) = (SparseColMatRef::new(pattern(pencil), &values), MemStack::new(&mut room));
        let (plain, parameters) = Default::default();
        if symbolic.factorize_numeric_llt(&mut factor, matrix, Side::Upper, plain, Par::Seq, stack, parameters).is_err()
        {
            return Ok(None);
        }
        Ok(Some(Self { factor, scales, room: scratch(symbolic.solve_in_place_scratch::<T>(2, Par::Seq))? }))
    }

    /// `x` holds n rows of `width` doubles.
    pub fn solve(&mut self, symbolic: &Symbolic, x: &mut [f64], width: usize) {
        let analysis = symbolic.cholesky.as_ref().expect("the factor was made from it");
        match width {
            1 => x.iter_mut().zip(&self.scales).for_each(|(x, scale)| *x *= scale),
            _ => x.as_chunks_mut::<2>().0.iter_mut().zip(&self.scales).for_each(|(z, scale)| *z = z.map(|x| x * scale)),
        }
        match analysis.raw() {
            SymbolicCholeskyRaw::Simplicial(columns) if symbolic.is_banded && width == 1 => {
                substitute(columns, bytemuck::cast_slice(&self.factor), x);
            }
            _ => {
                let (x, stack) = (as_matrix(x, self.scales.len()), MemStack::new(&mut self.room));
                LltRef::new(analysis, &self.factor).solve_in_place_with_conj(Conj::No, x, Par::Seq, stack);
            }
        }
    }
}

/// Solves with a real L and its transpose, whose columns start with their diagonal entries.
///
/// In a band each unknown waits for the one before. faer's loop has a division on that path, and this one has not.
fn substitute(columns: &SymbolicSimplicialCholesky<u32>, factor: &[f64], x: &mut [f64]) {
    let (starts, rows) = (columns.col_ptr(), columns.row_idx());
    let column = |j: usize| {
        let (first, end) = (starts[j] as usize, starts[j + 1] as usize);
        (1.0 / factor[first], rows[first + 1..end].iter().zip(&factor[first + 1..end]))
    };
    for j in 0..x.len() {
        let ((per_pivot, below), own) = (column(j), x[j]);
        below.for_each(|(&i, entry)| x[i as usize] -= entry * per_pivot * own);
        x[j] = own * per_pivot;
    }
    for j in (0..x.len()).rev() {
        let (per_pivot, below) = column(j);
        x[j] = below.rfold(x[j] * per_pivot, |sum, (&i, entry)| sum - entry * per_pivot * x[i as usize]);
    }
}
