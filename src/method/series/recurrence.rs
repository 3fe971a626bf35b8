//! The three-term recurrence z_{k+1} = (M / x + offset) z_k - back(k) z_{k-1}, and its part that needs no vectors:
//! the tails of the z_k.

use crate::MAX_P;
use crate::method::march::Step;
use crate::scalar::{C, ZERO, exponent_of, scalbn};
use crate::spectrum::arnoldi::Augmentation;
use crate::spectrum::ellipse::Ellipse;
use crate::trajectory::Forcing;

/// Derived: a smaller ellipse is enlarged to this scale. J, whose norm is near 1, would make the z_k grow out of range.
const LEAST_SCALE: f64 = 0.5;

#[derive(Clone, Copy)]
pub struct Recurrence {
    pub x: f64,
    pub offset: C,
    pub shape: C,
    /// The rate at which the z_k may grow if the ellipse is right.
    pub radius: f64,
}

impl Recurrence {
    /// For a step's share of the trajectory's ellipse.
    pub fn new(ellipse: &Ellipse, step: &Step) -> Self {
        // The terms of a nearly nilpotent operator are not as small as its eigenvalues.
        let least = if step.survey().transient_growth > 1.0 { step.operator_norm().min(1.0) } else { 0.0 };
        let scale = (ellipse.scale * step.length).max(least);
        let (x, radius) = if ellipse.shape == ZERO {
            // Dividing by the nearest power of two adds no rounding error.
            let x = scalbn(1.0, exponent_of(scale * std::f64::consts::SQRT_2).max(0));
            (x, scale / x)
        } else {
            (scale.max(LEAST_SCALE), 1.0)
        };
        Self { x, offset: -(ellipse.centre * step.length) / x, shape: ellipse.shape, radius }
    }

    pub fn is_circle(&self) -> bool {
        self.shape == ZERO
    }

    pub fn back(&self, k: usize) -> C {
        match k {
            0 => ZERO,
            1 => 2.0 * self.shape,
            _ => self.shape,
        }
    }
}

/// The tails of z_k and z_{k-1}.
pub struct Tails {
    pub now: [C; MAX_P],
    before: [C; MAX_P],
}

impl Tails {
    /// Those for k = 0.
    pub fn new(forcing: &Forcing) -> Self {
        let mut tails = Self { now: [ZERO; MAX_P], before: [ZERO; MAX_P] };
        tails.now.iter_mut().zip(forcing.start()).for_each(|(own, entry)| *own = entry);
        tails
    }

    pub fn copy_from(&mut self, other: &Self, p: usize) {
        self.now[..p].copy_from_slice(&other.now[..p]);
        self.before[..p].copy_from_slice(&other.before[..p]);
    }

    /// Moves on from k.
    pub fn advance(&mut self, recurrence: &Recurrence, forcing: &Forcing, k: usize) {
        let Recurrence { x, offset, .. } = *recurrence;
        for i in (0..forcing.len()).rev() {
            let next = forcing.lower(&self.now, i) / x + offset * self.now[i] - recurrence.back(k) * self.before[i];
            self.before[i] = std::mem::replace(&mut self.now[i], next);
        }
    }
}
