//! The points that stand for the spectrum, in the spectrum's own unit.

use super::probe::MAX_DEPTH;
use super::review::MAX_CORRECTIONS;
use crate::Result;
use crate::kernel::memory;
use crate::scalar::{C, abs, direction, largest, ln};

/// The most points: two for each step of each probe, and their conjugates.
pub const MAX_POINTS: usize = 2 * MAX_DEPTH * (1 + 2 * MAX_CORRECTIONS);
/// Tuned: three Arnoldi steps on a Laplacian find about this part of the spectral radius.
const FOUND_RADIUS: f64 = 0.75;

pub struct Outline {
    pub ritz: Vec<C>,
    /// Points whose hull should hold all that the powers of A respond to.
    pub points: Vec<C>,
    /// How far they may fall short, relative to the half-width.
    pub padding: f64,
    /// The probe's orthonormal polynomial: its degree, and the logarithm of its leading coefficient. Its roots are
    /// the first Ritz values.
    pub polynomial: Option<(usize, f64)>,
}

impl Outline {
    pub fn new() -> Result<Self> {
        let (ritz, points) = (memory::with_capacity(MAX_POINTS)?, memory::with_capacity(MAX_POINTS)?);
        Ok(Self { ritz, points, padding: 0.0, polynomial: None })
    }

    pub fn clear(&mut self) {
        self.ritz.clear();
        self.set_points([]);
    }

    fn set_points<const N: usize>(&mut self, points: [C; N]) {
        self.points.clear();
        self.points.extend(points);
        self.padding = 0.0;
        self.polynomial = None;
    }

    /// A disc about the origin, from a lower bound of its radius. The Ritz values stay.
    pub fn set_disc(&mut self, radius: f64) {
        self.set_points([C::from(radius / FOUND_RADIUS)]);
    }

    pub fn set_rectangle(&mut self, [low, high]: [C; 2]) {
        self.set_points([low, high, C::new(low.re, high.im), C::new(high.re, low.im)]);
        self.ritz.clone_from(&self.points);
    }

    pub fn ritz_radius(&self) -> f64 {
        largest(self.ritz.iter().copied().map(abs))
    }

    pub fn rescale(&mut self, factor: f64) {
        self.ritz.iter_mut().chain(&mut self.points).for_each(|z| *z *= factor);
    }

    /// Adds the conjugates of the Ritz values and the points from these places on.
    pub fn add_conjugates(&mut self, first_ritz: usize, first_point: usize) {
        for (points, first) in [(&mut self.ritz, first_ritz), (&mut self.points, first_point)] {
            (first..points.len()).for_each(|i| points.push(points[i].conj()));
        }
    }
}

/// The probe's orthonormal polynomial, as one for t A.
pub struct Polynomial<'s> {
    pub(super) roots: &'s [C],
    pub(super) log_leading: f64,
    pub(super) stretch: C,
}

impl Polynomial<'_> {
    pub fn degree(&self) -> f64 {
        self.roots.len() as f64
    }

    pub fn roots(&self) -> impl Iterator<Item = C> + Clone {
        self.roots.iter().map(|root| root * self.stretch)
    }

    /// ln |p(z)|.
    pub fn log_at(&self, z: C) -> f64 {
        let stored = z * direction(self.stretch).conj() / abs(self.stretch);
        self.log_leading + self.roots.iter().map(|root| ln(abs(stored - root))).sum::<f64>()
    }
}
