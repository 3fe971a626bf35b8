//! A run: steps through the output times, and keeps the caller's state at the last one that was accepted.

use std::hash::{Hash, Hasher};

use super::control::{self, Accuracy, Grid, Stepping};
use super::step::Step;
use super::{Counts, Outcome, Problem, Tally};
use crate::context::{Context, Options, Progress};
use crate::kernel::weighted::{self, Weights};
use crate::kernel::{ColumnsMut, Slot};
use crate::{Error, ErrorKind, Plan, Result};

/// The arguments of a run. Vectors are doubles.
pub struct Request<'r> {
    pub t: &'r mut f64,
    /// One column. Callbacks may read it, and the states, through pointers of their own.
    pub u: ColumnsMut<'r, f64>,
    pub times: &'r [f64],
    /// Room for the state at each of the times.
    pub states: Option<ColumnsMut<'r, f64>>,
    /// Whether to end after one step.
    pub single: bool,
}

impl Request<'_> {
    fn check(&self, plan: &mut Plan, problem: &Problem) -> Result<()> {
        let (len, table) = (problem.work.stage.len(), problem.scheme.table());
        let general = plan.resources.operator.jacobian().is_some();
        if general != table.general || plan.size() * problem.plan_width() != len {
            return fail!(Argument, "the integrator's plan has been replaced by one that does not fit");
        } else if matches!(problem.stepping, Stepping::Adaptive { .. }) && table.estimate.is_none() {
            return fail!(Argument, "the scheme {} cannot adapt its steps: give it a step size", table.name);
        } else if !self.t.is_finite() {
            return fail!(Argument, "t = {:?} must be finite", self.t);
        }
        plan.resources.operator.check_field("integrator", problem.complex)?;
        let (mut before, mut direction) = (*self.t, 0.0);
        for (k, &time) in self.times.iter().enumerate() {
            if !(time - *self.t).is_finite() {
                return match self.states {
                    Some(_) => fail!(Argument, "times[{k}] = {time:?}, counting from 0, must be finite"),
                    None => fail!(Argument, "t_end = {time:?} must be finite"),
                };
            } else if (time - before) * direction < 0.0 {
                return fail!(Argument, "times[{k}] = {time:?}, counting from 0, turns back from {before:?}");
            } else if time != before {
                (direction, before) = ((time - before).signum(), time);
            }
        }
        Ok(())
    }

    /// A hash of all that steers a run.
    fn digest(&self, plan: &Plan, problem: &Problem) -> u64 {
        let steps = match problem.stepping {
            Stepping::Fixed(h) => [h, -1.0],
            Stepping::Adaptive { rtol, atol } => [rtol, atol],
        };
        let mut hasher = plan.solver.hasher(&plan.resources);
        (problem.scheme, problem.max_steps, problem.complex, self.single).hash(&mut hasher);
        let numbers = steps.iter().chain([&problem.max_step_size, &*self.t]).chain(self.times);
        numbers.for_each(|number| (number + 0.0).to_bits().hash(&mut hasher));
        problem.proposal.map(|(t, length)| (t.to_bits(), length.to_bits())).hash(&mut hasher);
        hasher.finish()
    }
}

/// A run under way.
struct Run<'r, 'a> {
    context: Context<'r, 'a>,
    step: Step<'r, 'a>,
    start: f64,
    end: f64,
    attempts: u64,
    /// The least weight of an entry of the state, once it is known.
    least_weight: Option<f64>,
}

impl Drop for Run<'_, '_> {
    fn drop(&mut self) {
        self.step.count_work(&mut self.context);
        if let Some(jacobian) = self.context.operator.jacobian() {
            jacobian.time = None;
        }
    }
}

/// A problem whose progress callback is lent to the context of a run. It gets that back however the run ends.
struct Lender<'r, 'a> {
    problem: &'r mut Problem<'a>,
    progress: Option<Progress<'a>>,
}

impl Drop for Lender<'_, '_> {
    fn drop(&mut self) {
        self.problem.progress = self.progress.take();
    }
}

