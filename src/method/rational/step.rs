//! One step: the loop of the pseudocode in `mod.rs`.

use super::cost::{Outlook, Solver};
use super::iteration;
use super::pole::{Poles, Wish};
use super::projection::{Doubts, Projection};
use super::resolvent::{self, Failure, Resolvent, Solved};
use crate::context::{Context, Lease};
use crate::kernel::{Program, Slot};
use crate::method::march::{Attempt, Step, Stepper, Target, Work};
use crate::scalar::{C, MAX_EXPONENT, UNIT, Wide, ZERO, abs, ln, norm, relative, scalbn};
use crate::small::triangular::reciprocal;
use crate::spectrum::arnoldi::{Arnoldi, Augmentation, Orthogonality};
use crate::trajectory::Forcing;
use crate::{MAX_P, Result};

/// Tuned: the bound of `projection` is for a normal operator, and is taken this many times.
const SAFETY: f64 = 3.0;
/// Tuned: a solve may have this part of the tolerance, times g. Its error is magnified by 1 / g or a few times more.
const SOLVE_SHARE: f64 = 0.5;
/// Tuned: the Arnoldi process and the Schur form add this many roundings to the errors of the solves.
const ROUNDINGS: f64 = 4.0;
/// Tuned: the error is seldom cut by more than this factor in one solve, so the projected problem is not solved again
/// before it could be small enough. But it is after this many solves, since one bad Ritz value can spoil a bound.
const FASTEST_GAIN: f64 = 8.0;
const MOST_SKIPPED: f64 = 4.0;
/// Tuned: a Ritz value this large is a growing mode beside the pole, which swamps the others. A neutral one has 1.
const NEAR_POLE: f64 = 50.0;
/// Derived: the right edge of the Ritz values has settled when it moves the result by less than a factor e.
const SETTLED_EDGE: f64 = 1.0;
/// Tuned: poles that are tried for one step before the matrices are taken to be singular for all.
const POLES_TRIED: usize = 3;
/// Tuned: so they are if our own iteration fails in this many steps in a row, each a quarter of the last.
const PATIENCE: u32 = 6;

pub struct ShiftAndInvert {
    pub poles: Poles,
    outlook: Outlook,
    /// The right edge that the trajectory's spectrum may have.
    edge: f64,
    arnoldi: Arnoldi,
    projection: Projection,
    unsolved: u32,
}

/// The operator S of one step. A vector's tail is held as `tail_unit` times less than that of the forcing.
struct Operator<'a, 's> {
    resolvent: Resolvent<'a>,
    forcing: &'a Forcing<'s>,
    g: C,
    tail_unit: f64,
}

impl Operator<'_, '_> {
    /// (I - gJ)⁻¹ tail.
    fn solve_tail(&self, tail: &[C]) -> [C; MAX_P] {
        let mut solved = [ZERO; MAX_P];
        for i in 0..self.forcing.len() {
            solved[i] = tail[i] + self.g * self.forcing.lower(&solved, i);
        }
        solved
    }

    /// Puts the top of S [v; tail] in x, but for the factor that it returns.
    fn apply(&mut self, context: &mut Context, v: Slot, tail: &[C], x: Slot) -> Solved<f64> {
        let (b, forcing) = (self.resolvent.right_side(), self.forcing);
        let pushed = self.solve_tail(tail).map(|entry| entry * self.g * self.tail_unit);
        let (source, mut pass) =
            if context.has_mass() { (b, context.mass_product(v, b)?) } else { (v, context.pass()) };
        forcing.add_top(pass.set(b).add(1.0, source), 1.0, &pushed);
        let ticket = pass.run_for_square(b);
        context.check_mass_product(b, ticket)?;
        let square = context.reduce()?.square(ticket);
        let size = context.safe_norm(square, |kernel, shift| kernel.scaled_square(b, shift))?;
        if size.value == ZERO {
            context.pass().set(x).run();
            return Ok(Ok(1.0));
        }
        let exponent = size.exponent.clamp(-MAX_EXPONENT, MAX_EXPONENT);
        context.pass().set(b).add(scalbn(1.0, -exponent), b).run();
        Ok(self.resolvent.solve(context, size.over(exponent).re, x)?.map(|()| scalbn(1.0, exponent)))
    }
}

