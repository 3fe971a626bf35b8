//! Small full matrices with no known decomposition, for the double-double oracle.

use phimv_support::{Field, Random, norm};

use super::decades;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Small {
    Normal,
    NonNormal,
    Defective,
    BadlyScaled,
    Stiff,
    Banded,
}

/// A ← Q A Q*, for two random reflections.
fn rotate<T: Field>(n: usize, a: &mut [T], random: &mut Random) {
    for _ in 0..2 {
        let q = random.normal_vector::<T>(n);
        let twice = 2.0 / norm(&q).powi(2);
        for j in 0..n {
            let dot = (0..n).fold(T::zero(), |sum, i| sum + q[i].conj() * a[i + j * n]);
            (0..n).for_each(|i| a[i + j * n] += q[i] * dot * -twice);
        }
        for i in 0..n {
            let dot = (0..n).fold(T::zero(), |sum, j| sum + a[i + j * n] * q[j]);
            (0..n).for_each(|j| a[i + j * n] += q[j].conj() * dot * -twice);
        }
    }
}

/// A normal matrix with eigenvalues on a line or in a rectangle, not far into the right half-plane.
fn normal<T: Field>(n: usize, size: f64, random: &mut Random) -> Vec<T> {
    let (width, height) = [(size, 0.0), (0.0, size), (size, size), (size, size / 10.0)][random.below(4)];
    let right = [0.0, 0.0, size.min(30.0) * random.uniform(-2.0, 1.0)][random.below(3)];
    let lift = if random.below(3) == 0 { size * random.normal() } else { 0.0 };
    // Without an eigenvalue at the right edge, the exponential of a wide spectrum underflows.
    let pinned = width > 500.0 || random.below(2) == 0;
    let mut a = vec![T::zero(); n * n];
    for i in (0..n).step_by(if T::IS_COMPLEX { 1 } else { 2 }) {
        let (re, im) = (right - width * random.uniform(0.0, 1.0), height * random.uniform(-1.0, 1.0));
        let re = if pinned && i == 0 { right } else { re };
        a[i + i * n] = T::of_parts(re, im + lift);
        if !T::IS_COMPLEX && i + 1 < n {
            a[(i + 1) * (n + 1)] = T::of(if height == 0.0 { right - width * random.uniform(0.0, 1.0) } else { re });
            (a[i + (i + 1) * n], a[i + 1 + i * n]) = (T::of(im), T::of(-im));
        }
    }
    a
}

/// A matrix of the family, whose eigenvalues reach about `size`.
pub fn matrix<T: Field>(family: Small, n: usize, size: f64, random: &mut Random) -> Vec<T> {
    let mut a = normal::<T>(n, size, random);
    match family {
        Small::Normal | Small::BadlyScaled => {}
        Small::NonNormal => {
            // Above order 5, stronger coupling would leave no digit of any result.
            let strength = size.min(30.0) * decades(random, -1.5, if n < 6 { 3.0 } else { 0.3 });
            for (i, j) in (0..n * n).map(|k| (k % n, k / n)).filter(|(i, j)| i < j) {
                a[i + j * n] += T::of_parts(random.normal(), random.normal()) * strength;
            }
        }
        Small::Defective => {
            let (block, strength) = (1 + random.below(n), decades(random, -1.0, 2.0));
            let diagonal: Vec<T> = a.iter().step_by(n + 1).copied().collect();
            a.fill(T::zero());
            for i in 0..n {
                a[i + i * n] = diagonal[i / block * block];
                if i % block > 0 {
                    a[i - 1 + i * n] = T::of(strength);
                }
            }
        }
        Small::Stiff => {
            let (top, turn) = (size.log10(), [0.0, random.uniform(-1.0, 1.0)][random.below(2)]);
            a.fill(T::zero());
            (0..n).for_each(|i| a[i + i * n] = T::of_parts(-1.0, turn) * decades(random, (top - 3.0).min(-1.0), top));
        }
        Small::Banded => {
            let (drift, varies) = (random.uniform(-1.0, 1.0) * decades(random, -1.0, 1.0), random.below(2) as f64);
            let factor = [T::of(1.0), T::of_parts(0.6, 0.8), T::of_parts(1e-3, 1.0)][random.below(3)] * (size / 4.0);
            let (factor, drift) = (factor, if factor.im() == 0.0 { drift } else { drift.clamp(-0.05, 0.05) });
            a.fill(T::zero());
            for i in 0..n {
                let local = factor * (1.0 + varies * random.uniform(-0.5, 0.5));
                a[i + i * n] = local * -2.0;
                for (j, weight) in [(i.wrapping_sub(1), 1.0 + drift), (i + 1, 1.0 - drift)] {
                    if j < n {
                        a[i + j * n] = local * weight;
                    }
                }
            }
        }
    }
    if family == Small::BadlyScaled || family != Small::Banded && random.below(2) == 0 {
        rotate(n, &mut a, random);
    }
    if family == Small::BadlyScaled {
        let spread = random.uniform(0.5, 5.0);
        let scales: Vec<f64> = (0..n).map(|_| decades(random, -spread, spread)).collect();
        a.iter_mut().enumerate().for_each(|(k, entry)| *entry = *entry * (scales[k % n] / scales[k / n]));
    }
    a
}
