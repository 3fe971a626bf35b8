//! φ₀(Z) … φₚ(Z) for a tiny matrix Z in double-double arithmetic, by a Taylor series and doublings.

use super::W;
use crate::wide::{Matrix, Wide, fast};
use std::sync::LazyLock;

/// At norm 1/8, the first term left out of a Taylor series of degree 18 is 6e-35.
const SERIES_NORM: f64 = 0.125;
const DEGREE: usize = 18;
/// The library's p goes up to 64, and derivatives need one more.
const MAX_P: usize = 65;

static INVERSE_FACTORIALS: LazyLock<Vec<W>> = LazyLock::new(|| {
    let mut values = vec![W::of(1.0)];
    (1..=MAX_P + DEGREE).for_each(|k| values.push(values[k - 1] * W::reciprocal(k as f64)));
    values
});

/// sum += a b, for square matrices of this order.
#[inline(always)]
fn add_product(order: usize, sum: &mut [W], a: &[W], b: &[W]) {
    for j in 0..order {
        for k in 0..order {
            for i in 0..order {
                sum[i + j * order] = sum[i + j * order].plus_product(a[i + k * order], b[k + j * order]);
            }
        }
    }
}

/// φⱼ(z) = z φⱼ₊₁(z) + I / j!, from j = p + `DEGREE` down.
#[inline(always)]
fn series(z: &Matrix<W>, p: usize) -> Vec<Matrix<W>> {
    let mut phi = vec![Matrix::zero(z.order); p + 1];
    let (mut above, mut own) = (Matrix::zero(z.order), Matrix::zero(z.order));
    for j in (0..=p + DEGREE).rev() {
        own.entries.fill(W::ZERO);
        (0..z.order).for_each(|i| own[(i, i)] = INVERSE_FACTORIALS[j]);
        add_product(z.order, &mut own.entries, &z.entries, &above.entries);
        if j <= p {
            phi[j].entries.copy_from_slice(&own.entries);
        }
        std::mem::swap(&mut own, &mut above);
    }
    phi
}

/// φⱼ(2z) = 2⁻ʲ (φ₀(z) φⱼ(z) + Σ φₖ(z) / (j − k)!), summed over k = 1 … j.
#[inline(always)]
fn double(phi: &mut [Matrix<W>], sum: &mut [W]) {
    let weights = &*INVERSE_FACTORIALS;
    for j in (0..phi.len()).rev() {
        sum.fill(W::ZERO);
        add_product(phi[0].order, sum, &phi[0].entries, &phi[j].entries);
        for k in 1..=j {
            for (sum, &entry) in sum.iter_mut().zip(&phi[k].entries) {
                *sum = sum.plus_product(entry, weights[j - k]);
            }
        }
        let half = 0.5f64.powi(j as i32);
        let halved = |x: qd::Quad| qd::Quad(x.0 * half, x.1 * half);
        for (entry, sum) in phi[j].entries.iter_mut().zip(&*sum) {
            *entry = W::new(halved(sum.re), halved(sum.im));
        }
    }
}

/// φ₀(z) … φₚ(z).
pub fn functions(z: &Matrix<W>, p: usize) -> Vec<Matrix<W>> {
    let doublings = (z.norm_1() / SERIES_NORM).log2().ceil().max(0.0);
    let (small, mut sum) = (z.scaled(W::of((-doublings).exp2())), z.entries.clone());
    fast(
        #[inline(always)]
        || {
            let mut phi = series(&small, p);
            for _ in 0..doublings as usize {
                double(&mut phi, &mut sum);
            }
            phi
        },
    )
}
