//! One step of any scheme: reads its table, and does the vector work around the plan's calls.
//!
//! Every decision rests on reduced sums, and a callback's failure is deferred to the next of them, so that the ranks
//! of a distributed run stay together.

use std::cell::Cell;

use super::control::Accuracy;
use super::schemes::{Column, END, MAX_COLUMNS, MAX_DEFECTS, Stage, Start, Table, Vector};
use super::{Counts, Problem, Tally};
use crate::context::Context;
use crate::kernel::memory::Buffer;
use crate::kernel::{Slot, Square, scan};
use crate::operator::Function;
use crate::plan::{CallOptions, Solver};
use crate::scalar::{C, MAX_EXPONENT, ONE, Wide, abs, exponent_of, scalbn};
use crate::spectrum::Change;
use crate::trajectory::{self, Inputs};
use crate::{ErrorKind, Result};

/// The spacing of the differences in t, as a part of the step. Their error is of order 2, and far below the scheme's.
const TIME_SPACING: f64 = 1.0 / 1024.0;
/// Finite differences go by the size of u or, if that is near zero, by this part of an Euler step. So that a blow-up
/// does not run away with it, the step counts for no more than the scale of the step before.
const MOTION: f64 = 0.01;
/// A NaN from a state with larger entries is taken for the difference of two overflows.
const BLOWN_UP: f64 = 1e30;
/// A Jacobian that is too large to apply, after a step in which u grew by this factor, is taken for a blow-up.
const SUDDEN: f64 = 1e3;
/// A Rosenbrock step can jump over a singularity to a finite, meaningless state. The signs are that its first call
/// amplifies by the first factor, and that the defects of its last exceed the result before by the second.
const AMPLIFIED: f64 = 10.0;
const RUNAWAY: f64 = 100.0;
/// Beside a slope of this norm or more, a vector whose square underflows is nothing.
const SUBSTANTIAL: f64 = 1e-100;

/// The vectors of a step. Those that a scheme does not use are never touched, and so take no memory.
pub struct Workspace {
    slope: Buffer,
    /// g(t, u) in the semilinear form, and the drift h ∂f/∂t in the general one.
    anchor: Buffer,
    /// In the semilinear form they hold g at the stages. The anchor is taken off as they are used, which saves a pass.
    defects: [Buffer; MAX_DEFECTS],
    columns: [Buffer; MAX_COLUMNS],
    /// The change from u to the stage that is kept.
    kept: Buffer,
    /// The latest stage. After a step, the new state.
    pub stage: Buffer,
}

impl Workspace {
    pub fn new(len: usize) -> Result<Self> {
        let mut colour = 48;
        let mut next = || {
            colour += 1;
            Buffer::new(len, colour)
        };
        let mut four = || Ok([next()?, next()?, next()?, next()?]);
        let (defects, columns) = (four()?, four()?);
        Ok(Self { slope: next()?, anchor: next()?, defects, columns, kept: next()?, stage: next()? })
    }
}

/// The means for steps, and what is known of the current one.
pub struct Step<'r, 'a> {
    solver: &'r mut Solver,
    pub problem: &'r mut Problem<'a>,
    pub counts: &'r Tally,
    table: &'static Table,
    pub t: f64,
    /// The part of the run that is done.
    pub done: f64,
    /// The norms of u, the slope and the drift.
    pub size: f64,
    pub speed: f64,
    drift: f64,
    /// The most by which M⁻¹ has been seen to magnify a load: 1 without a mass matrix.
    pub gain: f64,
    /// The scale of finite differences in this step, and in the one that led here; infinite if there was none.
    pub scale: f64,
    earlier_scale: f64,
    /// The estimated error of a result of the latest attempt that is less accurate than it should be.
    pub doubt: Option<f64>,
    /// The size of the attempt's first call, once that is made.
    lead: Option<f64>,
    /// Whether no callback has run yet.
    fresh: bool,
}

