//! Upper triangular matrices of the size of a Krylov basis: products, the inverse, and the exponential.

use super::MAX_BASIS;
use crate::Result;
use crate::kernel::memory;
use crate::scalar::{C, ONE, Wide, ZERO, exponent_of, largest, norm, reciprocal, scalbn};

/// Derived: with a 1-norm below 2^-2, the first term after 12 is below u / 10.
const HALVINGS: i32 = 2;
const DEGREE: usize = 12;

pub type Vector = [C; MAX_BASIS];

/// Packed by columns.
#[derive(Default)]
pub struct Triangular {
    order: usize,
    entries: Vec<C>,
}

fn start(column: usize) -> usize {
    column * (column + 1) / 2
}

impl Triangular {
    pub fn reserve(&mut self) -> Result<()> {
        memory::at_least(&mut self.entries, start(MAX_BASIS))
    }

    /// Sets the order, and entry (i, j) for every i ≤ j.
    pub fn fill(&mut self, order: usize, entry: impl Fn(usize, usize) -> C) {
        self.order = order;
        for j in 0..order {
            self.column_mut(j).iter_mut().enumerate().for_each(|(i, own)| *own = entry(i, j));
        }
    }

    /// Rows 0 to j.
    pub fn column(&self, j: usize) -> &[C] {
        &self.entries[start(j)..start(j + 1)]
    }

    fn column_mut(&mut self, j: usize) -> &mut [C] {
        &mut self.entries[start(j)..start(j + 1)]
    }

    pub fn diagonal(&self) -> impl Iterator<Item = C> + Clone {
        (0..self.order).map(|j| self.column(j)[j])
    }

    /// The largest 2-norm of a column: a lower bound of the 2-norm, and equal to it for a diagonal matrix.
    pub fn norm(&self) -> f64 {
        // `min` turns a NaN into infinity.
        largest((0..self.order).map(|j| norm(self.column(j)).min(f64::INFINITY)))
    }

    /// sum += self · x, for an x that may be shorter than the order.
    fn add_product(&self, x: &[C], sum: &mut [C]) {
        for (k, &weight) in x.iter().enumerate() {
            sum.iter_mut().zip(self.column(k)).for_each(|(sum, entry)| *sum += entry * weight);
        }
    }

    pub fn times(&self, x: &Vector) -> Vector {
        let mut product = [ZERO; MAX_BASIS];
        self.add_product(&x[..self.order], &mut product);
        product
    }

    /// (self - shift I)⁻¹ x.
    pub fn solve(&self, shift: C, mut x: Vector) -> Vector {
        self.solve_in_place(shift, &mut x[..self.order]);
        x
    }

    fn solve_in_place(&self, shift: C, x: &mut [C]) {
        for j in (0..x.len()).rev() {
            let (column, (above, rest)) = (self.column(j), x.split_at_mut(j));
            rest[0] *= reciprocal(column[j] - shift);
            above.iter_mut().zip(column).for_each(|(x, entry)| *x -= entry * rest[0]);
        }
    }

    /// The first k entries of the part of x in the invariant subspace of the first k eigenvalues. The others are zero.
    ///
    /// That is x_1 + X x_2, where T_11 X - X T_22 = T_12. Overwrites `spare` with X.
    pub fn leading_part(&self, k: usize, x: &Vector, spare: &mut Self) -> Vector {
        let mut part = [ZERO; MAX_BASIS];
        part[..k].copy_from_slice(&x[..k]);
        spare.order = self.order;
        for (j, &weight) in x[..self.order].iter().enumerate().skip(k) {
            let mut column = [ZERO; MAX_BASIS];
            column[..k].copy_from_slice(&self.column(j)[..k]);
            for l in k..j {
                column[..k].iter_mut().zip(spare.column(l)).for_each(|(sum, entry)| *sum += entry * self.column(j)[l]);
            }
            self.solve_in_place(self.column(j)[j], &mut column[..k]);
            spare.column_mut(j)[..k].copy_from_slice(&column[..k]);
            part.iter_mut().zip(&column[..k]).for_each(|(sum, entry)| *sum += entry * weight);
        }
        part
    }

    pub fn set_product(&mut self, a: &Self, b: &Self) {
        self.fill(a.order, |_, _| ZERO);
        (0..a.order).for_each(|j| a.add_product(b.column(j), self.column_mut(j)));
    }

    /// The inverse of a's leading block of this order.
    pub fn set_inverse(&mut self, a: &Self, order: usize) {
        self.fill(order, |i, j| if i == j { ONE } else { ZERO });
        (0..order).for_each(|j| a.solve_in_place(ZERO, self.column_mut(j)));
    }

    /// exp(time · a), by a Taylor series and squarings. The diagonal is set exactly after each, so that slow modes
    /// keep their digits beside fast ones (Al-Mohy and Higham, SIAM J. Matrix Anal. Appl. 31, 2009).
    pub fn set_exponential(&mut self, time: f64, a: &Self, spare: &mut Self) {
        let size = time * largest((0..a.order).map(|j| a.column(j).iter().map(C::l1_norm).sum()));
        let squarings = (exponent_of(size) + 1 + HALVINGS).max(0);
        let step = scalbn(time, -squarings);
        self.fill(a.order, |i, j| if i == j { ONE } else { ZERO });
        for k in (1..=DEGREE).rev() {
            spare.set_product(a, self);
            self.fill(a.order, |i, j| spare.column(j)[i] * (step / k as f64) + if i == j { ONE } else { ZERO });
        }
        for done in 1..=squarings {
            spare.set_product(self, self);
            std::mem::swap(self, spare);
            for (j, rate) in a.diagonal().enumerate() {
                self.column_mut(j)[j] = Wide::exp(rate * scalbn(step, done)).over(0);
            }
        }
    }
}
