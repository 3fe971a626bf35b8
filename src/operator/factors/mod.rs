//! The factors of M - γA, by faer: sparse Cholesky where a scaling of the rows makes it Hermitian and positive
//! definite, and sparse LU with partial pivoting otherwise.

mod cholesky;
mod lu;
mod symbolic;

pub use symbolic::Symbolic;

use bytemuck::{Pod, cast_slice_mut};
use faer::MatMut;
use faer::dyn_stack::{MemBuffer, StackReq};
use faer::traits::ComplexField;

use super::pencil::Pencil;
use crate::Result;
use crate::kernel::memory;
use crate::scalar::{C, width};
use cholesky::Cholesky;
use lu::Lu;

fn out_of_memory<T, E>(_: E) -> Result<T> {
    fail!(Memory, "could not allocate the bytes for the factors of the shifted matrix")
}

fn scratch(needed: StackReq) -> Result<MemBuffer> {
    MemBuffer::try_new(needed).or_else(out_of_memory)
}

/// `f64` or `C`.
trait Entry: ComplexField + Pod {
    fn of(value: C) -> Self;
}

impl Entry for f64 {
    fn of(value: C) -> Self {
        value.re
    }
}

impl Entry for C {
    fn of(value: C) -> Self {
        value
    }
}

/// The values of M - γA, with its rows multiplied by `scale`.
fn values<T: Entry>(pencil: &Pencil, gamma: C, scale: impl Fn(usize) -> f64) -> Result<Vec<T>> {
    let mut values = memory::with_capacity(pencil.rows.len())?;
    values.extend(
        pencil.rows.iter().enumerate().map(|(at, &row)| T::of(pencil.shifted(gamma, at) * scale(row as usize))),
    );
    Ok(values)
}

/// A vector of n rows. Real factors take the parts of a complex one as two columns.
fn as_matrix<T: Entry>(x: &mut [f64], n: usize) -> MatMut<'_, T> {
    let x: &mut [T] = cast_slice_mut(x);
    match x.len() / n {
        1 => MatMut::from_column_major_slice_mut(x, n, 1),
        columns => MatMut::from_row_major_slice_mut(x, n, columns),
    }
}

enum Numeric<T> {
    Cholesky(Cholesky<T>),
    Lu(Box<Lu<T>>),
}

impl<T: Entry> Numeric<T> {
    fn new(pencil: &Pencil, symbolic: &mut Symbolic, gamma: C, scales: Option<Vec<f64>>) -> Result<Option<Self>> {
        if let Some(cholesky) =
            scales.map(|scales| Cholesky::new(pencil, symbolic, gamma, scales)).transpose()?.flatten()
        {
            return Ok(Some(Self::Cholesky(cholesky)));
        }
        Lu::new(pencil, symbolic, gamma)?.map(|lu| memory::boxed(lu).map(Self::Lu)).transpose()
    }

    fn solve(&mut self, symbolic: &Symbolic, x: &mut [f64], width: usize) {
        match self {
            Self::Cholesky(cholesky) => cholesky.solve(symbolic, x, width),
            Self::Lu(lu) => {
                let n = x.len() / width;
                lu.solve(symbolic, as_matrix(x, n));
            }
        }
    }
}

enum Field {
    Real(Numeric<f64>),
    Complex(Numeric<C>),
}

/// The factors for one γ.
pub struct Factors {
    pub gamma: C,
    field: Field,
}

impl Factors {
    pub fn are_complex(pencil: &Pencil, gamma: C) -> bool {
        pencil.complex || gamma.im != 0.0
    }

    /// `scales` are those of `Pencil::symmetriser`. `None` if the matrix is found to be singular. Its solves may also
    /// show that, by results that are not finite.
    pub fn new(pencil: &Pencil, symbolic: &mut Symbolic, gamma: C, scales: Option<Vec<f64>>) -> Result<Option<Self>> {
        let field = match Self::are_complex(pencil, gamma) {
            true => Numeric::new(pencil, symbolic, gamma, scales)?.map(Field::Complex),
            false => Numeric::new(pencil, symbolic, gamma, scales)?.map(Field::Real),
        };
        Ok(field.map(|field| Self { gamma, field }))
    }

    /// Whether they show that no mode grows as fast as 1 / γ: the scaling that makes M - γA positive definite leaves
    /// the diagonal of M positive too.
    pub fn are_definite(&self, pencil: &Pencil) -> bool {
        let scales = match &self.field {
            Field::Real(Numeric::Cholesky(cholesky)) => &cholesky.scales,
            Field::Complex(Numeric::Cholesky(cholesky)) => &cholesky.scales,
            _ => return false,
        };
        scales.iter().enumerate().all(|(i, scale)| pencil.diagonal(i).1.re * scale > 0.0)
    }

    /// Replaces x by (M - γA)⁻¹ x. It must be complex if the factors are.
    pub fn solve(&mut self, symbolic: &Symbolic, x: &mut [f64], complex: bool) {
        match &mut self.field {
            Field::Real(numeric) => numeric.solve(symbolic, x, width(complex)),
            Field::Complex(numeric) => numeric.solve(symbolic, x, width(complex)),
        }
    }
}

#[cfg(test)]
mod tests;
