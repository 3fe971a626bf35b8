//! Looks for growing modes by a few Arnoldi steps on a pseudo-random vector, which has its share of them all.
//!
//! S has the modes that do not grow in the disc |z - 1/2| ≤ 1/2, however stiff they are. A Ritz value that is further
//! outside it than its residual shows a mode that does (Bauer and Fike).

use super::operator::Operator;
use super::projection::Projection;
use super::resolvent::Solved;
use crate::context::{Context, Lease};
use crate::scalar::{C, abs, direction, largest};
use crate::spectrum::arnoldi::{Arnoldi, Orthogonality};
use crate::trajectory::Forcing;

/// Tuned: a mode that grows by e^20 to e^40, as one must to matter from a share near rounding, stands out from 10⁶
/// others after this many steps.
const STEPS: usize = 8;
/// Tuned: the factor by which a step may be longer than the one that was scouted. Slower growth did not show in that.
const REACH: f64 = 4.0;
/// Derived: e^700 is near the largest double, so a faster mode need not be followed more closely.
const MOST_GROWTH: f64 = 700.0;

/// What has been found for one operator, and one direction of t.
#[derive(Clone, Copy)]
pub struct Scouted {
    /// The h t of the step, and the version of the spectrum's estimate.
    pub scale: C,
    pub version: u64,
    /// The right edge of that step's spectrum, or 0.
    pub growth: f64,
}

impl Scouted {
    pub fn holds_for(&self, t: C, version: u64) -> bool {
        self.version == version && abs(direction(t) - direction(self.scale)) < f64::EPSILON.sqrt()
    }

    /// Whether it is enough for this step. One that was shortened for a mode has that near its pole, and sees it better.
    pub fn reaches(&self, scale: C) -> bool {
        let ratio = abs(scale) / abs(self.scale);
        ratio <= REACH && (self.growth == 0.0 || ratio > 0.5)
    }

    pub fn edge(&self, t: C) -> f64 {
        (self.growth * (abs(t) / abs(self.scale))).min(MOST_GROWTH)
    }
}

/// The right edge of the step's spectrum, or 0 if nothing is seen to grow.
pub fn growth(
    context: &mut Context,
    operator: &mut Operator,
    (arnoldi, projection): (&mut Arnoldi, &mut Projection),
    basis: Lease,
) -> Solved<f64> {
    let forcing = std::mem::replace(&mut operator.forcing, &Forcing::NONE);
    context.fill_random(basis.slot(0));
    arnoldi.start(basis, Orthogonality::Twice, []);
    let mut outcome = Ok(());
    while outcome.is_ok() && arnoldi.h.order() < STEPS && !operator.is_exhausted(context, &arnoldi.h) {
        outcome = operator.extend(context, arnoldi)?;
    }
    operator.forcing = forcing;
    if outcome.is_err() || !projection.factor(&arnoldi.h, operator.g, 1.0, context.has_mass()) {
        return Ok(outcome.map(|()| 0.0));
    }
    let remainder = arnoldi.h.below(arnoldi.h.order() - 1);
    let is_outside = |k: usize, z: C| abs(z - 0.5) - 0.5 > remainder * projection.schur.last_of_eigenvector(k);
    let ritz = projection.t.diagonal().zip(projection.rates()).enumerate();
    Ok(Ok(largest(ritz.filter(|&(k, (z, _))| is_outside(k, z)).map(|(_, (_, rate))| rate.re))))
}
