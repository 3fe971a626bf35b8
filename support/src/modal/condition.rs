//! The condition number of [`crate::oracle::condition`], from the blocks. A unitary Q does not change it.
//!
//! The norm of the Jacobian is at least that of any row, which is the gradient of one coordinate of w.
//! For a diagonal B the rows are orthogonal, and the largest gives the norm.

use super::{Modal, Part, W, narrow, phi};
use crate::wide::{Matrix, Wide, multiple, size};
use crate::{Complex64, norm};

/// For eigenvalues closer than this, the derivative is as good as the divided difference.
const CLOSE: f64 = 1e-6;

fn row_norm(matrix: &Matrix<W>, i: usize) -> f64 {
    norm(&(0..matrix.order).map(|j| matrix[(i, j)].narrow()).collect::<Vec<_>>())
}

/// For blocks of order 1: |Σ φⱼ[z, z'] αʲ vⱼ|, with the divided differences of φⱼ and the inputs of `from`.
fn scalar_coupling(to: &Part, from: &Part) -> f64 {
    let gap = (to.z[(0, 0)] - from.z[(0, 0)]).narrow().norm();
    let difference = |j: usize| match gap < CLOSE {
        // φⱼ' = φⱼ − j φⱼ₊₁.
        true => (to.phi[j][(0, 0)] - to.phi[j + 1][(0, 0)] * W::of(j as f64)).narrow(),
        false => (to.phi[j][(0, 0)] - from.phi[j][(0, 0)]).narrow() / gap,
    };
    from.inputs.iter().enumerate().map(|(j, input)| difference(j) * input[0].narrow()).sum::<Complex64>().norm()
}

/// The norm of the gradient of coordinate i of `to`, with respect to the entries of tA that lead there from `from`.
///
/// That gradient is ∫ exp((1 − s) Zᵀ) eᵢ xᵀ exp(s Mᵀ) ds, where Z belongs to `to`, and M and x are the augmented
/// problem of `from`. The integral is the upper right block of the exponential of [[Zᵀ, eᵢ xᵀ], [0, Mᵀ]].
fn coupling(to: &Part, i: usize, from: &Part) -> f64 {
    let (a, b, p) = (to.z.order, from.z.order, from.inputs.len() - 1);
    if (a, b) == (1, 1) {
        return scalar_coupling(to, from);
    }
    let scale = from.inputs.iter().map(|input| size(input)).fold(f64::MIN_POSITIVE, f64::max);
    let mut m = Matrix::zero(a + b + p);
    for (z, first) in [(&to.z, 0), (&from.z, a)] {
        z.entries.iter().enumerate().for_each(|(k, &x)| m[(first + k / z.order, first + k % z.order)] = x);
    }
    // Row i holds x, and the last p rows hold v₁ … vₚ. Each of these p + 1 rows has a 1 that leads to the next.
    for (j, input) in from.inputs.iter().enumerate() {
        let row = if j == 0 { i } else { a + b + j - 1 };
        multiple(W::of(scale.recip()), input).iter().enumerate().for_each(|(k, &x)| m[(row, a + k)] = x);
        if j < p {
            m[(row, a + b + j)] = W::of(1.0);
        }
    }
    let exponential = &phi::functions(&m, 0)[0];
    scale * norm(&(0..a * b).map(|k| exponential[(k % a, a + k / a)].narrow()).collect::<Vec<_>>())
}

impl Modal {
    /// A lower bound of κ, from four coordinates: those that respond most to v₀, to v₁, and to their own block's
    /// entries, and the largest of w.
    pub fn condition(&self, t: Complex64, alpha: Complex64, v0: Option<&[Complex64]>, v: &[Complex64]) -> f64 {
        let parts = self.parts(t, alpha, v0, v);
        let w: Vec<_> = parts.iter().flat_map(|part| narrow(&part.combine(&part.phi))).collect();
        let rows: Vec<_> = parts.iter().flat_map(|part| (0..part.z.order).map(move |i| (part, i))).collect();
        let best = |merit: &dyn Fn(usize) -> f64| {
            (0..w.len()).map(|k| (k, merit(k))).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0
        };
        let response = |j: usize| best(&|k| row_norm(&rows[k].0.phi[j], rows[k].1));
        let resonant = best(&|k| coupling(rows[k].0, rows[k].1, rows[k].0));
        let mut candidates = vec![response(0), response(1), resonant, best(&|k| w[k].norm())];
        candidates.sort();
        candidates.dedup();

        let (size_of_a, size_of_v) = (t.norm() * norm(&self.matrix.value), norm(v).hypot(v0.map_or(0.0, norm)));
        let relative_gradient = |k: usize| {
            let (to, i) = rows[k];
            let by_a: Vec<f64> = parts.iter().map(|from| coupling(to, i, from)).collect();
            let given = usize::from(v0.is_none())..to.inputs.len();
            let by_v: Vec<f64> = given.map(|j| alpha.norm().powi(j as i32) * row_norm(&to.phi[j], i)).collect();
            (norm(&by_a) / norm(&w) * size_of_a).hypot(norm(&by_v) / norm(&w) * size_of_v)
        };
        candidates.into_iter().map(relative_gradient).fold(0.0, f64::max)
    }
}
