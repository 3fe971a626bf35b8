//! Tells when the projected problem is worth solving before the end of a cycle.
//!
//! A solution costs far more than an Arnoldi step of a cheap operator. But the residual falls roughly as
//! e^x / Π |p(x)|, for any x right of the spectrum, where the p are the Arnoldi polynomials of the cycles. That is
//! nearly free, and each solution calibrates it.

use crate::Result;
use crate::kernel::memory;
use crate::scalar::{C, ONE, UNIT, abs, ln, range, scalbn};
use crate::small::{Hessenberg, MAX_BASIS};

/// Derived: the best x is about the natural logarithms that are to be gained, or a multiple. So x = 4, 8, … 512.
const POINTS: usize = 8;
const FIRST_POINT: f64 = 4.0;

#[derive(Default)]
pub struct Forecast {
    /// This cycle's Arnoldi polynomials at each point.
    polynomials: Vec<[C; MAX_BASIS + 1]>,
    /// At each point, the logarithm of the bound after the finished cycles.
    finished: [f64; POINTS],
    /// The least logarithm now, and that at which the residual is expected to be small enough.
    bound: f64,
    due: f64,
    /// The time of the Arnoldi steps since the last solution, less that of the solution.
    credit: f64,
}

fn point(i: usize) -> f64 {
    scalbn(FIRST_POINT, i as i32)
}

impl Forecast {
    pub fn start(&mut self, tolerance: f64) -> Result<()> {
        memory::reserve(&mut self.polynomials, POINTS)?;
        self.polynomials.resize(POINTS, [ONE; MAX_BASIS + 1]);
        self.finished = std::array::from_fn(point);
        self.due = ln(tolerance);
        self.credit = 0.0;
        Ok(())
    }

    /// Notes an Arnoldi step that took this time.
    pub fn after_step(&mut self, h: &Hessenberg, time: f64) {
        let m = h.order();
        let bounds = self.polynomials.iter_mut().zip(self.finished).enumerate().map(|(i, (values, finished))| {
            values[m] = h.next_polynomial(point(i).into(), &values[..m]);
            finished - ln(abs(values[m]))
        });
        self.bound = range(bounds).0;
        self.credit += time;
    }

    /// Whether to solve now. A solution that only might end the step must not cost more than the steps since the last.
    pub fn is_due(&self) -> bool {
        self.bound <= self.due && self.credit >= 0.0
    }

    /// Notes a solution that took this time, and whose error was `excess` times the tolerance.
    pub fn after_solution(&mut self, time: f64, excess: f64) {
        self.credit = -time;
        // An excess beyond 1 / u may be that of a result which is rounding error so far.
        self.due = self.bound - ln(excess.min(1.0 / UNIT));
    }

    /// Notes the end of a cycle of m steps.
    pub fn after_cycle(&mut self, m: usize) {
        self.finished.iter_mut().zip(&self.polynomials).for_each(|(bound, values)| *bound -= ln(abs(values[m])));
    }
}
