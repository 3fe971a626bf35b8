//! The errors that a march carries along.
//!
//! They are carried on two views: that an error keeps its size relative to the solution, and that it grows at the
//! rate of the spectrum's right edge whatever the solution does. The larger counts. Absolute sizes are logarithms,
//! since they may differ from the solution's by more than the range of a double.

use crate::scalar::{LOG_LEAST, ln, log_sum, relative};
use crate::trajectory::{Estimate, Output};

#[derive(Clone, Copy)]
struct Carried {
    relative: f64,
    log_absolute: f64,
}

impl Carried {
    const NONE: Self = Self { relative: 0.0, log_absolute: f64::NEG_INFINITY };

    /// Adds an error that is made in forming a result of this norm, in units of e^log_unit.
    fn add(&mut self, error: f64, norm: f64, log_unit: f64) {
        self.relative += relative(error, norm);
        self.add_absolute(ln(error) + log_unit);
    }

    fn add_absolute(&mut self, log_error: f64) {
        self.log_absolute = log_sum(self.log_absolute, log_error);
    }

    fn within(self, output: &Output) -> f64 {
        // `max` ignores the NaN of an infinite relative error in a zero.
        output.relative((ln(self.relative) + output.log_norm()).max(self.log_absolute + output.weight.log()))
    }
}

#[derive(Clone, Copy)]
pub struct Errors {
    truncation: Carried,
    rounding: Carried,
    /// The logarithm of what underflow may have taken from the inputs, and has since grown to.
    log_underflow: f64,
    /// The rate of growth, over the whole trajectory.
    pub rate: f64,
}

impl Errors {
    /// For inputs of size e^log_size, which are held with a norm near 1.
    pub fn new(log_size: f64, rate: f64) -> Self {
        Self { truncation: Carried::NONE, rounding: Carried::NONE, log_underflow: LOG_LEAST + log_size, rate }
    }

    /// Notes that errors may grow at this rate, as they may have since the start, a `time` ago.
    pub fn raise_rate(&mut self, rate: f64, time: f64) {
        if rate > self.rate {
            self.grow_by((rate - self.rate) * time);
            self.rate = rate;
        }
    }

    /// Lets a time pass.
    pub fn grow(&mut self, time: f64) {
        self.grow_by(self.rate * time);
    }

    fn grow_by(&mut self, log_factor: f64) {
        self.truncation.log_absolute += log_factor;
        self.rounding.log_absolute += log_factor;
        self.log_underflow += log_factor;
    }

    /// Adds errors of these logarithms to the start of a step.
    pub fn add_at_start(&mut self, log_dropped: f64, log_rounding: f64) {
        self.truncation.add_absolute(log_dropped);
        self.rounding.add_absolute(log_rounding);
    }

    /// Adds those of a step's result, which has this norm. All three are in units of e^log_unit.
    pub fn add_at_end(&mut self, truncation: f64, rounding: f64, norm: f64, log_unit: f64) {
        self.truncation.add(truncation, norm, log_unit);
        self.rounding.add(rounding, norm, log_unit);
    }

    /// The estimate of an output that has these errors, and had the `earlier` ones before its own step added to them.
    pub fn estimate(&self, earlier: &Self, output: &Output) -> Estimate {
        Estimate {
            truncation: self.truncation.within(output),
            inherited: earlier.truncation.within(output),
            rounding: self.rounding.within(output),
            underflow: output.relative(self.log_underflow + output.weight.log()),
        }
    }
}
