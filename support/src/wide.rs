//! Double-double scalars (about 32 digits) and dense matrices of them.

use crate::Field;
use crate::field::largest;
use num_complex::{Complex, Complex64, ComplexFloat};
use qd::Quad;
use std::ops::{Add, Index, IndexMut, Mul, Neg};

/// A real or complex double-double number.
pub trait Wide: Copy + Add<Output = Self> + Mul<Output = Self> + Neg<Output = Self> {
    /// The double-precision type of the same field.
    type Narrow: Field;
    /// 0.
    const ZERO: Self;
    /// An exact copy.
    fn from_narrow(x: Self::Narrow) -> Self;
    /// The nearest double.
    fn narrow(self) -> Self::Narrow;
    /// self + a b.
    fn plus_product(self, a: Self, b: Self) -> Self;
    /// 1 / x.
    fn reciprocal(x: f64) -> Self;

    /// A real number.
    fn of(x: f64) -> Self {
        Self::from_narrow(Field::of(x))
    }
}

impl Wide for Quad {
    type Narrow = f64;
    const ZERO: Self = Quad(0.0, 0.0);

    #[inline(always)]
    fn from_narrow(x: f64) -> Self {
        Quad(x, 0.0)
    }

    #[inline(always)]
    fn narrow(self) -> f64 {
        self.0 + self.1
    }

    // Written out so that it inlines into `fast` loops, which qd's operators do not.
    #[inline(always)]
    fn plus_product(self, a: Self, b: Self) -> Self {
        let product = a.0 * b.0;
        let product_error = a.1.mul_add(b.0, a.0.mul_add(b.1, a.0.mul_add(b.0, -product)));
        let sum = self.0 + product;
        let taken = sum - self.0;
        let low = (self.0 - (sum - taken)) + (product - taken) + (self.1 + product_error);
        let high = sum + low;
        Quad(high, low - (high - sum))
    }

    fn reciprocal(x: f64) -> Self {
        let high = x.recip();
        Quad(high, (-high).mul_add(x, 1.0) / x)
    }
}

impl Wide for Complex<Quad> {
    type Narrow = Complex64;
    const ZERO: Self = Complex::new(Quad::ZERO, Quad::ZERO);

    #[inline(always)]
    fn from_narrow(x: Complex64) -> Self {
        Self::new(x.re.widen(), x.im.widen())
    }

    #[inline(always)]
    fn narrow(self) -> Complex64 {
        Complex64::new(self.re.narrow(), self.im.narrow())
    }

    #[inline(always)]
    fn plus_product(self, a: Self, b: Self) -> Self {
        Self::new(
            self.re.plus_product(a.re, b.re).plus_product(a.im, Quad(-b.im.0, -b.im.1)),
            self.im.plus_product(a.re, b.im).plus_product(a.im, b.re),
        )
    }

    fn reciprocal(x: f64) -> Self {
        Self::new(Wide::reciprocal(x), Quad::ZERO)
    }
}

/// Runs an inlined closure with the processor's fused multiply-add and vector instructions.
#[inline(always)]
pub fn fast<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// y += factor x.
pub fn add_multiple<W: Wide>(y: &mut [W], factor: W, x: &[W]) {
    fast(
        #[inline(always)]
        || {
            for (y, &x) in y.iter_mut().zip(x) {
                *y = y.plus_product(x, factor);
            }
        },
    );
}

/// factor x.
pub fn multiple<W: Wide>(factor: W, x: &[W]) -> Vec<W> {
    let mut y = vec![W::ZERO; x.len()];
    add_multiple(&mut y, factor, x);
    y
}

/// The largest |re| + |im| of the entries.
pub fn size<W: Wide>(x: &[W]) -> f64 {
    largest(x.iter().map(|x| x.narrow().l1_norm()))
}

/// A square matrix.
#[derive(Clone)]
pub struct Matrix<W> {
    pub order: usize,
    pub entries: Vec<W>,
}

impl<W: Wide> Matrix<W> {
    pub fn zero(order: usize) -> Self {
        Self { order, entries: vec![W::ZERO; order * order] }
    }

    pub fn scaled(&self, factor: W) -> Self {
        Self { order: self.order, entries: multiple(factor, &self.entries) }
    }

    pub fn plus_identity(mut self) -> Self {
        (0..self.order).for_each(|i| self[(i, i)] = self[(i, i)] + W::of(1.0));
        self
    }

    pub fn norm_1(&self) -> f64 {
        let columns = self.entries.chunks(self.order);
        largest(columns.map(|column| column.iter().map(|x| x.narrow().l1_norm()).sum()))
    }

    /// y += self x, for any number of columns.
    pub fn accumulate(&self, x: &[W], y: &mut [W]) {
        for (x, y) in x.chunks(self.order).zip(y.chunks_mut(self.order)) {
            for (column, &weight) in self.entries.chunks(self.order).zip(x) {
                add_multiple(y, weight, column);
            }
        }
    }

    pub fn apply(&self, x: &[W]) -> Vec<W> {
        let mut y = vec![W::ZERO; x.len()];
        self.accumulate(x, &mut y);
        y
    }

    pub fn times(&self, right: &Self) -> Self {
        Self { order: self.order, entries: self.apply(&right.entries) }
    }

    pub fn plus_product(mut self, left: &Self, right: &Self) -> Self {
        left.accumulate(&right.entries, &mut self.entries);
        self
    }
}

impl<W> Index<(usize, usize)> for Matrix<W> {
    type Output = W;
    fn index(&self, (row, column): (usize, usize)) -> &W {
        &self.entries[row + column * self.order]
    }
}

impl<W> IndexMut<(usize, usize)> for Matrix<W> {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut W {
        &mut self.entries[row + column * self.order]
    }
}