/// The top of a product with S is complete before Arnoldi sees it.
impl Augmentation for Operator<'_, '_> {
    fn len(&self) -> usize {
        self.forcing.len()
    }

    fn add_top<'p>(&'p self, _: &mut Program<'p>, _: f64, _: &[C]) {}

    fn lower(&self, tail: &[C], i: usize) -> C {
        self.solve_tail(tail)[i]
    }
}

/// How far the targets have got.
enum Progress {
    Formed,
    /// The error is this many times too large.
    Short(f64),
    NearPole,
}

/// What a step carries from one look at its targets to the next.
struct Watch {
    /// ‖S y‖.
    length: f64,
    /// The right edge of the Ritz values at the last look.
    edge: f64,
    /// The least part of a result's norm that has been found in its top.
    top_share: f64,
}

impl Stepper for ShiftAndInvert {
    fn vectors(&self) -> usize {
        self.outlook.basis
            + 1
            + resolvent::VECTORS
            + if self.outlook.solver == Solver::Iteration { iteration::VECTORS } else { 0 }
    }

    fn step(&mut self, context: &mut Context, vectors: Lease, step: &Step, targets: &mut [Target]) -> Result<Attempt> {
        context.agree(self.arnoldi.reserve_tails(step.forcing.len()).and_then(|()| self.projection.reserve()))?;
        let real = context.operator.solver.as_ref().is_some_and(|solver| !solver.complex);
        let mut gamma = self.poles.choose(Wish::new(self.outlook.pole, step.scale, real));
        for _ in 0..POLES_TRIED {
            match self.with_pole(context, vectors, gamma, step, targets)? {
                Ok(attempt) => {
                    self.unsolved = 0;
                    return Ok(attempt);
                }
                Err(Failure::Residual(residual)) => return self.unsolved(context, step, gamma, residual),
                Err(Failure::Singular) if gamma == ZERO => break,
                Err(Failure::Singular) => gamma = self.poles.avoid(),
            }
        }
        singular(step, gamma)
    }
}

impl ShiftAndInvert {
    pub fn new() -> Result<Self> {
        let (poles, outlook, projection) = Default::default();
        Ok(Self { poles, outlook, edge: 0.0, arnoldi: Arnoldi::new()?, projection, unsolved: 0 })
    }

    /// Starts a trajectory whose spectrum may reach this far right.
    pub fn start(&mut self, outlook: Outlook, edge: f64) {
        self.outlook = outlook;
        self.edge = edge;
        self.unsolved = 0;
    }

    fn with_pole(
        &mut self,
        context: &mut Context,
        vectors: Lease,
        gamma: C,
        step: &Step,
        targets: &mut [Target],
    ) -> Solved<Attempt> {
        let outlook = self.outlook;
        if outlook.solver == Solver::Factors && !context.factorise(gamma, outlook.factor_sets)? {
            return Ok(Err(Failure::Singular));
        }
        // For t = 0 the operator is zero, and any g goes with γ = 0.
        let g = if gamma == ZERO { outlook.pole.into() } else { gamma * reciprocal(step.scale) };
        let wanted = (SOLVE_SHARE * abs(g) * targets[targets.len() - 1].tolerance).max(ROUNDINGS * UNIT);
        let resolvent = Resolvent::new(context, &outlook, gamma, vectors.after(outlook.basis + 1), wanted)?;
        let mut operator = Operator { resolvent, forcing: &step.forcing, g, tail_unit: 1.0 };
        let attempt = self.iterate(context, vectors, &mut operator, step, targets)?;
        if attempt.is_err() && outlook.solver == Solver::Factors {
            context.operator.direct.discard();
        }
        Ok(attempt)
    }

