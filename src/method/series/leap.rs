//! Several terms of the series on a circle in one pass over memory.
//!
//! By the binomial theorem, z_{k+j} = (A / x + offset)^j z_k is a combination of the bare products A^i z_k. So four
//! matvecs and one pass make four terms, which moves half as much memory as a pass for each.

use super::terms::{self, Terms, Unreduced};
use crate::Result;
use crate::context::Context;
use crate::method::march::March;
use crate::scalar::{C, ONE, ZERO, abs, exp, pow};
use crate::spectrum::ellipse::Ellipse;

/// Derived: the most terms for which the powers fit in the eight vectors that a series may hold.
const LEAP: usize = 4;
pub const VECTORS: usize = LEAP + 1;
/// Tuned: a step must have a radius of this many leaps. In a shorter one most terms are the last few, made singly.
const LEAST_LEAPS: f64 = 4.0;
/// Derived: with ‖A‖ in this range its fourth power, times a term, has a square that is in range too.
const ORDINARY_NORMS: std::ops::Range<f64> = 1e-20..1e20;
/// Tuned: the terms inside a leap are bounded as for a normal operator, whose transient growth is estimated below this.
const NEARLY_NORMAL: f64 = 4.0;
/// Tuned: roundings that are left for the series' own cancellation and its hundred or so terms.
const RESERVE: f64 = 1e3;

/// The factor by which a leap magnifies rounding errors: its terms in powers of A over their sum.
fn loss(shift: f64, radius: f64) -> f64 {
    pow(1.0 + 2.0 * shift / radius, LEAP as f64)
}

/// Whether leaps suit a march on this ellipse.
pub fn suits(context: &Context, march: &March, ellipse: &Ellipse) -> bool {
    let (problem, survey, length) = (march.problem, &march.problem.survey, 1.0 / march.schedule.steps);
    // A built-in operator makes its product within the pass, and has nothing to gain.
    let applies = ellipse.shape == ZERO && !problem.is_forced() && context.operator.is_callback();
    let pays = ellipse.centre != ZERO && ellipse.scale * length >= LEAST_LEAPS * LEAP as f64;
    let safe = ORDINARY_NORMS.contains(&(ellipse.scale / abs(problem.t))) && survey.transient_growth < NEARLY_NORMAL;
    let cancellation = exp((ellipse.right() - survey.edge).max(0.0) * length);
    let room = march.schedule.rounding_tolerance * length / survey.noise;
    applies
        && pays
        && safe
        && !march.run.careful
        && RESERVE * cancellation * loss(abs(ellipse.centre), ellipse.scale) <= room
}

impl Terms<'_, '_> {
    /// The last of the `expected` terms are made singly, so that the series can stop as soon as it may.
    pub fn may_leap(&self, expected: f64) -> bool {
        self.unsummed >= self.newest && ((self.newest + LEAP) as f64) < expected
    }

    /// Makes `LEAP` terms, and adds them to the sums.
    pub fn leap(&mut self, context: &mut Context) -> Result<()> {
        let (k, recurrence) = (self.newest, self.recurrence);
        let spare = [terms::VECTORS, terms::VECTORS + 1].map(|i| self.vectors.slot(i));
        let powers = [self.slot(k), self.slot(k + 2), spare[0], spare[1], self.slot(k + LEAP)];
        for pair in powers.windows(2) {
            context.product(pair[0], pair[1])?.run();
        }
        let weights = self.binomial_weights();

        let mut pass = context.pass();
        for i in 0..self.targets.len() {
            if self.sums[i].open {
                let slot = self.targets[i].slot;
                pass.set(slot).add(f64::from(self.unsummed > 0), slot);
                for (degree, &power) in powers.iter().enumerate() {
                    let shares = (self.unsummed - k..=LEAP).map(|j| self.coefficient(i, k + j) * weights[j][degree]);
                    pass.add(shares.sum::<C>(), power);
                }
                self.sums[i].square = Some(pass.square(slot));
            }
        }
        let newest = powers[LEAP];
        pass.set(newest).clean();
        for (weight, power) in weights[LEAP].into_iter().zip(powers) {
            pass.add(weight, power);
        }
        let square = pass.run_for_square(newest);

        self.newest = k + LEAP;
        self.unsummed = self.newest + 1;
        self.note_pass(Unreduced { terms: LEAP, square, loss: loss(abs(recurrence.offset), recurrence.radius) });
        context.check_product(newest, square)
    }

    /// The weights for which z_{k+j} = Σ_i weights[j][i] A^i z_k.
    fn binomial_weights(&self) -> [[C; LEAP + 1]; LEAP + 1] {
        let mut weights = [[ZERO; LEAP + 1]; LEAP + 1];
        weights[0][0] = ONE;
        for j in 1..=LEAP {
            for i in 0..=j {
                let raised = if i > 0 { weights[j - 1][i - 1] * self.step.scale / self.recurrence.x } else { ZERO };
                weights[j][i] = raised + self.recurrence.offset * weights[j - 1][i];
            }
        }
        weights
    }
}
