//! The noise of a matvec: how far it is from linear, as a finite difference or single precision makes it.

use crate::Result;
use crate::operator::{DIFFERENCE_NOISE, Operator};
use crate::scalar::UNIT;

/// Derived: the rounding of a row of up to 10⁸ terms stays below this, about u√n. A matvec with a smaller defect is
/// taken to be exact.
const LEAST_NOISE: f64 = 1e-12;
/// Derived: with a larger defect not even the loosest tolerance, 1e-2, can be had.
const MOST_NOISE: f64 = 0.03;
/// Tuned: the defect is one sample, on one vector, so the noise is taken to be twice that.
const MARGIN: f64 = 2.0;

/// The relative error to assume for a matvec that was found to depart from linearity by `defect`.
pub fn from_defect(defect: f64, operator: &mut Operator) -> Result<f64> {
    // Where the Jacobian nearly vanishes its finite differences are all error, and too small to matter.
    let defect = if operator.differences().is_some() { defect.min(DIFFERENCE_NOISE) } else { defect };
    if defect > MOST_NOISE {
        return fail!(
            Argument,
            "the matvec is not linear: A(x + y) and Ax + Ay differ by {defect:.0e} of their size. \
             Does it add a boundary or source term?"
        );
    }
    Ok(if defect > LEAST_NOISE { MARGIN * defect } else { UNIT })
}

/// Whether a matvec with this defect is about as noisy as was assumed: within the margin, twice over.
pub fn is_as_assumed(defect: f64, noise: f64) -> bool {
    if noise == UNIT { defect <= LEAST_NOISE } else { (noise / MARGIN.powi(3)..=noise).contains(&defect) }
}
