//! The caller's own solver for M - γA.

use super::Operator;
use crate::Result;
use crate::kernel::{Kernel, Slot, scan};
use crate::scalar::C;

/// (γ, the relative residual that is wanted, b, x). A failure carries the user's code.
pub type Solve<'a> = Box<dyn FnMut(C, f64, &[f64], &mut [f64]) -> std::result::Result<(), i32> + 'a>;

pub struct Solver<'a> {
    /// Whether it takes complex vectors and a complex γ.
    pub complex: bool,
    pub callback: Solve<'a>,
}

impl Operator<'_> {
    /// x = (M - γA)⁻¹ b. With a `spare` vector, a real solver is given the parts of complex vectors in turn. An
    /// iterative solver finds zeros in x, as its first guess.
    pub fn solve_by_callback(
        &mut self,
        kernel: &mut Kernel,
        gamma: C,
        tolerance: f64,
        [b, x]: [Slot; 2],
        spare: Option<Slot>,
    ) -> Result<()> {
        let (n, collective) = (self.n, self.collective);
        let callback = &mut self.solver.as_mut().expect("there is a solver").callback;
        let mut solve = |b: &[f64], x: &mut [f64]| {
            x.fill(0.0);
            callback(gamma, tolerance, b, x)
        };
        let outcome = match spare {
            None => {
                let (b, x, _) = kernel.pair(b, x);
                solve(b, x)
            }
            Some(spare) => {
                // x holds the parts of b until their solutions are complete.
                let (whole, parts, _) = kernel.pair(b, x);
                let (real, imaginary) = parts.split_at_mut(n);
                scan::split(whole, real, imaginary);
                let (parts, solutions, _) = kernel.pair(x, spare);
                let mut outcome = solve(&parts[..n], &mut solutions[..n]);
                if outcome.is_ok() || collective {
                    outcome = outcome.and(solve(&parts[n..], &mut solutions[n..]));
                }
                let (solutions, whole, _) = kernel.pair(spare, x);
                scan::interleave(&solutions[..n], &solutions[n..], whole);
                outcome
            }
        };
        outcome.or_else(|code| fail!(Callback, "the solve callback returned {code}"))
    }
}
