//! Problems of the size of a Krylov basis.
//!
//! Their results steer the methods, so every rank must get the same bits whatever its CPU. That rules out faer,
//! which picks its instructions at run time; these are plain loops.

pub mod mesh;
mod schur;
pub mod triangular;

pub use schur::Schur;

use crate::Result;
use crate::kernel::memory;
use crate::scalar::C;

/// Tuned: the most Arnoldi steps in a cycle. The projected problem then costs more than most matvecs.
pub const MAX_BASIS: usize = 64;

/// The (m + 1) × m Hessenberg matrix H of m Arnoldi steps, A V_m = V_{m+1} H, packed by columns.
pub struct Hessenberg {
    entries: Vec<C>,
    order: usize,
}

impl Hessenberg {
    pub fn new() -> Result<Self> {
        Ok(Self { entries: memory::with_capacity(Self::start(MAX_BASIS))?, order: 0 })
    }

    fn start(column: usize) -> usize {
        column * (column + 3) / 2
    }

    /// m.
    pub fn order(&self) -> usize {
        self.order
    }

    pub fn truncate(&mut self, order: usize) {
        self.order = order;
        self.entries.truncate(Self::start(order));
    }

    /// Appends a column: the m + 1 projections, and the length of what was left.
    pub fn push(&mut self, projections: &[C], rest: f64) {
        debug_assert_eq!(projections.len(), self.order + 1);
        self.entries.extend_from_slice(projections);
        self.entries.push(rest.into());
        self.order += 1;
    }

    /// Rows 0 to j + 1 of column j.
    pub fn column(&self, j: usize) -> &[C] {
        &self.entries[Self::start(j)..Self::start(j + 1)]
    }

    /// The entry below the diagonal in column j.
    pub fn below(&self, j: usize) -> f64 {
        self.column(j)[j + 1].re
    }

    /// The largest norm of a column of H - shift I: a lower bound of the norm of A - shift I.
    pub fn norm(&self, shift: C) -> f64 {
        let square =
            |j| self.column(j).iter().enumerate().map(move |(i, &h)| if i == j { h - shift } else { h }.norm_sqr());
        crate::scalar::largest((0..self.order).map(|j| square(j).sum::<f64>())).sqrt()
    }

    /// Given the values at z of the Arnoldi polynomials p_0 = 1 … p_j, for which v_i = p_i(A) v_0, that of p_{j+1}.
    pub fn next_polynomial(&self, z: C, values: &[C]) -> C {
        let j = values.len() - 1;
        let known: C = self.column(j).iter().zip(values).map(|(h, value)| h * value).sum();
        (z * values[j] - known) / self.below(j)
    }
}
