//! Products with the mass matrix, and solves with M - γA.

use super::Context;
use super::vectors::PARTS;
use crate::kernel::{Program, Slot, Square};
use crate::scalar::{C, Wide, ZERO, direction, width};
use crate::{Error, Result};

impl Context<'_, '_> {
    pub fn has_mass(&self) -> bool {
        self.operator.mass.is_some()
    }

    /// Whether the caller has given a solver, and it takes only a real γ.
    pub fn has_real_solver(&self) -> bool {
        self.operator.solver.as_ref().is_some_and(|solver| !solver.complex)
    }

    /// Starts a pass that begins with y = M x, for a plan with a mass matrix.
    pub fn mass_product(&mut self, x: Slot, y: Slot) -> Result<Program<'_>> {
        let mass = self.operator.mass.as_mut().expect("there is a mass matrix");
        let in_parts = self.kernel.is_complex() && !mass.complex;
        if mass.is_callback() && !std::mem::replace(&mut self.checked_mass, true) {
            self.kernel.fill(if in_parts { PARTS } else { y }, f64::NAN);
        }
        let outcome =
            if in_parts { mass.apply_to_parts(self.kernel, x, y, PARTS) } else { mass.apply(self.kernel, x, y) };
        self.defer(outcome.map_err(|error| Error::new(error.kind(), format_args!("in the mass matrix, {error}"))))?;
        Ok(self.pass())
    }

    /// A number with the size of M, and its direction, on a pseudo-random vector. It is 1 for a zero matrix.
    pub fn typical_mass(&mut self) -> Result<Wide> {
        self.lease(2, |context, vectors| {
            let [x, y] = vectors.slots();
            context.fill_random(x);
            let mut pass = context.mass_product(x, y)?;
            let (dot, square) = (pass.dot(x, y), pass.run_for_square(y));
            context.check_mass_product(y, square)?;
            let sums = context.reduce()?;
            let (dot, square) = (sums.dot(dot), sums.square(square));
            let size = context.safe_norm(square, |kernel, shift| kernel.scaled_square(y, shift))?;
            Ok(if size.value == ZERO || dot == ZERO { Wide::new(1.0, 0) } else { size.times(direction(dot)) })
        })
    }

    /// Like `check_product`.
    pub fn check_mass_product(&mut self, y: Slot, square: Square) -> Result<()> {
        if self.has_mass() { self.blame("the mass matrix", "y", y, square) } else { Ok(()) }
    }

    /// Like `check_product`, for the caller's solver.
    pub fn check_solution(&mut self, x: Slot, square: Square) -> Result<()> {
        self.blame("the solve callback", "x", x, square)
    }

    /// Fills a vector with real scales for the rows of M - γA, which even out its diagonal if its entries are known.
    pub fn fill_row_weights(&mut self, gamma: C, weights: Slot) {
        self.kernel.fill(weights, 1.0);
        if self.operator.has_entries() {
            let width = width(self.is_complex());
            let rows = self.kernel.vector(weights).chunks_exact_mut(width);
            rows.zip(self.operator.direct.row_weights(gamma)).for_each(|(row, weight)| row.fill(weight));
        }
    }

    /// Makes the factors of M - γA the current ones, keeping no more than `sets`. False if the matrix is singular.
    ///
    /// A factorisation cannot be interrupted, so progress is reported before and after it.
    pub fn factorise(&mut self, gamma: C, sets: usize) -> Result<bool> {
        if self.operator.direct.has(gamma) {
            return self.operator.direct.select(gamma, sets);
        }
        self.report_progress()?;
        let regular = self.operator.direct.select(gamma, sets)?;
        self.report_progress().map(|()| regular)
    }

    /// x = (M - γA)⁻¹ b by the current factors.
    pub fn solve_by_factors(&mut self, b: Slot, x: Slot, time: f64) -> Result<()> {
        self.count_solves(1, time)?;
        let complex = self.is_complex();
        self.pass().set(x).add(1.0, b).run();
        self.operator.direct.solve(self.kernel.vector(x), complex);
        Ok(())
    }

    /// The same by the caller's solver, which is asked for this relative residual.
    pub fn solve_by_callback(&mut self, gamma: C, tolerance: f64, b: Slot, x: Slot, time: f64) -> Result<()> {
        let in_parts = self.is_complex() && self.has_real_solver();
        self.count_solves(1 + u64::from(in_parts), time)?;
        let outcome = self.operator.solve_by_callback(self.kernel, gamma, tolerance, [b, x], in_parts.then_some(PARTS));
        self.defer(outcome)
    }
}
