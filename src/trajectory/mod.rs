//! What a call asks for, as points of trajectories.
//!
//! y(τ) = Σ_j (τα)^j φ_j(τtA) v_j solves y' = tA y + Σ_{j≥1} α^j v_j τ^{j-1}/(j-1)!, y(0) = v_0, and w = y(1). The
//! powers of τ solve a small linear system of their own, so that a step is the exponential of one augmented operator
//! M = [[tA, B], [0, J]] (Al-Mohy and Higham, SIAM J. Sci. Comput. 33, 2011, Theorem 2.1). A product with M is one
//! matvec, whatever p is.

mod forcing;
mod inputs;
mod outputs;

pub use forcing::Forcing;
pub use inputs::{Column, Inputs};
pub use outputs::{Estimate, Output, Weighting};
