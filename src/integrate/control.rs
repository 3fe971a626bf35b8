//! The length of steps, and the accuracy of the φ-functions within them.

use crate::policy::FLAG_LEVEL;
use crate::scalar::relative;

/// Estimates are of order h⁴, and a step aims at this part of the length that would just pass. Its error is
/// then a third of the tolerance, which leaves room for errors that add up.
const SAFETY: f64 = 0.75;
/// The most that a step shrinks or grows at once.
const SHRINK: f64 = 0.2;
const GROW: f64 = 5.0;
/// A step keeps its length unless it can grow by this factor, so that the plan can keep its coefficients.
const STICK: f64 = 1.1;
/// The first step changes u by at most this part, and covers at most this part of the way.
const FIRST: f64 = 0.01;
/// A fixed step may exceed its limit by this part, so that rounding adds no step.
const SLACK: f64 = 1e-6;
/// Shorter steps than this many roundings of t have no distinct stages.
const RESOLUTION: f64 = 16.0 * f64::EPSILON;
/// The most that the φ-functions' errors may add up to, in tolerances, while the solution changes by its own size.
/// They are bounds in the 2-norm, far above what single entries see.
const PART: f64 = 10.0;
/// The loosest tolerance of a call. It is that of the estimate, which needs no more than a digit.
const LOOSEST: f64 = 1e-2;
/// Finite differences always cost eight digits, and stiffness more. Only errors above this are news.
const DIFFERENCE_LEVEL: f64 = 1e-5;

/// How steps are chosen.
#[derive(Clone, Copy)]
pub enum Stepping {
    Fixed(f64),
    Adaptive { rtol: f64, atol: f64 },
}

/// What a step asks of the plan.
#[derive(Clone, Copy)]
pub enum Accuracy {
    /// The plan's own tolerance, and the relative error above which a result counts as inaccurate.
    Relative { tolerance: f64, flag_level: f64 },
    /// No call may err by more than `error`, nor by more than `part` of the step's first. The second rule keeps
    /// the errors of many short steps from adding up.
    Budget { error: f64, part: f64 },
    /// For an estimate of the error.
    Rough,
}

impl Accuracy {
    /// For fixed steps, with or without finite differences.
    pub fn relative(tolerance: f64, differences: bool) -> Self {
        Self::Relative { tolerance, flag_level: tolerance.max(if differences { DIFFERENCE_LEVEL } else { FLAG_LEVEL }) }
    }

    /// For a state of this norm, whose entries may each err by `least_weight` or more.
    pub fn budget(least_weight: f64, size: f64, entries: f64) -> Self {
        Self::Budget { error: least_weight, part: (PART * relative(least_weight, size / entries.sqrt())).min(LOOSEST) }
    }

    pub fn is_adaptive(&self) -> bool {
        !matches!(self, Self::Relative { .. })
    }

    /// The tolerance of a call of this size, in a step whose first call has the size `lead`.
    pub fn tolerance(&self, size: f64, lead: f64) -> f64 {
        match *self {
            Self::Relative { tolerance, .. } => tolerance,
            Self::Budget { error, part } => {
                let allowed = if lead > 0.0 { error.min(part * lead) } else { error };
                // A power of two changes seldom, so that the plan can keep its preparations.
                let tolerance = relative(allowed, size).min(LOOSEST);
                f64::from_bits(tolerance.to_bits() >> 52 << 52)
            }
            Self::Rough => LOOSEST,
        }
    }

    /// Whether an error of this size in a call, which the plan has flagged, matters to the step.
    pub fn minds(&self, flagged: f64, lead: f64) -> bool {
        match *self {
            Self::Relative { flag_level, .. } => flagged > flag_level * lead,
            Self::Budget { error, .. } => flagged > 10.0 * error,
            Self::Rough => false,
        }
    }
}

/// The shortest step from t.
pub fn shortest(t: f64) -> f64 {
    (RESOLUTION * t.abs()).max(1e-290)
}

/// Equal steps to an output time.
#[derive(Clone, Copy)]
pub struct Grid {
    origin: f64,
    end: f64,
    count: f64,
    taken: f64,
    pub length: f64,
}

impl Grid {
    /// The fewest steps from t to `end` that are no longer than `limit`. They have the length of the `last` step if
    /// only rounding tells them apart, so that the plan can keep its coefficients.
    pub fn new(t: f64, end: f64, limit: f64, last: f64) -> Self {
        let (way, rounding) = ((end - t).abs(), 4.0 * f64::EPSILON * t.abs().max(end.abs()));
        let count = ((way - rounding) / limit - SLACK).ceil().clamp(1.0, f64::MAX);
        let length = if (last * count - way).abs() <= rounding.min(SLACK * way) { last } else { way / count };
        Self { origin: t, end, count, taken: 0.0, length }
    }

    pub fn time(&self) -> f64 {
        if self.taken < self.count {
            self.origin + self.taken * self.length.copysign(self.end - self.origin)
        } else {
            self.end
        }
    }

    /// Whether its next step is one from t towards `end`.
    pub fn leads(&self, t: f64, end: f64) -> bool {
        self.time() == t && self.end == end
    }

    /// Whether a double can tell its next stages apart.
    pub fn is_resolved(&self) -> bool {
        self.count == 1.0 || self.length >= shortest(self.time())
    }

    pub fn advanced(self) -> Self {
        Self { taken: self.taken + 1.0, ..self }
    }
}

/// The length of a first step from t, for a state of this size and speed that has this way to go.
pub fn first_length(t: f64, size: f64, speed: f64, way: f64) -> f64 {
    let length = if size > 0.0 { (size / speed).min(way) } else { FIRST * FIRST * way };
    (FIRST * length).max(100.0 * shortest(t))
}

/// The length of the next attempt after one with this weighted error, of which 1 just passes.
pub fn next_length(length: f64, error: f64, may_grow: bool) -> f64 {
    let factor = if error.is_nan() { 0.0 } else { SAFETY / error.sqrt().sqrt() };
    match factor {
        1.0.. if factor < STICK || !may_grow => length,
        _ => length * factor.clamp(SHRINK, GROW),
    }
}