impl<'r, 'a> Step<'r, 'a> {
    pub fn new(solver: &'r mut Solver, problem: &'r mut Problem<'a>, counts: &'r Tally) -> Self {
        let table = problem.scheme.table();
        Self {
            solver,
            problem,
            counts,
            table,
            t: 0.0,
            done: 0.0,
            size: 0.0,
            speed: 0.0,
            drift: 0.0,
            gain: 1.0,
            scale: 0.0,
            earlier_scale: f64::INFINITY,
            doubt: None,
            lead: None,
            fresh: true,
        }
    }

    /// The plan's own tolerance.
    pub fn plan_tolerance(&self) -> f64 {
        self.solver.settings.tolerance
    }

    /// Adds the context's matvecs, and the calls of f in its finite differences, to the counts.
    pub fn count_work(&self, context: &mut Context) {
        let differences =
            context.operator.jacobian().map_or(0, |jacobian| std::mem::take(&mut jacobian.function.calls));
        let (matvecs, solves) = context.budget.take_counts();
        self.counts.update(|old| Counts {
            matvecs: old.matvecs + matvecs,
            solves: old.solves + solves,
            evaluations: old.evaluations + differences,
            ..old
        });
    }

    /// Finds the slope at (t, u), and linearises there.
    pub fn start(&mut self, context: &mut Context<'_, 'a>, t: f64, u: &[f64]) -> Result<()> {
        self.t = t;
        let earlier = self.problem.scale.filter(|&(at, scale)| at == t && scale > 0.0);
        self.earlier_scale = earlier.map_or(f64::INFINITY, |(_, scale)| scale);
        if self.fresh && context.has_mass() {
            self.gain = abs(context.typical_mass()?.inverse().over(0));
        }
        let general = self.table.general;
        let Problem { work, g, complex, .. } = &mut *self.problem;
        let square = context.lease(2, |context, vectors| {
            let square = context.pass().run_for_square_of(u);
            self.size = reduce_norm(context, square, u)?;
            if self.size.is_infinite() {
                context.agree(scan::first_not_finite(u, *complex).map_or(Ok(()), |(row, value)| {
                    fail!(NotFinite, "the state holds {value} in u[{row}], counting from 0")
                }))?;
            }
            let value = if general { &mut work.slope } else { &mut work.anchor };
            if std::mem::take(&mut self.fresh) {
                value.fill(f64::NAN);
            }
            evaluate(context, g, self.counts, t, u, value)?;
            if let Some(jacobian) = context.operator.jacobian() {
                jacobian.move_to(t, u, &work.slope);
                self.solver.engine.expect(Change::Values);
                return Ok(context.pass().run_for_square_of(&work.slope));
            }
            let slope = cells(&mut work.slope);
            let mut pass = context.outside_product(u, slope, vectors.slots())?;
            pass.add_slice(1.0, 1.0, &work.anchor);
            Ok(pass.run_for_square_of_cells(slope))
        })?;
        self.speed = reduce_norm(context, square, &work.slope)?;
        if self.speed.is_infinite() && !general {
            blame(context, "g", t, u, &work.anchor, *complex)?;
        }
        if self.speed.is_infinite() {
            blame(context, if general { "f" } else { "the matvec" }, t, u, &work.slope, *complex)?;
        }
        Ok(())
    }

    /// Leaves the state at t + h in the workspace's `stage`.
    pub fn attempt(&mut self, context: &mut Context<'_, 'a>, u: &[f64], h: f64, accuracy: &Accuracy) -> Result<()> {
        (self.doubt, self.lead) = (None, None);
        if self.table.general {
            self.find_drift(context, u, h)?;
        }
        let (mut amplified, mut latest) = (false, 0.0);
        for (index, call) in self.table.calls.iter().enumerate() {
            let last = index + 1 == self.table.calls.len();
            let size = self.apply(context, call.columns, call.stages, h, accuracy)?;
            if amplified && last && size > RUNAWAY * latest {
                return self.blow_up();
            }
            latest = self.solver.result_norm();
            amplified |= index == 0 && self.table.general && latest > AMPLIFIED * size;
            // Products are taken with vectors near norm 1.
            let unit = scalbn(1.0, exponent_of(size.max(self.lead.unwrap_or(0.0))).clamp(-MAX_EXPONENT, MAX_EXPONENT));
            for (k, stage) in call.stages.iter().enumerate() {
                context.lease(2, |context, vectors| {
                    let [argument, product] = vectors.slots();
                    self.form_stage(context, u, stage, k, last, (argument, unit))?;
                    match stage.defect.filter(|_| !last || accuracy.is_adaptive()) {
                        Some(place) => self.find_defect(context, stage.node, h, place, (argument, unit), product),
                        None => Ok(()),
                    }
                })?;
            }
        }
        Ok(())
    }

