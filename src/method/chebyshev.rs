//! Chebyshev series on an ellipse (Tal-Ezer and Kosloff, J. Chem. Phys. 81, 1984, for a segment).
//!
//! ```text
//! choose an ellipse around the spectrum of M, with centre c and foci c ± d
//! for each step, of length h:
//!     y ← e^{hc} (I_0(hd) + 2 Σ_{k≥1} I_k(hd) T_k((M - cI) / d)) y
//! ```
//!
//! The sum is that of `series/`, and the steps are those of `march/`. It needs no inner products, and takes about
//! √(‖tA‖ ln(1/tol)) matvecs for diffusion, and one for each unit of half the spectrum's height for waves.

use super::series::{Route, Series};
use super::{Cost, Method, Problem, Report, Run, Stability};
use crate::Result;
use crate::context::Context;
use crate::spectrum::Spectrum;
use crate::trajectory::Output;

pub struct Chebyshev {
    series: Series,
}

impl Chebyshev {
    pub fn new() -> Result<Self> {
        Ok(Self { series: Series::new()? })
    }

    fn route(&mut self, context: &Context, spectrum: &Spectrum, problem: &Problem) -> Route {
        self.series.route(context, spectrum, problem, |setting| setting.best_ellipse())
    }
}

impl Method for Chebyshev {
    fn stability(&self) -> Stability {
        Stability::Componentwise
    }

    fn predict(&mut self, context: &Context, spectrum: &Spectrum, problem: &Problem) -> Option<Cost> {
        Some(self.route(context, spectrum, problem).cost(context, problem))
    }

    fn solve(
        &mut self,
        context: &mut Context,
        spectrum: &mut Spectrum,
        problem: &Problem,
        run: &Run,
        outputs: &mut [Output],
    ) -> Result<Report> {
        let route = self.route(context, spectrum, problem);
        self.series.solve(context, spectrum, problem, run, &route, outputs)
    }
}
