//! Shift-and-invert Arnoldi with one pole (van den Eshof and Hochbruck, SIAM J. Sci. Comput. 27, 2006).
//!
//! ```text
//! for each step, of the augmented operator L:
//!     choose a pole 1 / g, and factorise M - γA unless that has been done       γ = g h t
//!     v_1 ← S y / ‖S y‖, where S = (I - gL)⁻¹                                   a solve: (M - γA) x = M y + …
//!     repeat:
//!         extend the Arnoldi relation S V_m = V_{m+1} H_m                       a solve
//!         y(s) ← ‖S y‖ V_m f(H_m) e_1, where f(z) = exp(s (1 - 1/z) / g) / z
//!     until the error bound of `projection` is within the tolerance
//! ```
//!
//! S has the spectrum of a dissipative L in a disc, and its stiff modes near 0, where f vanishes. So the number of
//! solves does not depend on ‖tA‖, unless modes oscillate fast without decaying.
//!
//! Starting from S y takes the stiff modes out of the basis, and with a singular M the part of y that breaks the
//! constraints. M is only ever multiplied. The steps are those of `march/`, and one is usual.

mod cost;
mod iteration;
mod pole;
mod projection;
mod resolvent;
mod step;

use super::march::{MAX_TARGETS, March, Schedule, Target};
use super::{Cost, Ending, Method, Problem, Report, Run, Scaling, Stability, Stakes};
use crate::Result;
use crate::context::Context;
use crate::kernel::memory;
use crate::scalar::UNIT;
use crate::spectrum::{Need, Spectrum, Survey};
use crate::trajectory::Output;
use cost::Outlook;
use step::ShiftAndInvert;

/// Tuned: up to this ‖tA‖ the probe can tell a growing mode from a neutral one, to within a few per cent of the norm.
/// Beyond it a non-normal operator's Ritz values say nothing of the modes that last.
const RESOLVED_NORM: f64 = 1e5;
/// Derived: at this rate every error has underflowed by the end of the trajectory.
const NO_GROWTH: f64 = -1e4;

/// Tuned: the probe's Ritz values may be off by this many roundings of ‖tA‖.
const BLUR: f64 = 100.0 * UNIT;

/// What the probe says of the right edge of the spectrum, where it can be believed.
struct Edges {
    /// The greatest that there may be. A neutral mode is always possible.
    possible: f64,
    /// A rate at which errors grow, whatever the steps find.
    known: f64,
}

impl Edges {
    fn new(survey: &Survey) -> Self {
        let resolved = survey.norm <= RESOLVED_NORM || survey.tridiagonal || survey.invariant.is_some();
        if !resolved || BLUR * survey.norm * survey.transient_growth > survey.least_edge.abs().max(1.0) {
            return Self { possible: 0.0, known: NO_GROWTH };
        }
        let seen = survey.least_edge > 0.0 || survey.invariant.is_some();
        Self { possible: survey.error_growth.max(0.0), known: if seen { survey.error_growth } else { NO_GROWTH } }
    }
}

pub struct Rational {
    stepper: ShiftAndInvert,
    targets: Vec<Target>,
}

impl Rational {
    pub fn new() -> Result<Self> {
        Ok(Self { stepper: ShiftAndInvert::new()?, targets: memory::with_capacity(MAX_TARGETS)? })
    }
}

impl Method for Rational {
    fn stability(&self) -> Stability {
        Stability::Resolvent
    }

    fn takes_mass(&self) -> bool {
        true
    }

    fn needs(&self, _: Option<Scaling>) -> Need {
        Need::Shape
    }

    fn predict(&mut self, context: &Context, spectrum: &Spectrum, problem: &Problem) -> Option<Cost> {
        Outlook::new(context, spectrum, problem).cost(context, problem, &self.stepper.poles)
    }

    fn look_closer(
        &mut self,
        context: &mut Context,
        spectrum: &Spectrum,
        problem: &Problem,
        stakes: Stakes,
    ) -> Result<bool> {
        cost::look_closer(context, spectrum, problem, stakes)
    }

    fn solve(
        &mut self,
        context: &mut Context,
        spectrum: &mut Spectrum,
        problem: &Problem,
        run: &Run,
        outputs: &mut [Output],
    ) -> Result<Report> {
        cost::look_closer(context, spectrum, problem, Stakes { time: f64::INFINITY, spent: 0.0 })?;
        let outlook = Outlook::new(context, spectrum, problem);
        if outlook.basis < cost::LEAST_BASIS {
            return too_few_vectors(context, run, &outlook);
        }
        let survey = problem.survey;
        let Edges { possible, known } = Edges::new(&survey);
        self.stepper.start(outlook, possible);

        // A step proves its own right edge, and knows its own non-normality.
        let own = Survey { error_growth: known, noise: survey.noise, ..Survey::blank(problem.t) };
        let step_norm = Some(1.0 / outlook.pole);
        let schedule =
            Schedule { steps: outlook.steps, span: pole::SPAN, step_norm, ..Schedule::single(problem.tolerance) };
        let march = March { problem: &Problem { survey: own, ..*problem }, run, schedule };
        if outlook.steps * outlook.solves > context.products_left() && outlook.steps > 1.0 {
            return context.refuse(outlook.steps * outlook.solves);
        }
        let report = march.solve(context, spectrum, &mut self.stepper, &mut self.targets, outputs)?;
        Ok(Report { norm: survey.norm, ..report })
    }
}

fn too_few_vectors(context: &Context, run: &Run, outlook: &Outlook) -> Result<Report> {
    if !run.last_resort {
        return Ok(Report { ending: Ending::GaveUp, steps: 0, norm: 0.0 });
    }
    let limit = context.budget.limits.max_vectors();
    let needed = cost::overhead(outlook.solver) + cost::LEAST_BASIS;
    fail!(Argument, "a mass matrix needs room for {needed} vectors, and max_vectors = {limit}")
}
