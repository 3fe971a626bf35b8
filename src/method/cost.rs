//! The unit in which methods state their costs: the time of copying one double. Costs come from counts and reduced
//! values, never from a clock, so that every rank and every run decides alike.
//!
//! The constants of the methods' models are tuned together, so that AUTO stays near the best forced method in
//! `make bench-speed ARGS=choice`.

use crate::context::Context;

/// Tuned: the scalar work around one product and its pass takes as long as copying this many doubles.
pub const OVERHEAD: f64 = 700.0;
/// Tuned: each forcing vector adds this many copies to a product. It is read, and not written.
const FORCING_COPIES: f64 = 0.5;

/// A prediction.
#[derive(Clone, Copy)]
pub struct Cost {
    /// Products with the operator. Infinite if there is no telling.
    pub products: f64,
    /// The time of one, with the work that goes with it.
    pub each: f64,
    /// The time of all other work.
    pub fixed: f64,
    /// But for that which the plan keeps, and later calls need not do again.
    pub setup: f64,
}

/// What there is to gain by a better method.
#[derive(Clone, Copy)]
pub struct Stakes {
    /// The time of the best other one, and that of the calls before this with the same operator.
    pub time: f64,
    pub spent: f64,
}

impl Stakes {
    /// There is no other method.
    pub const UNBOUNDED: Self = Self { time: f64::INFINITY, spent: 0.0 };
}

impl Cost {
    pub fn time(&self) -> f64 {
        self.running_time() + self.setup
    }

    pub fn running_time(&self) -> f64 {
        self.products * self.each + self.fixed
    }
}

/// The time of a product with the augmented operator of p forcing vectors.
pub fn product_time(context: &Context, p: usize) -> f64 {
    (context.operator.cost() + FORCING_COPIES * p as f64) * context.copy_time() + OVERHEAD
}
