//! Shifted Taylor series in steps (Al-Mohy, arXiv:2509.26475, Algorithms 2 and 3).
//!
//! ```text
//! choose a circle around the spectrum of M, with centre ξ
//! for each step, of length h:
//!     y ← e^{hξ} Σ_k (h (M - ξI))^k y / k!
//! ```
//!
//! This is the series of `series/` on a circle, and its steps are those of `march/`. It needs nothing of the outline
//! but its size, and takes a multiple of ‖tA‖ matvecs.

use super::series::{Route, Series, Setting};
use super::{Cost, Method, Problem, Report, Run, Scaling, Stability};
use crate::Result;
use crate::context::Context;
use crate::scalar::{C, abs};
use crate::spectrum::ellipse::Ellipse;
use crate::spectrum::{Need, Spectrum};
use crate::trajectory::Output;

/// Tuned: the shallow probe finds three quarters of the radius, and the circle about a given shift allows for that.
const SHALLOW_PADDING: f64 = 1.3;
/// Derived: the paper's steps have a norm of 13 at most, so its s is no less than this part of the radius.
const RADIUS_OVER_S: f64 = 16.0;

pub struct Taylor {
    series: Series,
}

impl Taylor {
    pub fn new() -> Result<Self> {
        Ok(Self { series: Series::new()? })
    }

    fn route(&mut self, context: &Context, spectrum: &Spectrum, problem: &Problem) -> Route {
        self.series.route(context, spectrum, problem, |setting| {
            let Some(Scaling { s, shift }) = problem.scaling else { return setting.best_circle() };
            let route = match shift {
                Some(shift) => setting.route(&given_circle(spectrum, setting, s, shift)),
                None => setting.best_circle(),
            };
            with_least_steps(route, (s * abs(problem.t)).ceil())
        })
    }
}

impl Method for Taylor {
    fn stability(&self) -> Stability {
        Stability::Componentwise
    }

    fn needs(&self, scaling: Option<Scaling>) -> Need {
        if has_shift(scaling) { Need::Size } else { Need::Shape }
    }

    fn predict(&mut self, context: &Context, spectrum: &Spectrum, problem: &Problem) -> Option<Cost> {
        Some(self.route(context, spectrum, problem).cost(context, problem))
    }

    fn solve(
        &mut self,
        context: &mut Context,
        spectrum: &mut Spectrum,
        problem: &Problem,
        run: &Run,
        outputs: &mut [Output],
    ) -> Result<Report> {
        let route = Route { from_outline: !has_shift(problem.scaling), ..self.route(context, spectrum, problem) };
        self.series.solve(context, spectrum, problem, run, &route, outputs)
    }
}

fn has_shift(scaling: Option<Scaling>) -> bool {
    scaling.is_some_and(|scaling| scaling.shift.is_some())
}

/// The circle about a caller's shift.
fn given_circle(spectrum: &Spectrum, setting: &Setting, s: f64, shift: C) -> Ellipse {
    let Problem { t, survey, .. } = *setting.problem;
    let shift = if setting.real { shift.re.into() } else { shift };
    let mut radius = SHALLOW_PADDING * spectrum.shifted_norm(t, shift);
    // The norm of a non-normal operator may be far above the growth of its powers, which is what s tells.
    if !survey.tridiagonal && s > 0.0 {
        radius = radius.min(RADIUS_OVER_S * s * abs(t));
    }
    if setting.problem.is_forced() {
        radius = radius.max(abs(t * shift));
    }
    Ellipse::circle(t * shift, radius)
}

fn with_least_steps(route: Route, least: f64) -> Route {
    let least_steps = route.least_steps.max(least);
    Route { least_steps, steps: route.steps.max(least_steps), ..route }
}