    /// After an attempt, its estimated error: a vector of the plan's, and the modulus of its factor.
    pub fn estimate(&mut self, context: &mut Context<'_, 'a>, h: f64) -> Result<(Slot, f64)> {
        self.apply(context, self.table.estimate.unwrap_or_default(), &[END], h, &Accuracy::Rough)?;
        let (slot, factor) = self.solver.result(0);
        Ok((slot, abs(factor)))
    }

    /// One call of the plan. Returns its size |h| Σ ‖M⁻¹b_j‖ / j!, which bounds its results if A lets nothing grow.
    fn apply(
        &mut self,
        context: &mut Context<'_, 'a>,
        columns: &[Column],
        stages: &[Stage],
        h: f64,
        accuracy: &Accuracy,
    ) -> Result<f64> {
        let norms = self.form_columns(context, columns, h)?;
        let load = h.abs() * norms.iter().enumerate().rev().fold(0.0, |sum, (j, norm)| (sum + norm) / (j + 1) as f64);
        let size = load * self.gain;
        let lead = *self.lead.get_or_insert(size);
        if let Some(jacobian) = context.operator.jacobian() {
            self.scale = self.size.max((MOTION * lead).min(self.earlier_scale));
            jacobian.set_size(self.scale);
        }
        let options = CallOptions { tolerance: accuracy.tolerance(size, lead), progress: (self.done, 0.0) };

        // With α = t = ch the stages share one trajectory, and v_j = b_j / h^(j-1).
        let (work, mut factor) = (&self.problem.work, Wide::new(ONE, 0));
        let mut inputs = Inputs::default();
        for (j, &terms) in columns.iter().enumerate() {
            let data = match terms {
                [(1.0, Vector::Slope)] => &work.slope,
                [(1.0, Vector::Drift)] => &work.anchor,
                _ => &work.columns[j],
            };
            inputs.set(j + 1, trajectory::Column::new(data, Wide::new(norms[j], 0), factor));
            factor = factor * Wide::new(h, 0).inverse();
        }
        let times = stages.iter().map(|stage| C::from(stage.node * h)).map(|t| (t, t));
        // Each call has the limit on matvecs to itself.
        self.count_work(context);
        let outcome = self.solver.call(context, |solver, context| {
            solver.list(context, times)?;
            solver.form(context, &inputs, options)
        });
        self.count_work(context);
        let statistics = match outcome.map_err(|error| error.kind()) {
            Err(ErrorKind::Overflow) => return self.blow_up(),
            Err(ErrorKind::WorkLimit) if self.size > SUDDEN * self.earlier_scale => return self.blow_up(),
            _ => outcome.map(|()| self.solver.conclude(options.tolerance))?,
        };
        if context.has_mass() && self.solver.result_norm() > size {
            self.gain = self.solver.result_norm() / load;
        }
        if !statistics.accurate && accuracy.minds(statistics.error_estimate * load * self.gain, lead) {
            self.doubt = Some(statistics.error_estimate.max(self.doubt.unwrap_or(0.0)));
        }
        Ok(size)
    }

