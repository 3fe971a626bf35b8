//! Large matrices with a known decomposition A = Q B Qᴴ, where Q is unitary and B has small diagonal blocks.
//!
//! w = Σ αʲ φⱼ(tA) vⱼ is then computed block by block in double-double arithmetic, at any ‖tA‖.
//! The decomposition is that of the matrix exactly as stored: a constructor panics if it would round an entry.

mod basis;
mod build;
mod condition;
mod phi;

pub use build::{Axis, Ends};

use crate::wide::{Matrix, Wide, multiple};
use crate::{Complex64, Csr, Field, norm};
use basis::Basis;

type W = <Complex64 as Field>::Wide;

/// The relative error of a product with Q: some hundreds of double-double roundings.
const BASIS_ERROR: f64 = 1e-29;

/// A matrix with its decomposition.
#[derive(Clone)]
pub struct Modal {
    /// A.
    pub matrix: Csr<Complex64>,
    basis: Basis,
    blocks: Vec<Matrix<W>>,
}

/// One block's part of a problem.
struct Part {
    /// t times the block.
    z: Matrix<W>,
    /// φ₀(z) … φₚ₊₁(z). The last serves for derivatives.
    phi: Vec<Matrix<W>>,
    /// The block's coordinates of αʲ vⱼ, for j = 0 … p.
    inputs: Vec<Vec<W>>,
}

fn narrow(x: &[W]) -> Vec<Complex64> {
    x.iter().map(|x| x.narrow()).collect()
}

fn widen(x: &[Complex64]) -> Vec<W> {
    x.iter().map(|x| x.widen()).collect()
}

impl Part {
    /// Σ fⱼ αʲ vⱼ for the matrices f₀, f₁, ….
    fn combine(&self, functions: &[Matrix<W>]) -> Vec<W> {
        let mut sum = vec![W::ZERO; self.z.order];
        functions.iter().zip(&self.inputs).for_each(|(f, input)| f.accumulate(input, &mut sum));
        sum
    }
}

impl Modal {
    /// The multiple of A by ±2ᵏ or ±2ᵏ i, which rounds nothing.
    pub fn times(&self, factor: Complex64) -> Self {
        let blocks = self.blocks.iter().map(|block| block.scaled(factor.widen())).collect();
        Self { matrix: self.matrix.clone().map(|x| x * factor), basis: self.basis.clone(), blocks }
    }

    /// `v` with its share of some modes multiplied by `share`: those of the blocks whose eigenvalues have a mean
    /// real part above `edge`.
    pub fn with_share(&self, v: &[Complex64], edge: f64, share: f64) -> Vec<Complex64> {
        let coordinates = self.basis.to_modes(widen(v));
        let (mut rest, mut damped) = (&coordinates[..], Vec::new());
        for block in &self.blocks {
            let trace: f64 = (0..block.order).map(|i| block[(i, i)].narrow().re).sum();
            let factor = if trace > edge * block.order as f64 { share } else { 1.0 };
            damped.extend(multiple(W::of(factor), rest.split_off(..block.order).unwrap()));
        }
        narrow(&self.basis.to_points(damped))
    }

    fn parts(&self, t: Complex64, alpha: Complex64, v0: Option<&[Complex64]>, v: &[Complex64]) -> Vec<Part> {
        let n = self.matrix.n;
        let mut inputs = vec![v0.map_or(vec![W::ZERO; n], |v0| self.basis.to_modes(widen(v0)))];
        let mut weight = W::of(1.0);
        for column in v.chunks(n) {
            weight *= alpha.widen();
            inputs.push(multiple(weight, &self.basis.to_modes(widen(column))));
        }
        let mut end = 0;
        let part = |block: &Matrix<W>| {
            end += block.order;
            let z = block.scaled(t.widen());
            let own = inputs.iter().map(|input| input[end - block.order..end].to_vec());
            Part { phi: phi::functions(&z, inputs.len()), z, inputs: own.collect() }
        };
        self.blocks.iter().map(part).collect()
    }

    /// exp(tA) v₀ + Σ αʲ φⱼ(tA) vⱼ rounded to double, and a bound of the relative error that Q adds to it.
    ///
    /// That error is negligible unless a mode that the vectors all but lack outgrows the rest by 10²⁰.
    /// The blocks add about 10⁻³¹ ‖tA‖. A result that overflows has entries that are not finite.
    pub fn combination(
        &self,
        t: Complex64,
        alpha: Complex64,
        v0: Option<&[Complex64]>,
        v: &[Complex64],
    ) -> (Vec<Complex64>, f64) {
        let parts = self.parts(t, alpha, v0, v);
        let w = narrow(&self.basis.to_points(parts.iter().flat_map(|part| part.combine(&part.phi)).collect()));
        if self.basis.is_permutation() {
            return (w, 0.0);
        }
        let magnified = |j: usize| {
            let input: Vec<_> = parts.iter().flat_map(|part| narrow(&part.inputs[j])).collect();
            norm(&input) * parts.iter().map(|part| part.phi[j].norm_1()).fold(0.0, f64::max)
        };
        let doubt = BASIS_ERROR * (0..parts[0].inputs.len()).map(magnified).sum::<f64>() / norm(&w);
        (w, doubt)
    }
}
