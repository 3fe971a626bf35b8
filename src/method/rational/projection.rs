//! f(H) e_1 for f(z) = exp(s θ(z)) / z, where θ(z) = (1 - 1/z) / g is the eigenvalue of L that belongs to z, and its
//! errors.
//!
//! The error of the Arnoldi approximation is F(S) v_{m+1}, with the scalar function
//!
//! F(z) = h_{m+1,m} e_m* (H - z)⁻¹ (f(H) - f(z)) e_1.
//!
//! For a normal S its norm is at most the largest |F| on the spectrum. That is sampled wherever the spectrum may be:
//! along the real axis up to the right edge, beyond the Ritz values that oscillate, and along the imaginary axis up to
//! the highest frequency that may last. So a mode that has not yet shown in H, and would matter, shows in the bound.

use crate::Result;
use crate::scalar::{C, ONE, UNIT, Wide, ZERO, abs, direction, largest, norm, range, scalbn};
use crate::small::triangular::{Triangular, Vector, reciprocal};
use crate::small::{Hessenberg, MAX_BASIS, Schur};

/// Derived: a Ritz value below this part of ‖H‖ is rounding error, of any sign. It stands for an infinitely stiff mode.
const ZERO_RITZ: f64 = 100.0 * UNIT;
/// Derived: F is smooth on the scale of e^θ, so samples double their distance from the edge, from 1 until 2^10 is far
/// beyond where e^θ has underflowed.
const DISTANCES: i32 = 11;
/// Tuned: samples stay this far off the real axis, and half as far from any Ritz value, where the formula cancels.
const CLEARANCE: f64 = 1.0;
/// Tuned: an oscillating Ritz value may stand for modes up to these factors further out.
const FURTHER_OUT: [f64; 2] = [1.3, 2.0];
/// Derived: frequencies are sampled in steps of a factor 4, of which this many reach from 1 to beyond 1 / u.
const FREQUENCIES: i32 = 32;

#[derive(Default)]
pub struct Projection {
    schur: Schur,
    /// H = Q T Q*, the inverse of T, and θ(T) less the shift.
    t: Triangular,
    inverse: Triangular,
    generator: Triangular,
    exponential: Triangular,
    spare: [Triangular; 2],
    pole: C,
    /// The largest real part of a θ. The results are divided by e^(s shift).
    pub shift: f64,
}

/// Where the spectrum of L may be, besides near the Ritz values.
#[derive(Clone, Copy)]
pub struct Doubts {
    pub edge: f64,
    pub frequency: f64,
}

/// For one s, in units of the start vector.
#[derive(Clone, Copy)]
pub struct Solution {
    pub x: Vector,
    pub truncation: f64,
    /// The change in x for a relative change in S.
    pub sensitivity: f64,
}

impl Projection {
    pub fn reserve(&mut self) -> Result<()> {
        self.schur.reserve(MAX_BASIS)?;
        let [first, second] = &mut self.spare;
        [&mut self.t, &mut self.inverse, &mut self.generator, &mut self.exponential, first, second]
            .into_iter()
            .try_for_each(Triangular::reserve)
    }

    /// Prepares for the pole 1 / g. False if H cannot be factored.
    pub fn factor(&mut self, h: &Hessenberg, g: C) -> bool {
        let m = h.order();
        if !self.schur.factor(h, m, ZERO, true) {
            return false;
        }
        let least = ZERO_RITZ * h.norm(ZERO);
        let entry = |i, j| match self.schur.t(i, j) {
            z if i == j && abs(z) < least => least * direction(g).conj(),
            z => z,
        };
        self.t.fill(m, entry);
        self.inverse.set_inverse(&self.t);
        self.pole = g;
        self.shift = range(self.rates().map(|rate| rate.re)).1;

        let (per_pole, inverse) = (reciprocal(g), &self.inverse);
        let entry = |i: usize, j| match inverse.column(j)[i] {
            own if i == j => (ONE - own) * per_pole - self.shift,
            own => -own * per_pole,
        };
        self.generator.fill(m, entry);
        self.generator.norm().is_finite()
    }

