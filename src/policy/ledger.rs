//! When work that later calls could use, such as a factorisation, is worth doing.
//!
//! Nobody knows how many calls will come. So it is done once the calls so far have lost as much time for want of it as
//! it costs. That never takes more than twice the time of the best choice in hindsight.

use super::choose::Offer;
use crate::method::{Cost, Stakes};

/// Tuned: an integrator's run is taken to have at least this many more calls, which is four steps.
const CALLS_AHEAD: f64 = 16.0;

/// Predicted times since the operator last changed.
#[derive(Default)]
pub struct Ledger {
    spent: f64,
    /// The part that would have been saved, had all setups been paid.
    lost: f64,
}

fn calls_ahead(in_a_run: bool) -> f64 {
    if in_a_run { CALLS_AHEAD } else { 1.0 }
}

impl Ledger {
    pub fn stakes(&self, best: &Cost, in_a_run: bool) -> Stakes {
        Stakes { time: best.time(), spent: self.spent + (calls_ahead(in_a_run) - 1.0) * best.time() }
    }

    /// The cost with the part of its setup that this call must bear.
    pub fn discounted(&self, cost: Cost, in_a_run: bool) -> Cost {
        Cost { setup: (cost.setup - self.lost).max(0.0) / calls_ahead(in_a_run), ..cost }
    }

    /// Notes the offer that was taken among all.
    pub fn note(&mut self, taken: &Offer, all: impl Iterator<Item = Offer>) {
        let time = taken.cost.running_time();
        let least = all.map(|offer| offer.cost.running_time()).fold(time, f64::min);
        self.spent += time;
        self.lost = if least < time { self.lost + (time - least) } else { 0.0 };
    }
}