    /// Forms the columns b_j that are sums of defects. Returns the norms of all.
    fn form_columns(
        &mut self,
        context: &mut Context<'_, 'a>,
        columns: &[Column],
        h: f64,
    ) -> Result<[f64; MAX_COLUMNS]> {
        let Problem { work, complex, .. } = &mut *self.problem;
        let of_defects = |terms: Column| matches!(terms, [(_, Vector::Defect(_)), ..]);
        let mut pass = context.pass();
        let mut squares = [None; MAX_COLUMNS];
        for (j, (terms, target)) in
            columns.iter().zip(&mut work.columns).enumerate().filter(|(_, (terms, _))| of_defects(terms))
        {
            let target = cells(target);
            pass.set_cells(target);
            for (coefficient, place) in defects(terms) {
                pass.add_slice(coefficient, 1.0, &work.defects[place]);
            }
            let total: f64 = defects(terms).map(|(coefficient, _)| coefficient).sum();
            pass.add_slice(if self.table.general { 0.0 } else { -total }, 1.0, &work.anchor);
            squares[j] = Some(pass.square_cells(target));
        }
        pass.run();
        let sums = context.reduce()?;
        let mut norms = squares.map(|square| square.map_or(0.0, |square| sums.square(square)));
        for (j, &terms) in columns.iter().enumerate() {
            norms[j] = match terms {
                [(1.0, Vector::Slope)] => self.speed,
                [(1.0, Vector::Drift)] => self.drift,
                [_, ..] if norms[j] != 0.0 || self.speed < SUBSTANTIAL => norm(context, norms[j], &work.columns[j])?,
                _ => 0.0,
            };
            if norms[j].is_infinite() {
                let name = if self.table.general { "f or its Jacobian" } else { "g" };
                for (_, place) in defects(terms) {
                    blame(context, name, self.t + h, &work.stage, &work.defects[place], *complex)?;
                }
                return self.blow_up();
            }
        }
        Ok(norms)
    }

    /// Makes result k of the latest call into a stage U. In the general form, also puts (U - u) / unit in `argument`.
    fn form_stage(
        &mut self,
        context: &mut Context<'_, 'a>,
        u: &[f64],
        stage: &Stage,
        k: usize,
        last: bool,
        (argument, unit): (Slot, f64),
    ) -> Result<()> {
        let ((result, factor), work) = (self.solver.result(k), &mut self.problem.work);
        let (target, kept, mut pass) = (cells(&mut work.stage), cells(&mut work.kept), context.pass());
        let from_kept = f64::from(stage.start == Start::Kept);
        if stage.defect.is_some() || last {
            pass.set_cells(target).add(factor, result).add_cells(from_kept, kept).add_slice(1.0, 1.0, u);
        } else {
            pass.set_cells(kept).add(factor, result);
        }
        if stage.defect.is_some() && self.table.general {
            pass.set(argument).add(factor / unit, result).add_cells(from_kept / unit, kept);
        }
        if !last {
            pass.run();
            return Ok(());
        }
        let square = pass.run_for_square_of_cells(target);
        if reduce_norm(context, square, &work.stage)?.is_finite() { Ok(()) } else { self.blow_up() }
    }

    fn find_defect(
        &mut self,
        context: &mut Context<'_, 'a>,
        node: f64,
        h: f64,
        place: usize,
        (argument, unit): (Slot, f64),
        product: Slot,
    ) -> Result<()> {
        let Problem { work, g, .. } = &mut *self.problem;
        evaluate(context, g, self.counts, self.t + node * h, &work.stage, &mut work.defects[place])?;
        if self.table.general {
            let (defect, mut pass) = (cells(&mut work.defects[place]), context.product(argument, product)?);
            pass.set_cells(defect).add_cells(1.0, defect).add_slice(-1.0, 1.0, &work.slope).add(-unit, product);
            pass.add_slice(if self.drift > 0.0 { -node } else { 0.0 }, 1.0, &work.anchor).run();
        }
        Ok(())
    }

