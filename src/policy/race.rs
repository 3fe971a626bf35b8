//! A race between a method that adapts to its vectors and the best of the others, its rival.
//!
//! Predictions know the operator but not the vectors. Smooth ones, as in a time-stepper, spare an adaptive method
//! most of the spectrum. So it may start on trial even if it is predicted to lose, and is stopped if it falls behind.

use super::Engine;
use super::choose::{Offer, Offers};
use crate::Result;
use crate::context::Context;
use crate::method::{MethodName, Problem, Stability};
use crate::scalar::ln;

/// Tuned: a vector that t A magnifies by less than this part of its spectral radius sees little of the spectrum. The
/// degree goes with the root of that, so it may need a sixth of the rival's.
const SMOOTH: f64 = 0.03;
/// Tuned: there is no trial against a rival that costs fewer adaptive products than this. The shortest trial would
/// waste a fifth of it.
const LEAST_RIVAL: f64 = 32.0;
/// Tuned: a trial is judged after this part of the rival's cost, which a lost one wastes. It takes six products to see
/// a trend.
const TRIAL_SHARE: f64 = 0.08;
const LEAST_TRIAL: u64 = 6;
/// Tuned: a method is stopped when it has cost this many times as much as its rival would. It is usually near its end
/// when it has cost as much.
const OVERRUN: f64 = 1.5;

#[derive(Clone, Copy)]
pub struct Race {
    /// The count of the call's products at the start.
    start: u64,
    /// The rival's products, and the adaptive ones that cost as much.
    rival_products: f64,
    allowance: f64,
    tolerance: f64,
    /// If the rival was expected to win: the count at which the trial is judged.
    pub trial_ends: Option<u64>,
}

impl Race {
    fn new(context: &Context, problem: &Problem, runner: &Offer, rival: &Offer) -> Self {
        Self {
            start: context.products_made(),
            rival_products: rival.cost.products,
            allowance: (rival.cost.time() / runner.weight - runner.cost.fixed) / runner.cost.each,
            tolerance: problem.attainable(),
            trial_ends: None,
        }
    }

    fn is_worth_a_trial(&self) -> bool {
        self.allowance >= LEAST_RIVAL
    }

    /// The length is even: an odd number of Arnoldi steps gives a wave operator a stray Ritz value.
    fn on_trial(self, start: u64) -> Self {
        let length = ((TRIAL_SHARE * self.allowance) as u64 & !1).max(LEAST_TRIAL);
        Self { start, trial_ends: Some(start.saturating_add(length)), ..self }
    }

    /// Whether to go on, at this count of the call's products, with an error that is `excess` times too large.
    pub fn may_go_on(&self, products: u64, excess: f64) -> bool {
        // The degree that a polynomial needs grows at least as the square root of the digits that it must gain.
        let still_needed = self.rival_products * (ln(excess) / ln(self.rival_products / self.tolerance)).sqrt();
        let lost_trial = self.trial_ends == Some(products) && still_needed > self.allowance;
        !lost_trial && (products - self.start) as f64 <= OVERRUN * self.allowance
    }
}

impl Engine {
    /// The method to start with, given the offer that is `best` by the predictions, and its race if it has one.
    pub(super) fn arrange_race(
        &mut self,
        context: &mut Context,
        problem: &Problem,
        offers: &Offers,
        best: Offer,
    ) -> Result<(MethodName, Option<Race>)> {
        if best.adapts_to_vectors {
            let rival = offers.best(context, |offer| !offer.adapts_to_vectors);
            return Ok((best.name, rival.map(|rival| Race::new(context, problem, &best, &rival))));
        }
        // A repeated call allocates nothing, so only one that has probed may be the first to need a workspace.
        let is_ready = |offer: &Offer| self.account.probed || self.has_run[offer.name.index()];
        let runner = offers.iter().find(|offer| offer.adapts_to_vectors && is_ready(offer));
        // The model of a trial is that of one polynomial against another.
        if let Some(runner) = runner.filter(|_| best.stability == Stability::Componentwise) {
            let race = Race::new(context, problem, &runner, &best);
            if race.is_worth_a_trial() && is_smooth(context, problem)? {
                return Ok((runner.name, Some(race.on_trial(context.products_made()))));
            }
        }
        Ok((best.name, None))
    }
}

/// Whether the inputs lie mostly in the slow part of the spectrum. Takes one matvec.
fn is_smooth(context: &mut Context, problem: &Problem) -> Result<bool> {
    context.lease(2, |context, vectors| {
        let [x, y] = vectors.slots();
        let norm = problem.inputs.sum_at_zero(context, problem.alpha, x)?.norm;
        Ok(context.measured_product(problem.t, x, y)?.sqrt() < SMOOTH * problem.survey.radius * norm)
    })
}
