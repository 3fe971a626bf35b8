//! Scalars. Inside the engine every scalar is complex, and a vector is a slice of doubles, interleaved if complex.
//!
//! Elementary functions come from the `libm` crate: the system's depend on the CPU, and ranks must agree bit for bit.

use std::f64::consts::LN_2;

pub(crate) use libm::{exp, log as ln, pow, scalbn};
pub(crate) use num_complex::Complex64 as C;

/// The unit roundoff u.
pub(crate) const UNIT: f64 = f64::EPSILON / 2.0;
/// The natural logarithm of the least positive double, 2^-1074.
pub(crate) const LOG_LEAST: f64 = -1074.0 * LN_2;
/// Powers of two up to this, and their reciprocals, are normal numbers with room to spare.
pub(crate) const MAX_EXPONENT: i32 = 1000;
pub(crate) const ZERO: C = C::new(0.0, 0.0);
pub(crate) const ONE: C = C::new(1.0, 0.0);

/// `f64` or `Complex64`.
pub trait Scalar: sealed::Sealed {}
impl Scalar for f64 {}
impl Scalar for C {}

pub(crate) mod sealed {
    use super::C;

    pub trait Sealed: bytemuck::Pod + Into<C> + Send + Sync {
        const COMPLEX: bool;
    }
    impl Sealed for f64 {
        const COMPLEX: bool = false;
    }
    impl Sealed for C {
        const COMPLEX: bool = true;
    }
}

/// Doubles in one entry of a vector.
pub(crate) fn width(complex: bool) -> usize {
    1 + usize::from(complex)
}

/// Entry `i` of a real or interleaved vector.
pub(crate) fn entry(x: &[f64], complex: bool, i: usize) -> C {
    if complex { C::new(x[2 * i], x[2 * i + 1]) } else { x[i].into() }
}

/// |z|, without overflow or underflow on the way.
pub(crate) fn abs(z: C) -> f64 {
    if z.im == 0.0 {
        return z.re.abs();
    }
    let square = z.norm_sqr();
    if square.is_normal() { square.sqrt() } else { libm::hypot(z.re, z.im) }
}

/// The 2-norm of a short vector of moderate size.
pub(crate) fn norm(x: &[C]) -> f64 {
    x.iter().map(C::norm_sqr).sum::<f64>().sqrt()
}

/// z / |z|, or 1 for zero.
pub(crate) fn direction(z: C) -> C {
    if z == ZERO { ONE } else { z / abs(z) }
}

/// The square root with a real part that is not negative.
pub(crate) fn sqrt(z: C) -> C {
    let large = ((abs(z) + z.re.abs()) / 2.0).sqrt();
    let small = if large == 0.0 { 0.0 } else { z.im.abs() / (2.0 * large) };
    if z.re >= 0.0 { C::new(large, small.copysign(z.im)) } else { C::new(small, large.copysign(z.im)) }
}

/// The largest of some numbers that are not negative; 0 if there are none.
pub(crate) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, f64::max)
}

/// The least and the greatest of some numbers.
pub(crate) fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
}

/// ln (e^a + e^b).
pub(crate) fn log_sum(a: f64, b: f64) -> f64 {
    let (low, high) = (a.min(b), a.max(b));
    if high.is_finite() { high + libm::log1p(exp(low - high)) } else { high }
}

/// error / size, where no error is no relative error either.
pub(crate) fn relative(error: f64, size: f64) -> f64 {
    if error == 0.0 { 0.0 } else { error / size }
}

/// The e for which 2^e ≤ x < 2^(e+1); 0 for zero.
pub(crate) fn exponent_of(x: f64) -> i32 {
    if x == 0.0 || !x.is_finite() { 0 } else { libm::ilogb(x) }
}

/// 1 / z, without overflow or underflow on the way.
pub(crate) fn reciprocal(z: C) -> C {
    z.conj() / abs(z) / abs(z)
}

/// value · 2^exponent, for numbers that may leave the range of a double.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Wide {
    pub value: C,
    pub exponent: i32,
}

impl Wide {
    /// Exponents stop here, far outside any double and far inside `i32`.
    const MOST: i32 = 1 << 28;

    pub fn new(value: impl Into<C>, exponent: i32) -> Self {
        let value: C = value.into();
        let own = exponent_of(value.re.abs().max(value.im.abs()));
        Self { value: Self { value, exponent: 0 }.over(own), exponent: (exponent + own).clamp(-Self::MOST, Self::MOST) }
    }

    /// e^z.
    pub fn exp(z: C) -> Self {
        /// ln 2 - `LN_2`.
        const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;
        let re = z.re.clamp(-f64::from(Self::MOST), f64::from(Self::MOST));
        let twos = (re / LN_2).round();
        let (sin, cos) = libm::sincos(z.im);
        Self::new(C::new(cos, sin) * exp(libm::fma(-twos, LN_2, re) - twos * LN_2_REST), twos as i32)
    }

    pub fn times(self, factor: impl Into<C>) -> Self {
        self * Self::new(factor, 0)
    }

    pub fn inverse(self) -> Self {
        Self::new(self.value.inv(), -self.exponent)
    }

    /// The number divided by 2^exponent.
    pub fn over(self, exponent: i32) -> C {
        C::new(scalbn(self.value.re, self.exponent - exponent), scalbn(self.value.im, self.exponent - exponent))
    }

    /// The logarithm of the modulus.
    pub fn log(self) -> f64 {
        ln(abs(self.value)) + f64::from(self.exponent) * LN_2
    }

    /// The exponent, unless the number is zero.
    pub fn magnitude(self) -> Option<i32> {
        (self.value != ZERO).then_some(self.exponent)
    }
}

impl std::ops::Mul for Wide {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::new(self.value * other.value, self.exponent.saturating_add(other.exponent))
    }
}