    /// h ∂f/∂t, from f at two times just inside the step. One is enough if it shows no change at all.
    fn find_drift(&mut self, context: &mut Context<'_, 'a>, u: &[f64], h: f64) -> Result<()> {
        let Problem { work, g, complex, .. } = &mut *self.problem;
        let spacing = (TIME_SPACING * h.abs()).max(4.0 * f64::EPSILON * self.t.abs()).copysign(h);
        let times = [self.t + spacing, self.t + 2.0 * spacing];
        self.drift = 0.0;
        for (t, change) in times.into_iter().zip([&mut work.anchor, &mut work.stage]) {
            evaluate(context, g, self.counts, t, u, change)?;
            let (target, mut pass) = (cells(change), context.pass());
            pass.set_cells(target).add_cells(1.0, target).add_slice(-1.0, 1.0, &work.slope);
            let ticket = pass.run_for_square_of_cells(target);
            let square = context.reduce()?.square(ticket);
            if !square.is_finite() {
                blame(context, "f", t, u, change, *complex)?;
            } else if square == 0.0
                && t == times[0]
                && (self.speed >= SUBSTANTIAL || norm(context, 0.0, change)? == 0.0)
            {
                return Ok(());
            }
        }
        let [near, far] = times.map(|t| (t - self.t) / h);
        let (drift, mut pass) = (cells(&mut work.anchor), context.pass());
        pass.set_cells(drift).add_cells(far / near / (far - near), drift);
        pass.add_slice(-near / far / (far - near), 1.0, &work.stage);
        let square = pass.run_for_square_of_cells(drift);
        self.drift = reduce_norm(context, square, &work.anchor)?;
        Ok(())
    }

    fn blow_up<T>(&self) -> Result<T> {
        fail!(Overflow, "the solution blew up in the step from t = {:?}, where its norm is {:.1e}", self.t, self.size)
    }
}

/// The defects that a column adds up: their coefficients and places.
fn defects(terms: Column) -> impl Iterator<Item = (f64, usize)> {
    terms.iter().filter_map(
        |&(coefficient, vector)| if let Vector::Defect(place) = vector { Some((coefficient, place)) } else { None },
    )
}

fn cells(vector: &mut [f64]) -> &[Cell<f64>] {
    Cell::from_mut(vector).as_slice_of_cells()
}

/// The norm of a vector, from its reduced sum of squares. Infinite if an entry is not finite.
fn norm(context: &mut Context, square: f64, vector: &[f64]) -> Result<f64> {
    let norm = context.safe_norm(square, |_, shift| scan::scaled_square(vector, shift))?;
    Ok(if norm.value.re.is_finite() { norm.over(0).re } else { f64::INFINITY })
}

/// The norm of a vector, from the ticket for its square.
fn reduce_norm(context: &mut Context, ticket: Square, vector: &[f64]) -> Result<f64> {
    let square = context.reduce()?.square(ticket);
    norm(context, square, vector)
}

/// y = g(t, u), or the Jacobian's f(t, u).
fn evaluate<'a>(
    context: &mut Context<'_, 'a>,
    g: &mut Option<Function<'a>>,
    counts: &Tally,
    t: f64,
    u: &[f64],
    y: &mut [f64],
) -> Result<()> {
    let f = context.operator.jacobian().map(|jacobian| &mut jacobian.function);
    let function = g.as_mut().or(f).expect("the plan was checked against the problem");
    let outcome = function.call(t, u, y);
    let calls = std::mem::take(&mut function.calls);
    counts.update(|old| Counts { evaluations: old.evaluations + calls, ..old });
    context.defer(outcome)
}

/// Fails on all ranks if y, which a callback made from u by the time t, is not finite on one.
fn blame(context: &mut Context, name: &str, t: f64, u: &[f64], y: &[f64], complex: bool) -> Result<()> {
    context.agree(scan::first_not_finite(y, complex).map_or(Ok(()), |(row, value)| match scan::largest_part(u) {
        size if value.is_infinite() || size > BLOWN_UP => {
            fail!(Overflow, "the solution blew up: by t = {t:?}, {name} gave {value} from entries of up to {size:.1e}")
        }
        _ => fail!(NotFinite, "by t = {t:?}, {name} gave NaN in y[{row}], counting from 0, or left it unwritten"),
    }))
}
