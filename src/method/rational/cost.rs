//! How the solves would be made, how many, and at what cost.

use super::pole::{self, Poles, Wish};
use super::{iteration, resolvent};
use crate::Result;
use crate::context::Context;
use crate::method::{Cost, Problem, Stakes, march, product_time};
use crate::operator::Fill;
use crate::scalar::{C, ln};
use crate::small::MAX_BASIS;
use crate::spectrum::{Knowledge, Spectrum};

/// Measured: diffusion takes one solve for each natural logarithm of the tolerance, and a few more.
const LEAST_SOLVES: f64 = 4.0;
/// Tuned: a step may turn through this many radians, which takes about as many solves again.
const RADIANS_PER_STEP: f64 = 20.0;
/// Tuned: with fewer vectors than this, even mild steps do not converge.
pub const LEAST_BASIS: usize = 12;
/// Measured: the time, in copied doubles, of reading an entry of the matrices, and of ordering it.
const READING: f64 = 200.0;
const ORDERING: f64 = 300.0;
/// Measured: that of making a double of the factors, and of a multiplication on the way.
const MAKING: f64 = 80.0;
const MULTIPLYING: f64 = 0.5;
/// Measured: that which a solve spends on a double of the factors, and on a row.
const SOLVING: f64 = 8.0;
const SOLVING_ROW: f64 = 60.0;
/// Tuned: the caller's solver is taken to cost this many matvecs, as a direct one does in two dimensions, and a new γ
/// this many solves.
const CALLBACK_SOLVE: f64 = 25.0;
const CALLBACK_SETUP: f64 = 20.0;
/// Measured: the vector work of a solve, in copies: its own, and that for each solve before it.
const STEP_COPIES: f64 = 6.0;
const COPIES_PER_VECTOR: f64 = 1.0;
/// Measured: the projected problems of a step take this time for each m³.
const PROJECTED: f64 = 400.0;
/// Tuned: the matrices are looked into only for this part of the time that could be saved. If nothing comes of it,
/// AUTO is within its margin of the best method.
const RISKED_SHARE: f64 = 0.15;

/// Who solves.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Solver {
    Callback,
    Factors,
    /// Our own, for want of the others.
    #[default]
    Iteration,
}

#[derive(Clone, Copy, Default)]
pub struct Outlook {
    pub solver: Solver,
    /// The best g.
    pub pole: f64,
    /// The highest frequency of t A that may not be well damped, or 0.
    pub frequency: f64,
    pub steps: f64,
    /// For each step, and the time of one.
    pub solves: f64,
    pub solve_time: f64,
    /// The most Arnoldi steps, and the most sets of factors, that there is room for.
    pub basis: usize,
    pub factor_sets: usize,
}

/// Work vectors besides the basis: the context's, the march's, the solver's, and that beyond the last Arnoldi step.
pub fn overhead(solver: Solver) -> usize {
    1 + march::VECTORS + resolvent::VECTORS + if solver == Solver::Iteration { iteration::VECTORS } else { 0 } + 1
}

/// The γ of a first step over the whole trajectory.
fn first_gamma(problem: &Problem) -> C {
    Wish::new(pole::best(problem.attainable(), problem.inputs.p), problem.t, false).rounded()
}

fn may_factorise(context: &Context) -> bool {
    context.operator.solver.is_none() && context.operator.has_entries()
}

