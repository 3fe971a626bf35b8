//! The diagonals of A and M, and the weights that they give the vectors.

use super::scalar::{self, Argument, INVERSE_FACTORIALS};
use crate::Result;
use crate::operator::Operator;
use crate::scalar::{C, ONE, Wide, ZERO, reciprocal};

pub struct Entries {
    a: Vec<C>,
    /// Empty without a mass matrix.
    m: Vec<C>,
    pub complex: bool,
}

impl Entries {
    pub fn new(operator: &Operator) -> Result<Self> {
        let diagonal = |matrix: &Operator| matrix.diagonal_entries(|entry| entry);
        let m = operator.mass.as_deref().map(diagonal).transpose()?.unwrap_or_default();
        Ok(Self { a: diagonal(operator)?, m, complex: operator.has_complex_matrix() })
    }

    /// t a_i / m_i, and m_i. `None` for an algebraic row, where m_i = 0.
    fn argument(&self, t: C, i: usize) -> Result<Option<(Argument, C)>> {
        let product = Argument::product(t, self.a[i]);
        let found = match self.m.get(i) {
            None => (product, ONE),
            Some(&m) if m != ZERO => (product.over(m), m),
            Some(_) if product.z != ZERO => return Ok(None),
            Some(_) => {
                return fail!(Argument, "the mass matrix is singular in row {i}, counting from 0, and so is t A");
            }
        };
        if !found.0.z.is_finite() {
            return fail!(Overflow, "t A is beyond the range of a double in row {i}, counting from 0");
        }
        Ok(Some(found))
    }

    /// An algebraic row, 0 = t a_i y + forcing, follows the forcing at once.
    fn algebraic(&self, t: C, i: usize, j: usize) -> C {
        if j == 0 { ZERO } else { -reciprocal(t * self.a[i]) * INVERSE_FACTORIALS[j - 1] }
    }

    /// Fills `weights` with the factors of v_0i, α v_1i, α² v_2i … in w_i. False if they may be out of range.
    pub fn weights(&self, t: C, i: usize, weights: &mut [C]) -> Result<bool> {
        match self.argument(t, i)? {
            None => weights.iter_mut().enumerate().for_each(|(j, weight)| *weight = self.algebraic(t, i, j)),
            Some((argument, _)) if argument.z.re > scalar::LARGE => return Ok(false),
            Some((argument, m)) => {
                scalar::evaluate(argument, weights);
                weights[1..].iter_mut().filter(|_| m != ONE).for_each(|weight| *weight *= reciprocal(m));
            }
        }
        Ok(true)
    }

    /// The same, whatever their size.
    pub fn wide_weights(&self, t: C, i: usize, weights: &mut [Wide]) -> Result<()> {
        match self.argument(t, i)? {
            None => weights.iter_mut().enumerate().for_each(|(j, it)| *it = Wide::new(self.algebraic(t, i, j), 0)),
            Some((argument, m)) => {
                scalar::evaluate_wide(argument, weights);
                weights[1..].iter_mut().for_each(|weight| *weight = *weight * Wide::new(m, 0).inverse());
            }
        }
        Ok(())
    }
}
