//! The one place where ranks meet: the reduction of sums, which also carries their faults.
//!
//! In a distributed call a fault on one rank cannot end the call at once, because the others are waiting in the next
//! matvec. It is kept, the rank goes through the motions, and the next reduction ends the call on all ranks.

use super::Context;
use crate::kernel::{Kernel, Square, Sums};
use crate::scalar::Wide;
use crate::{Error, ErrorKind, Result};

pub type Allreduce<'a> = Box<dyn FnMut(&mut [f64]) -> std::result::Result<(), i32> + 'a>;

/// Derived: a sum of squares in this range is far from overflow, and what underflowed in it is below its rounding.
const SAFE_SQUARES: std::ops::Range<f64> = 1e-240..1e280;
/// Derived: this power of two brings the square of any other double into that range.
const RESCUE_SHIFT: i32 = 600;
/// Derived: numbers of this many bits add up exactly over 2^25 ranks.
const DIGEST_BITS: u32 = 28;

/// This rank's place in a distributed plan.
pub struct Distribution<'a> {
    pub first_row: u64,
    pub sum: Allreduce<'a>,
}

pub struct Ranks<'c, 'a> {
    distribution: Option<&'c mut Distribution<'a>>,
    count: f64,
    rows: f64,
    reductions: u64,
    /// A fault of this rank that the others do not know of yet.
    fault: Option<Error>,
}

impl<'c, 'a> Ranks<'c, 'a> {
    pub(super) fn new(distribution: Option<&'c mut Distribution<'a>>, own_rows: usize) -> Self {
        Self { distribution, count: 1.0, rows: own_rows as f64, reductions: 0, fault: None }
    }

    pub fn is_distributed(&self) -> bool {
        self.distribution.is_some()
    }

    pub fn count(&self) -> f64 {
        self.count
    }

    pub(super) fn rows(&self) -> f64 {
        self.rows
    }

    /// The place of this rank's first row in the whole operator.
    pub fn first_row(&self) -> u64 {
        self.distribution.as_ref().map_or(0, |distribution| distribution.first_row)
    }

    /// Gives the calls of the sum over all ranks, and starts a new count.
    pub fn take_reductions(&mut self) -> u64 {
        std::mem::take(&mut self.reductions)
    }

    /// Replaces the values by their sums over all ranks.
    pub(super) fn add_up(&mut self, values: &mut [f64]) -> Result<()> {
        let Some(distribution) = &mut self.distribution else { return Ok(()) };
        self.reductions += 1;
        (distribution.sum)(values).or_else(|code| fail!(Callback, "the allreduce callback returned {code}"))
    }

    /// The error with which all ranks end, once they know that some have a fault.
    fn shared_fault<T>(&mut self) -> Result<T> {
        let own = self.fault.take();
        let mut counts = ErrorKind::ALL.map(|kind| f64::from(own.is_some_and(|error| error.kind() == kind)));
        self.add_up(&mut counts)?;
        let reported = ErrorKind::ALL.into_iter().zip(counts).filter(|&(_, count)| count > 0.0).map(|(kind, _)| kind);
        // A callback that fails on one rank may hand the others NaNs: the cause goes before the effect.
        let kind = reported.min_by_key(|&kind| kind == ErrorKind::NotFinite).unwrap_or(ErrorKind::Internal);
        let elsewhere = Error::new(kind, format_args!("on another rank: {}", kind.description().to_string_lossy()));
        Err(own.filter(|error| error.kind() == kind).unwrap_or(elsewhere))
    }
}

impl Context<'_, '_> {
    /// The first thing that the ranks do together. `arguments` is the outcome of checking this rank's: a digest of
    /// all that must be the same on each, which `shared` names.
    pub fn meet(&mut self, arguments: Result<u64>, shared: &str) -> Result<()> {
        self.defer(arguments.map(drop))?;
        if !self.ranks.is_distributed() {
            return Ok(());
        }
        let digest = (arguments.unwrap_or(0) >> (u64::BITS - DIGEST_BITS)) as f64;
        let tickets = [1.0, self.operator.n as f64, digest].map(|value| self.kernel.sums.ask_total(value));
        let sums = self.reduce()?;
        let [count, rows, digests] = tickets.map(|ticket| sums.total(ticket));
        self.ranks.count = count;
        self.ranks.rows = rows;
        self.agree(if digests == count * digest { Ok(()) } else { fail!(Argument, "the ranks differ in {shared}") })
    }

    /// Passes on an outcome that only this rank may have: at once, or else with the next reduction.
    pub fn defer(&mut self, outcome: Result<()>) -> Result<()> {
        if !self.ranks.is_distributed() {
            return outcome;
        }
        self.ranks.fault = self.ranks.fault.or(outcome.err());
        Ok(())
    }

    /// Makes such an outcome that of all ranks. This is a reduction.
    pub fn agree(&mut self, outcome: Result<()>) -> Result<()> {
        self.defer(outcome)?;
        self.reduce().map(drop)
    }

    /// Adds up, over all ranks, the sums that were asked for since the last reduction. Fails on all ranks if one has
    /// a fault.
    pub fn reduce(&mut self) -> Result<&Sums> {
        self.out_of_range = false;
        let sums = &mut self.kernel.sums;
        let faults = sums.ask_total(f64::from(self.ranks.fault.is_some()));
        self.ranks.add_up(sums.close())?;
        if sums.total(faults) == 0.0 { Ok(sums) } else { self.ranks.shared_fault() }
    }

    /// Reduces, and gives one norm.
    pub fn reduce_norm(&mut self, ticket: Square) -> Result<f64> {
        Ok(self.reduce()?.norm(ticket))
    }

    /// The norm of a vector of any size, from the reduced sum of its squares. If that is out of range,
    /// `scaled_square(kernel, shift)` is asked for this rank's part of ‖2^shift x‖², and there is another reduction.
    pub fn safe_norm(&mut self, square: f64, scaled_square: impl FnOnce(&mut Kernel, i32) -> f64) -> Result<Wide> {
        if SAFE_SQUARES.contains(&square) {
            return Ok(Wide::new(square.sqrt(), 0));
        }
        let shift = if square < 1.0 { RESCUE_SHIFT } else { -RESCUE_SHIFT };
        let own = scaled_square(self.kernel, shift);
        let ticket = self.kernel.sums.ask_square(own);
        Ok(Wide::new(self.reduce_norm(ticket)?, -shift))
    }
}
