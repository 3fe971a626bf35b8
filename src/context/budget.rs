//! The limits of a call, the work that it has done, and the reports to the progress callback.

use super::Context;
use crate::Result;

pub type Progress<'a> = Box<dyn FnMut(f64) -> bool + 'a>;

const DEFAULT_MATVECS: u64 = 100_000_000;
const DEFAULT_VECTORS: usize = 40;
const DEFAULT_FACTOR_BYTES: u64 = 1 << 31;
/// Measured: copying this many doubles takes about a millisecond, which is the time between two progress reports.
const REPORT_TIME: f64 = 4e6;
/// Tuned: a matvec counts for at least a microsecond, so that a slow callback on short vectors is still reported on.
const LEAST_MATVEC_TIME: f64 = REPORT_TIME / 1024.0;
/// Tuned: the vector work that goes with a matvec takes about this many copies.
const VECTOR_WORK: f64 = 2.0;

/// The limits that the caller has set.
#[derive(Clone, Copy, Default, Hash)]
pub struct Limits {
    pub matvecs: Option<u64>,
    pub vectors: Option<usize>,
    pub factor_bytes: Option<u64>,
}

impl Limits {
    pub fn max_matvecs(&self) -> u64 {
        self.matvecs.unwrap_or(DEFAULT_MATVECS)
    }

    pub fn max_vectors(&self) -> usize {
        self.vectors.unwrap_or(DEFAULT_VECTORS)
    }

    pub fn max_factor_bytes(&self) -> f64 {
        self.factor_bytes.unwrap_or(DEFAULT_FACTOR_BYTES) as f64
    }
}

pub struct Budget<'c, 'a> {
    pub limits: Limits,
    matvecs: u64,
    solves: u64,
    progress: Option<&'c mut Progress<'a>>,
    /// The part of the whole that is done.
    done: f64,
    /// The part at which the present task began, and that which it makes up.
    start: f64,
    share: f64,
    /// The time since the last report, in copied doubles.
    unreported: f64,
}

impl<'c, 'a> Budget<'c, 'a> {
    pub(super) fn new(limits: Limits, progress: Option<&'c mut Progress<'a>>) -> Self {
        Self { limits, matvecs: 0, solves: 0, progress, done: 0.0, start: 0.0, share: 0.0, unreported: 0.0 }
    }

    /// Columns that have been given to the operator.
    pub fn matvecs(&self) -> u64 {
        self.matvecs
    }

    /// Columns for which M - γA has been solved.
    pub fn solves(&self) -> u64 {
        self.solves
    }

    /// What counts against the limit on matvecs.
    pub fn work(&self) -> u64 {
        self.matvecs + self.solves
    }

    /// Gives the matvecs and the solves so far, and starts a new count against the limit.
    pub fn take_counts(&mut self) -> (u64, u64) {
        (std::mem::take(&mut self.matvecs), std::mem::take(&mut self.solves))
    }

    /// Starts a task that takes the progress from `start` to `start + share`.
    pub fn start_task(&mut self, start: f64, share: f64) {
        self.start = start;
        self.share = share;
        self.note_done(0.0);
    }

    /// Notes that this part of the task is done. Progress never goes back, even if work is done again.
    pub fn note_done(&mut self, part: f64) {
        self.done = self.done.max(self.start + self.share * part).min(1.0);
    }
}

impl Context<'_, '_> {
    /// Products that the limit still allows.
    pub fn products_left(&self) -> f64 {
        (self.budget.limits.max_matvecs().saturating_sub(self.budget.work()) / self.matvecs_per_product()) as f64
    }

    /// Products that have been made.
    pub fn products_made(&self) -> u64 {
        self.budget.work() / self.matvecs_per_product()
    }

    /// Counts columns that are about to be given to the operator.
    pub fn count_matvecs(&mut self, columns: u64) -> Result<()> {
        self.spend(columns, self.copy_time() * (self.operator.cost() + VECTOR_WORK))?;
        self.budget.matvecs += columns;
        Ok(())
    }

    /// Counts columns that are about to be solved for, each in this time.
    pub fn count_solves(&mut self, columns: u64, each: f64) -> Result<()> {
        self.spend(columns, each)?;
        self.budget.solves += columns;
        Ok(())
    }

    fn spend(&mut self, columns: u64, each: f64) -> Result<()> {
        let limit = self.budget.limits.max_matvecs();
        if self.budget.work() + columns > limit {
            // All ranks get here together. A fault that one of them holds goes first.
            self.agree(Ok(()))?;
            return fail!(WorkLimit, "the call needs more matvecs than the limit of {limit}{}", self.advice());
        }
        self.count_time(columns as f64 * each.max(LEAST_MATVEC_TIME))
    }

    /// What may help a call that is refused.
    fn advice(&self) -> &'static str {
        let can_solve = self.operator.solver.is_some() || self.operator.has_entries();
        if can_solve { "" } else { ". If A is stiff, give the plan a solve callback, or the matrix itself" }
    }

    /// Counts work, in copied doubles, and reports progress when that is due.
    pub fn count_time(&mut self, time: f64) -> Result<()> {
        self.budget.unreported += time;
        if self.budget.unreported < REPORT_TIME { Ok(()) } else { self.report_progress() }
    }

    pub fn report_progress(&mut self) -> Result<()> {
        let budget = &mut self.budget;
        budget.unreported = 0.0;
        if budget.progress.as_mut().is_none_or(|progress| progress(budget.done)) {
            return Ok(());
        }
        self.defer(fail!(Cancelled, "the progress callback asked to stop"))
    }

    /// The refusal of work that would take this many more products.
    pub fn refuse<T>(&self, products: f64) -> Result<T> {
        let matvecs = products * self.matvecs_per_product() as f64;
        let limit = self.budget.limits.max_matvecs();
        fail!(
            WorkLimit,
            "the call would take about {matvecs:.1e} more matvecs, and the limit is {limit}{}",
            self.advice()
        )
    }
}