    /// The main loop.
    fn iterate(
        &mut self,
        context: &mut Context,
        basis: Lease,
        operator: &mut Operator,
        step: &Step,
        targets: &mut [Target],
    ) -> Solved<Attempt> {
        let mut watch = match self.first_vector(context, basis, operator, step)? {
            Ok(length) => Watch { length, edge: f64::NAN, top_share: 1.0 },
            Err(failure) => return Ok(Err(failure)),
        };
        if watch.length == 0.0 {
            return Ok(Ok(nothing_left(context, targets)));
        }
        let mut due = 1;
        for m in 1..=self.outlook.basis {
            let (v, x) = (self.arnoldi.slot(m - 1), self.arnoldi.slot(m));
            let factor = match operator.apply(context, v, self.arnoldi.tail(m - 1, operator.len()), x)? {
                Ok(factor) => factor,
                Err(failure) => return Ok(Err(failure)),
            };
            if !self.arnoldi.extend(context, factor.into(), operator, true)? {
                return Ok(Err(Failure::Singular));
            }
            step.note_done(context, m as f64 / (m as f64).max(self.outlook.solves));
            let exhausted = self.is_exhausted(context, operator);
            if m < due && !exhausted && m < self.outlook.basis {
                continue;
            }
            match self.look(context, operator, &mut watch, step, targets)? {
                Progress::Formed => {
                    return Ok(Ok(Attempt::Done(self.work(step, exhausted && !self.spans_all(context, operator)))));
                }
                Progress::NearPole => return Ok(Err(Failure::Singular)),
                Progress::Short(_) if exhausted => break,
                Progress::Short(excess) => due = m + (ln(excess) / ln(FASTEST_GAIN)).clamp(1.0, MOST_SKIPPED) as usize,
            }
        }
        Ok(Ok(Attempt::Failed))
    }

    /// Starts Arnoldi from S y, and gives the norm of that.
    ///
    /// Its tail is made as long as its top. The two may differ in size by any factor: with a mass matrix their units
    /// do, and a stiff operator answers a forcing with far less.
    fn first_vector(
        &mut self,
        context: &mut Context,
        basis: Lease,
        operator: &mut Operator,
        step: &Step,
    ) -> Solved<f64> {
        let (p, first) = (operator.len(), basis.slot(0));
        let mut tail = [ZERO; MAX_P];
        tail.iter_mut().zip(step.forcing.start()).for_each(|(own, entry)| *own = entry);
        let factor = match operator.apply(context, step.state, &tail, first)? {
            Ok(factor) => factor,
            Err(failure) => return Ok(Err(failure)),
        };
        let ticket = context.pass().run_for_square(first);
        let square = context.reduce()?.square(ticket);
        let solved = context.safe_norm(square, |kernel, shift| kernel.scaled_square(first, shift))?.over(0).re;
        let top = if solved.is_normal() { factor * solved } else { 0.0 };

        let tail = operator.solve_tail(&tail);
        let tail_length = if p == 0 {
            0.0
        } else if top > 0.0 {
            top
        } else {
            norm(&tail)
        };
        let length = libm::hypot(top, tail_length);
        operator.tail_unit = relative(norm(&tail), tail_length);
        context.pass().set(first).add(if top > 0.0 { top / length / solved } else { 0.0 }, first).run();
        let all = context.rows() <= self.outlook.basis as f64;
        let orthogonality = if all { Orthogonality::Twice } else { Orthogonality::Full };
        self.arnoldi.start(basis, orthogonality, tail[..p].iter().map(|entry| entry / operator.tail_unit / length));
        Ok(Ok(length))
    }

    /// Whether the basis spans everything, or all that S can reach from it.
    fn is_exhausted(&self, context: &Context, operator: &Operator) -> bool {
        let h = &self.arnoldi.h;
        self.spans_all(context, operator) || h.below(h.order() - 1) <= UNIT * UNIT * h.norm(ZERO)
    }

    fn spans_all(&self, context: &Context, operator: &Operator) -> bool {
        self.arnoldi.h.order() as f64 >= context.rows() + operator.len() as f64
    }