/// Carries out a request, and counts the output times `reached`. One that was refused still comes here, so that all
/// ranks learn of it.
pub fn run<'a>(
    plan: &mut Plan<'a>,
    problem: &mut Problem<'a>,
    counts: &Tally,
    request: Result<Request>,
    reached: &mut usize,
) -> Result<Outcome> {
    *reached = 0;
    let request = request.and_then(|request| request.check(plan, problem).map(|()| request));
    let digest = request.as_ref().map(|request| request.digest(plan, problem)).map_err(|error| *error);
    let complex = problem.plan_width() == 2;
    let mut lender = Lender { progress: problem.progress.take(), problem };
    let context = plan.resources.context(Options { complex, repeated: true, progress: lender.progress.as_mut() });
    let step = Step::new(&mut plan.solver, lender.problem, counts);
    let mut run = Run { context, step, start: 0.0, end: 0.0, attempts: 0, least_weight: None };
    run.context.meet(digest, "their times or the settings")?;
    run.through(&mut request?, reached)
}

impl Run<'_, '_> {
    fn through(&mut self, request: &mut Request, reached: &mut usize) -> Result<Outcome> {
        (self.start, self.end) = (*request.t, request.times.last().copied().unwrap_or(*request.t));
        let mut doubt = None;
        record(request, reached);
        self.report(*request.t, None)?;
        while let Some(&target) = request.times.get(*reached) {
            let u = request.u.column(0);
            self.step.start(&mut self.context, *request.t, u)?;
            let (t, length) = match self.step.problem.stepping {
                Stepping::Fixed(limit) => self.fixed_step(u, target, limit)?,
                Stepping::Adaptive { rtol, atol } => self.adaptive_step(u, target, rtol, atol)?,
            };
            request.u.column_mut(0).copy_from_slice(&self.step.problem.work.stage);
            (*request.t, self.step.problem.scale) = (t, Some((t, self.step.scale)));
            self.step.counts.update(|old| Counts { steps: old.steps + 1, last_step_size: length, ..old });
            doubt = doubt.or(self.step.doubt);
            record(request, reached);
            if self.report(t, Some(request.u.column(0)))? {
                return Ok(Outcome::Stopped);
            } else if request.single {
                break;
            }
        }
        Ok(doubt.map_or(Outcome::Done, Outcome::Inaccurate))
    }

    /// Tells the observer of a new state, and the progress callback. True if an observer has asked to stop.
    fn report(&mut self, t: f64, u: Option<&[f64]>) -> Result<bool> {
        self.step.count_work(&mut self.context);
        let stop = self.step.problem.observer.as_mut().zip(u).is_some_and(|(observer, u)| !observer(t, u));
        self.step.done = if t == self.end { 1.0 } else { ((t - self.start) / (self.end - self.start)).abs() };
        self.context.budget.start_task(self.step.done, 0.0);
        self.context.report_progress()?;
        let stops = self.context.kernel.sums.ask_total(f64::from(stop));
        Ok(self.context.reduce()?.total(stops) > 0.0)
    }

    fn count_attempt(&mut self) -> Result<()> {
        let (limit, t) = (self.step.problem.max_steps, self.step.t);
        self.attempts += 1;
        if self.attempts > limit {
            fail!(WorkLimit, "the limit of {limit} steps was reached at t = {t:?}")
        } else {
            Ok(())
        }
    }

    /// Takes the next step of the grid that leads to `target`. Returns its end and its length.
    fn fixed_step(&mut self, u: &[f64], target: f64, limit: f64) -> Result<(f64, f64)> {
        let (t, last) = (self.step.t, self.step.counts.get().last_step_size);
        let grid = self.step.problem.grid.filter(|grid| grid.leads(t, target));
        let grid = grid.unwrap_or_else(|| Grid::new(t, target, limit, last));
        if !grid.is_resolved() {
            return fail!(StepSize, "the step size {limit:e} is below the resolution of t = {t:?}");
        }
        self.count_attempt()?;
        let accuracy = Accuracy::relative(self.step.plan_tolerance(), self.context.operator.differences().is_some());
        self.step.attempt(&mut self.context, u, grid.length.copysign(target - t), &accuracy)?;
        Ok((self.step.problem.grid.insert(grid.advanced()).time(), grid.length))
    }

