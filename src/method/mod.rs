//! The methods, and the engine that chooses one for each trajectory and checks what it gives.

mod choice;
mod coefficients;
mod dense;
mod engine;
pub mod inputs;
mod krylov;
mod march;
pub mod outputs;
pub mod phi;
mod series;
mod stepping;
mod survey;

pub use engine::Engine;

use crate::scalar::{C, UNIT};

/// How the combinations are computed.
///
/// A method that is asked for but cannot reach the tolerance hands over to Taylor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Whichever should be fastest.
    #[default]
    Auto = 0,
    /// Shifted Taylor series in steps: the most robust, at a cost in proportion to ‖tA‖.
    Taylor = 1,
    /// Chebyshev series on an ellipse around the spectrum.
    Chebyshev = 2,
    /// Restarted Arnoldi or Lanczos.
    Krylov = 3,
    /// The matrices φ_j(tA), for small operators.
    Dense = 4,
}

impl Method {
    pub(crate) const ALL: [Self; 5] = [Self::Auto, Self::Taylor, Self::Chebyshev, Self::Krylov, Self::Dense];
}

/// Work vectors that a plan may hold unless it is told otherwise, and the fewest that it can do with.
const DEFAULT_VECTORS: usize = 40;
pub const LEAST_VECTORS: usize = 8;
/// A result is flagged when its error estimate is above both this and the tolerance.
pub const FLAG_LEVEL: f64 = 1e-8;

#[derive(Clone, Copy)]
pub struct Settings {
    pub tolerance: f64,
    pub method: Method,
    /// The caller's s and ξ.
    pub scaling: Option<(f64, Option<C>)>,
    pub max_vectors: Option<usize>,
    /// Whether another method may take over from one that fails.
    pub hand_over: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { tolerance: UNIT, method: Method::Auto, scaling: None, max_vectors: None, hand_over: true }
    }
}

impl Settings {
    pub fn vectors(&self) -> usize {
        self.max_vectors.unwrap_or(DEFAULT_VECTORS)
    }

    /// The error estimate above which a result is flagged.
    pub fn flag_level(&self) -> f64 {
        self.tolerance.max(FLAG_LEVEL)
    }
}