    /// Solves the projected problem, and forms the targets if it is accurate enough for all.
    fn look(
        &mut self,
        context: &mut Context,
        operator: &Operator,
        watch: &mut Watch,
        step: &Step,
        targets: &mut [Target],
    ) -> Result<Progress> {
        let (h, exhausted) = (&self.arnoldi.h, self.is_exhausted(context, operator));
        if !self.projection.factor(h, operator.g) {
            return Ok(Progress::Short(1.0));
        } else if self.projection.radius() > NEAR_POLE {
            return Ok(Progress::NearPole);
        }
        let shift = self.projection.shift;
        let settled = exhausted || (shift - std::mem::replace(&mut watch.edge, shift)).abs() <= SETTLED_EDGE;
        let whole = self.spans_all(context, operator);
        let doubts = Doubts { edge: self.edge * step.length, frequency: self.outlook.frequency * step.length };
        let error = operator.resolvent.error.max(step.survey().noise) + ROUNDINGS * UNIT;

        // The first target is the slowest to converge, so the others are formed only when that has.
        for target in targets {
            let solution = self.projection.solve(h, target.fraction, doubts);
            target.truncation = if whole { 0.0 } else { SAFETY * solution.truncation };
            target.term_sum = solution.sensitivity * error / step.survey().noise;
            // Nothing is gained far below the rounding error, unless that is a stray Ritz value's.
            let floor = if settled { solution.sensitivity * ROUNDINGS * UNIT / SAFETY } else { 0.0 };
            let excess =
                |norm: f64| relative(target.truncation, (target.tolerance * norm).max(floor)).min(f64::INFINITY);
            if excess(watch.top_share * solution.norm()) > 1.0 || !solution.norm().is_finite() {
                return Ok(Progress::Short(excess(watch.top_share * solution.norm())));
            }
            let mut pass = context.pass();
            pass.set(target.slot);
            (0..h.order()).rev().for_each(|j| _ = pass.add(solution.x[j], self.arnoldi.slot(j)));
            let square = pass.run_for_square(target.slot);
            let top = context.reduce_norm(square)?;
            if excess(top) > 1.0 {
                watch.top_share = top / solution.norm();
                return Ok(Progress::Short(excess(top)));
            }
            target.norm = top;
            target.sensitivity = 0.0;
            target.factor = Wide::exp((shift * target.fraction).into()).times(watch.length);
        }
        Ok(Progress::Formed)
    }

    fn work(&self, step: &Step, invariant: bool) -> Work {
        let m = self.arnoldi.h.order();
        // An invariant subspace says nothing of the modes outside it, in which errors may lie.
        let outside = if invariant { self.edge * step.length } else { f64::NEG_INFINITY };
        Work {
            // A shorter step would cancel no less.
            conditioning: f64::INFINITY,
            edge: self.projection.shift.max(outside),
            // Twice the length takes up to twice the solves.
            may_grow: 2 * m <= self.outlook.basis,
            ..Work::default()
        }
    }

    /// What follows from a solver that leaves this relative residual.
    fn unsolved(&mut self, context: &Context, step: &Step, gamma: C, residual: f64) -> Result<Attempt> {
        if self.outlook.solver == Solver::Callback {
            let matrix = if context.has_mass() { "M" } else { "I" };
            return fail!(
                Callback,
                "the solve callback does not solve ({matrix} - gamma A) x = b: for gamma = {:e} it leaves a relative \
                 residual of {residual:.1e}. Are its sign and its factors those of this gamma and this A?",
                gamma.re
            );
        }
        // A shorter step has a better conditioned matrix.
        self.unsolved += 1;
        if self.unsolved < PATIENCE && gamma != ZERO { Ok(Attempt::Reached(None)) } else { singular(step, gamma) }
    }
}

/// The targets of a step whose state is all in the null space of M.
fn nothing_left(context: &mut Context, targets: &mut [Target]) -> Attempt {
    for target in targets {
        context.pass().set(target.slot).run();
        target.factor = Wide::new(1.0, 0);
    }
    Attempt::Done(Work::default())
}

fn singular(step: &Step, gamma: C) -> Result<Attempt> {
    if !step.run().last_resort {
        Ok(Attempt::Stopped)
    } else if gamma == ZERO {
        fail!(Argument, "the mass matrix is singular, so M^-1 v is not defined for t = 0 unless alpha = 0 too")
    } else {
        fail!(
            Argument,
            "M - gamma A is singular, or too ill-conditioned, for every gamma that was tried, near {:.1e}. \
             Is the mass matrix singular where A is too, as in a row that is zero in both?",
            abs(gamma)
        )
    }
}
