//! Corrects the estimate when a step has gone otherwise than it foretold.

use super::{Change, Knowledge, Spectrum, Survey};
use crate::Result;
use crate::context::Context;
use crate::kernel::Slot;
use crate::scalar::{C, abs, direction};

/// Tuned: times that the estimate of one probe may be corrected. Each makes a trajectory start again, and a third is
/// seldom needed.
pub const MAX_CORRECTIONS: usize = 3;
/// Tuned: the right edge is moved in only to save a cancellation of e^4 or more. Less is not worth starting again.
const LEAST_MOVE: f64 = 4.0;

/// What a rejected step says about the spectrum.
#[derive(Clone, Copy, Default)]
pub struct Evidence {
    /// A vector that grew where the estimate says that none can, and its norm.
    pub stray: Option<(Slot, f64)>,
    /// The right edge of t A, if the slowest mode had an ordinary share of the state.
    pub decay: Option<f64>,
}

/// What has been learnt since the probe.
#[derive(Default)]
pub struct Corrections {
    count: usize,
    /// Whether the size alone has proved too little to know.
    pub want_shape: bool,
    /// The right edge that a solution's decay suggests, where the Ritz values could not tell it from zero.
    pub decay: Option<Edge>,
    /// A bound of that edge, from the decay of a random vector.
    pub measured: Option<Edge>,
}

/// The right edge of the spectrum, for one direction of t.
#[derive(Clone, Copy)]
pub struct Edge {
    direction: C,
    /// For a stretch of modulus 1.
    rate: f64,
}

impl Edge {
    /// The edge for the t whose stretch is given, if that has the direction.
    pub fn along(self, t: C, stretch: C) -> Option<f64> {
        (self.direction == direction(t)).then(|| self.rate * abs(stretch))
    }
}

impl Survey {
    /// Whether errors may decay much faster than `error_growth` says, and that has not been measured.
    pub fn is_edge_in_doubt(&self) -> bool {
        !self.has_measured_edge && self.least_edge < self.error_growth - LEAST_MOVE
    }
}

impl Spectrum {
    fn edge(&self, t: C, edge: f64) -> Edge {
        Edge { direction: direction(t), rate: edge / abs(self.scale.stretch(t)) }
    }

    /// Notes that the spectrum of t A is known to end left of `edge`.
    pub fn note_edge(&mut self, t: C, edge: f64) {
        self.corrections.measured = Some(self.edge(t, edge));
        self.version += 1;
    }

    /// Looks into a rejected step on t A. There is evidence only if the step rested on the outline. True if the
    /// estimate has changed, so that the trajectory should be planned again.
    pub fn review(&mut self, context: &mut Context, survey: &Survey, evidence: Option<Evidence>) -> Result<bool> {
        if evidence.is_some() && self.knowledge == Knowledge::Bounds {
            self.set_bounds(None);
            return Ok(true);
        }
        if self.change != Change::Checked && context.operator.is_callback() && !self.check_operator(context)? {
            return Ok(true);
        }
        let Some(evidence) = evidence.filter(|_| self.corrections.count < MAX_CORRECTIONS) else { return Ok(false) };
        match (evidence.stray, evidence.decay.map(|edge| edge.max(survey.least_edge))) {
            (Some(_), _) if self.probe.depth == 0 => self.corrections.want_shape = true,
            (Some((stray, norm)), _) => {
                self.corrections.decay = None;
                self.corrections.measured = None;
                self.probe_stray(context, stray, norm)?;
            }
            (None, Some(edge)) if edge < survey.edge - LEAST_MOVE => {
                self.corrections.decay = Some(self.edge(survey.t, edge));
                self.version += 1;
            }
            _ => return Ok(false),
        }
        self.corrections.count += 1;
        Ok(true)
    }
}