    /// Tries steps towards `target` until one is accurate enough. Returns its end and its length.
    fn adaptive_step(&mut self, u: &[f64], target: f64, rtol: f64, atol: f64) -> Result<(f64, f64)> {
        let Step { t, size, speed, gain, .. } = self.step;
        let (way, entries) = ((target - t).abs(), self.context.rows().max(1.0));
        let least_weight = match self.least_weight {
            Some(weight) => weight,
            None => self.weigh(u, None, rtol, atol)?.1,
        };
        let accuracy = Accuracy::budget(least_weight, size, entries);
        let proposal = self.step.problem.proposal.take().filter(|&(at, _)| at == t).map(|(_, length)| length);
        let mut wanted = proposal.unwrap_or_else(|| {
            control::first_length(t, size.max(atol * entries.sqrt()), speed * gain, (self.end - t).abs())
        });
        let (mut may_grow, mut cause) = (true, None);
        loop {
            wanted = wanted.min(self.step.problem.max_step_size);
            if wanted < control::shortest(t).min(way) {
                return Err(cause.unwrap_or_else(|| too_short(t, wanted, size)));
            }
            self.count_attempt()?;
            // Two equal steps are better than a long one and a sliver.
            let arrives = way <= wanted + control::shortest(t).min(0.01 * wanted);
            let length = if arrives { way } else { wanted.min(way / 2.0) };
            let h = length.copysign(target - t);
            let outcome = self
                .step
                .attempt(&mut self.context, u, h, &accuracy)
                .and_then(|()| self.step.estimate(&mut self.context, h));
            cause = outcome.err().filter(|error| matches!(error.kind(), ErrorKind::NotFinite | ErrorKind::Overflow));
            let (error, weight) = match cause {
                // The reduction clears away any sums that the failed attempt left.
                Some(_) => self.context.agree(Ok(())).map(|()| (f64::INFINITY, 0.0))?,
                None => outcome.and_then(|error| self.weigh(u, Some(error), rtol, atol))?,
            };
            let next = control::next_length(length, error, may_grow);
            if error <= 1.0 {
                let end = if arrives { target } else { t + h };
                // A step that was cut short says nothing against the length that was wanted.
                self.step.problem.proposal = Some((end, if next >= length { next.max(wanted) } else { next }));
                self.least_weight = Some(weight);
                return Ok((end, length));
            }
            self.step.counts.update(|old| Counts { rejected_steps: old.rejected_steps + 1, ..old });
            (wanted, may_grow) = (next, false);
        }
    }

    /// The weighted norm of the attempt's error, if there has been an attempt, and the least weight.
    fn weigh(&mut self, u: &[f64], error: Option<(Slot, f64)>, rtol: f64, atol: f64) -> Result<(f64, f64)> {
        let (context, problem) = (&mut self.context, &*self.step.problem);
        let (after, error, factor) = match error {
            Some((slot, factor)) => (&*problem.work.stage, &*context.kernel.vector(slot), factor),
            None => (u, u, 0.0),
        };
        let unit = (atol + rtol * self.step.size).max(f64::MIN_POSITIVE);
        let sums = Weights { atol, rtol, before: u, after, complex: problem.complex }.sums(error, [factor, unit]);
        let tickets = sums.map(|sum| context.kernel.sums.ask_total(sum));
        let reduced = context.reduce()?;
        let sums = tickets.map(|ticket| reduced.total(ticket));
        Ok((weighted::root(sums[0]), unit / weighted::root(sums[1]).max(1e-9)))
    }
}

/// Stores the state for every output time that it has reached.
fn record(request: &mut Request, reached: &mut usize) {
    while request.times.get(*reached) == Some(request.t) {
        if let Some(states) = &mut request.states {
            states.column_mut(*reached).copy_from_slice(request.u.column(0));
        }
        *reached += 1;
    }
}

fn too_short(t: f64, length: f64, size: f64) -> Error {
    let text = format_args!("at t = {t:?} the step size fell to {length:.1e}; the solution's norm is {size:.1e}");
    Error::new(ErrorKind::StepSize, text)
}