    /// The θ of the Ritz values.
    fn rates(&self) -> impl Iterator<Item = C> + Clone {
        self.inverse.diagonal().map(|inverse| (ONE - inverse) * reciprocal(self.pole))
    }

    /// The largest modulus of a Ritz value.
    pub fn radius(&self) -> f64 {
        largest(self.t.diagonal().map(abs))
    }

    pub fn solve(&mut self, h: &Hessenberg, s: f64, doubts: Doubts) -> Solution {
        let m = h.order();
        self.exponential.set_exponential(s, &self.generator, &mut self.spare[0]);
        let first: Vector = std::array::from_fn(|j| if j < m { self.schur.q(j)[0].conj() } else { ZERO });
        let rotated = self.exponential.times(&self.inverse.times(&first));
        let x =
            std::array::from_fn(|i| if i < m { (0..m).map(|j| self.schur.q(j)[i] * rotated[j]).sum() } else { ZERO });
        let truncation = largest(self.samples(s, doubts).map(|rate| self.error_at(h, s, rate, &rotated)));
        Solution { x, truncation, sensitivity: self.sensitivity(s, h) }
    }

    /// The values of θ at which F is sampled.
    fn samples(&self, s: f64, doubts: Doubts) -> impl Iterator<Item = C> {
        let (shift, edge) = (self.shift, self.shift.max(doubts.edge));
        let left = (0..DISTANCES).map(move |k| shift - scalbn(1.0, k) / s);
        let real = left.chain([shift, (shift + edge) / 2.0, edge]).map(|x| C::new(x, CLEARANCE));
        let oscillating = self.rates().filter(|rate| rate.im.abs() > CLEARANCE);
        let further = oscillating.flat_map(move |rate| FURTHER_OUT.map(|factor| shift + (rate - shift) * factor));
        let frequencies =
            (0..FREQUENCIES).map(move |k| scalbn(doubts.frequency, -2 * k)).take_while(|&it| it > CLEARANCE);
        let imaginary = frequencies.flat_map(move |frequency| [C::new(edge, frequency), C::new(edge, -frequency)]);
        real.chain(further)
            .chain(imaginary)
            .filter(|&sample| self.rates().all(|rate| abs(rate - sample) > CLEARANCE / 2.0))
    }

    /// |F| at the z of this θ. `rotated` is Q* f(H) e_1.
    fn error_at(&self, h: &Hessenberg, s: f64, rate: C, rotated: &Vector) -> f64 {
        let (m, inverse) = (h.order(), ONE - self.pole * rate);
        let z = reciprocal(inverse);
        let solved = self.t.solve(z, *rotated);
        let own: C = (0..m).map(|j| self.schur.q(j)[m - 1] * solved[j]).sum();
        // h_{m+1,m} e_m* (H - z)⁻¹ e_1 is a product, in which nothing cancels however small it is.
        let factors = self.t.diagonal().enumerate().map(|(j, ritz)| reciprocal(z - ritz) * h.below(j));
        let other = factors.fold(Wide::exp((rate - self.shift) * s).times(inverse), Wide::times);
        // `min` turns a NaN into infinity.
        abs(own * h.below(m - 1) + other.over(0)).min(f64::INFINITY)
    }

    /// ‖f(T)‖ + ‖f'(T)‖ ‖H‖, times the transient growth, where f'(z) = f(z) (s / (g z²) - 1 / z).
    fn sensitivity(&mut self, s: f64, h: &Hessenberg) -> f64 {
        let [a, b] = &mut self.spare;
        a.set_product(&self.exponential, &self.inverse);
        let value = a.norm();
        b.set_product(a, &self.inverse);
        a.set_product(b, &self.inverse);
        let slope = b.norm() + a.norm() * s / abs(self.pole);
        (value + slope * h.norm(ZERO)) * self.exponential.norm().max(1.0)
    }
}

impl Solution {
    pub fn norm(&self) -> f64 {
        norm(&self.x)
    }
}