impl Outlook {
    pub fn new(context: &Context, spectrum: &Spectrum, problem: &Problem) -> Self {
        let (operator, limits) = (&context.operator, &context.budget.limits);
        let digits = -ln(problem.attainable());
        let frequency = operator.direct.frequency(problem.t).filter(|_| operator.has_entries()).unwrap_or_else(|| {
            if problem.survey.knowledge < Knowledge::Bounds {
                0.0
            } else {
                spectrum.region(problem.survey.t, false).lasting_frequency(digits)
            }
        });
        let steps = (frequency / RADIANS_PER_STEP).ceil().max(1.0);
        let solves = LEAST_SOLVES + digits + frequency / steps;

        // A limit on vectors binds the factors too. They get what the basis leaves.
        let vector_bytes = size_of::<f64>() as f64 * context.copy_time();
        let spare =
            limits.vectors.map_or(f64::INFINITY, |limit| limit as f64 - (overhead(Solver::Factors) as f64 + solves));
        let room = limits.max_factor_bytes().min(spare * vector_bytes);
        let fill = operator.direct.fill(first_gamma(problem)).filter(|_| may_factorise(context));
        let factor_sets = fill.map_or(1, |fill| (room / fill.bytes) as usize);
        let solver = match operator.solver {
            Some(_) => Solver::Callback,
            None if may_factorise(context) && factor_sets > 0 => Solver::Factors,
            None => Solver::Iteration,
        };
        let factor_sets = if limits.vectors.is_some() { 1 } else { factor_sets };
        let taken =
            fill.filter(|_| solver == Solver::Factors).map_or(0, |fill| (fill.bytes / vector_bytes).ceil() as usize);
        let basis =
            limits.vectors.map_or(MAX_BASIS, |limit| limit.saturating_sub(overhead(solver) + taken).min(MAX_BASIS));

        let solve_time = match solver {
            Solver::Factors => {
                SOLVING * fill.map_or(operator.entry_count(), |fill| fill.doubles) + SOLVING_ROW * context.rows()
            }
            _ => CALLBACK_SOLVE * product_time(context, 0),
        };
        let pole = pole::best(problem.attainable(), problem.inputs.p);
        Self { solver, pole, frequency, steps, solves, solve_time, basis, factor_sets }
    }

    /// The time of the solves and the work around them.
    fn running_time(&self, context: &Context, problem: &Problem) -> f64 {
        let copies = STEP_COPIES + COPIES_PER_VECTOR * self.solves + problem.outputs as f64 / self.steps;
        // The residual of the caller's solver is checked each time.
        let check = if self.solver == Solver::Callback { product_time(context, 0) } else { 0.0 };
        self.steps
            * self.solves
            * (self.solve_time + check + copies * context.copy_time() + PROJECTED * self.solves.powi(2))
    }

    /// `None` until the matrices have been analysed, or if there is no solver but our own.
    pub fn cost(&self, context: &Context, problem: &Problem, poles: &Poles) -> Option<Cost> {
        if self.basis < LEAST_BASIS {
            return None;
        }
        let real = context.operator.solver.as_ref().is_some_and(|solver| !solver.complex);
        let known = poles.known(Wish::new(self.pole, problem.t / self.steps, real));
        let setup = match self.solver {
            Solver::Iteration => return None,
            Solver::Callback if known.is_some() => 0.0,
            Solver::Callback => CALLBACK_SETUP * self.solve_time,
            Solver::Factors if known.is_some_and(|gamma| context.operator.direct.has(gamma)) => 0.0,
            Solver::Factors => factorising_time(context.operator.direct.fill(first_gamma(problem))?),
        };
        let products = self.steps * self.solves;
        Some(Cost { products, each: self.running_time(context, problem) / products, fixed: 0.0, setup })
    }
}

fn factorising_time(fill: Fill) -> f64 {
    MAKING * fill.doubles + MULTIPLYING * fill.multiplications
}

/// Reads and analyses built-in matrices, as far as that could pay. True if the prediction has changed.
pub fn look_closer(context: &mut Context, spectrum: &Spectrum, problem: &Problem, stakes: Stakes) -> Result<bool> {
    let direct = &context.operator.direct;
    if !may_factorise(context) || direct.is_analysed() && direct.frequency(problem.t).is_some() {
        return Ok(false);
    }
    let entries = context.operator.entry_count();
    // Until the fill is known, the outlook is that of factors with none.
    let pays = |context: &Context, risked: f64| {
        let outlook = Outlook::new(context, spectrum, problem);
        let running = Outlook { steps: 1.0, ..outlook }.running_time(context, problem);
        let steps = if context.operator.direct.frequency(problem.t).is_some() { outlook.steps } else { 1.0 };
        risked * entries <= RISKED_SHARE * (stakes.time + stakes.spent) && steps * running <= stakes.time
    };
    let ordering = if direct.has_order() { 0.0 } else { ORDERING };
    if !pays(context, READING + ordering) {
        return Ok(false);
    }
    context.operator.read_entries(problem.t, first_gamma(problem))?;
    if pays(context, ordering) {
        context.operator.direct.analyse()?;
    }
    context.report_progress()?;
    Ok(true)
}
