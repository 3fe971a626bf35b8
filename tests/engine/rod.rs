//! Heat flow along a rod by linear elements, whose modes are sines: exact results at any stiffness.

use std::f64::consts::PI;

use phimv_support::{Csr, oracle};

use crate::common::*;

/// M y' = A y + loads, on n inner nodes.
pub struct Rod {
    pub a: Csr<f64>,
    pub m: Csr<f64>,
    conductance: f64,
    /// The entries beside M's diagonal. Its rows add up to 1.
    beside: f64,
}

impl Rod {
    /// With M = I.
    pub fn lumped(n: usize, conductance: f64) -> Self {
        Self::new(n, conductance, 0.0)
    }

    pub fn consistent(n: usize, conductance: f64) -> Self {
        Self::new(n, conductance, 0.125)
    }

    fn new(n: usize, conductance: f64, beside: f64) -> Self {
        let (a, m) =
            (line(n, [1.0, -2.0, 1.0].map(|x| x * conductance)), line(n, [beside, 1.0 - 2.0 * beside, beside]));
        Self { a, m, conductance, beside }
    }

    pub fn exact(&self, call: &Call<f64>) -> Vec<f64> {
        let n = self.a.n;
        let sines: Vec<f64> = (0..2 * (n + 1)).map(|k| (PI * k as f64 / (n + 1) as f64).sin()).collect();
        let mut w = vec![0.0; n * call.t.len()];
        for k in 1..=n {
            let mode: Vec<f64> = (1..=n).map(|i| sines[i * k % sines.len()]).collect();
            let share = |v: &[f64]| v.iter().zip(&mode).map(|(v, x)| v * x).sum::<f64>() * 2.0 / (n + 1) as f64;
            let square = 4.0 * (PI * k as f64 / (2 * n + 2) as f64).sin().powi(2);
            let mass = 1.0 - self.beside * square;
            let state = call.v0.as_deref().map(|v0| [share(v0)]);
            let loads: Vec<f64> = call.v.chunks(n).map(|v| share(v) / mass).collect();
            for ((w, &t), &alpha) in w.chunks_mut(n).zip(&call.t).zip(call.alpha.as_ref().unwrap_or(&call.t)) {
                let rate = [-self.conductance * square / mass];
                let size = oracle::combination(1, &rate, t, alpha, state.as_ref().map(|state| &state[..]), &loads)[0];
                w.iter_mut().zip(&mode).for_each(|(w, x)| *w += size * x);
            }
        }
        w
    }

    /// x = (M - γA)⁻¹ b, by elimination.
    pub fn solve(&self, gamma: f64, b: &[f64], x: &mut [f64]) {
        let beside = self.beside - gamma * self.conductance;
        let mut pivots = vec![1.0 - 2.0 * beside; b.len()];
        x.copy_from_slice(b);
        for i in 1..b.len() {
            pivots[i] -= beside * beside / pivots[i - 1];
            x[i] -= beside / pivots[i - 1] * x[i - 1];
        }
        for i in (0..b.len()).rev() {
            x[i] = (x[i] - beside * x.get(i + 1).unwrap_or(&0.0)) / pivots[i];
        }
    }
}
