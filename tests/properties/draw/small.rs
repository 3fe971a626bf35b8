//! Random problems, each made from its seed alone.

use phimv::{Method, Plan, Scalar};
use phimv_support::{Field, Random, dense_matvec, norm, oracle};

pub trait Number: Field + Scalar {}
impl<T: Field + Scalar> Number for T {}

pub const METHODS: [Method; 5] = [Method::Auto, Method::Taylor, Method::Chebyshev, Method::Krylov, Method::Dense];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    Normal,
    NonNormal,
    Defective,
    BadlyScaled,
    Stiff,
    Banded,
}

#[derive(Clone)]
pub struct Case<T> {
    pub family: Family,
    pub n: usize,
    pub a: Vec<T>,
    pub t: Vec<T>,
    pub alpha: Vec<T>,
    pub v0: Option<Vec<T>>,
    pub v: Vec<T>,
    pub tolerance: f64,
    pub max_vectors: usize,
}

fn decades(random: &mut Random, low: f64, high: f64) -> f64 {
    10f64.powf(random.uniform(low, high))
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
    let mut a = vec![T::zero(); n * n];
    for i in (0..n).step_by(if T::IS_COMPLEX { 1 } else { 2 }) {
        let (re, im) = (right - width * random.uniform(0.0, 1.0), height * random.uniform(-1.0, 1.0));
        a[i + i * n] = T::of_parts(re, im + lift);
        if !T::IS_COMPLEX && i + 1 < n {
            a[(i + 1) * (n + 1)] = T::of(if height == 0.0 { right - width * random.uniform(0.0, 1.0) } else { re });
            (a[i + (i + 1) * n], a[i + 1 + i * n]) = (T::of(im), T::of(-im));
        }
    }
    a
}

fn matrix<T: Field>(family: Family, n: usize, random: &mut Random) -> Vec<T> {
    let size = decades(random, -2.0, 2.7);
    let mut a = normal::<T>(n, size, random);
    match family {
        Family::Normal | Family::BadlyScaled => {}
        Family::NonNormal => {
            let strength = size.min(30.0) * decades(random, -1.5, if n < 6 { 3.0 } else { 0.3 });
            for (i, j) in (0..n * n).map(|k| (k % n, k / n)).filter(|(i, j)| i < j) {
                a[i + j * n] += T::of_parts(random.normal(), random.normal()) * strength;
            }
        }
        Family::Defective => {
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
        Family::Stiff => {
            let (top, turn) = (random.uniform(2.0, 4.5), [0.0, random.uniform(-1.0, 1.0)][random.below(2)]);
            a.fill(T::zero());
            (0..n).for_each(|i| a[i + i * n] = T::of_parts(-1.0, turn) * decades(random, -1.0, top));
        }
        Family::Banded => {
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
    if family == Family::BadlyScaled || family != Family::Banded && random.below(2) == 0 {
        rotate(n, &mut a, random);
    }
    if family == Family::BadlyScaled {
        let spread = random.uniform(0.5, 5.0);
        let scales: Vec<f64> = (0..n).map(|_| decades(random, -spread, spread)).collect();
        a.iter_mut().enumerate().for_each(|(k, entry)| *entry = *entry * (scales[k % n] / scales[k / n]));
    }
    a
}

/// A rough, a smooth, a unit or a graded vector, of any size.
fn vector<T: Field>(n: usize, random: &mut Random) -> Vec<T> {
    let (kind, size, place) = (random.below(6), [1.0, decades(random, -6.0, 6.0)][random.below(2)], random.below(n));
    let rough = random.normal_vector::<T>(n);
    let entry = |i: usize| match kind {
        0 => T::of((std::f64::consts::PI * (i + 1) as f64 / (n + 1) as f64).sin()),
        1 => T::of(f64::from(i == place)),
        2 => rough[i] * decades(random, -10.0, 0.0),
        _ => rough[i],
    };
    (0..n).map(entry).map(|entry| entry * size).collect()
}

impl<T: Number> Case<T> {
    pub fn new(seed: u64) -> Self {
        use Family::*;
        let random = &mut Random::new(seed);
        let family = [Normal, NonNormal, Defective, BadlyScaled, Stiff, Banded][random.below(6)];
        // Above 24 the probe no longer finds every eigenvalue, and above 64 Krylov takes its shortcuts.
        let n = match random.below(32) {
            0 => 65 + random.below(10),
            1..6 => 25 + random.below(16),
            _ => 1 + random.below(16),
        };
        let a = matrix(family, n, random);
        let p = [0, 0, 0, 1, 1, 2, 3, 4, 9][random.below(9)];
        let v0 = (p == 0 || random.below(3) > 0).then(|| vector(n, random));
        let v = (0..p).flat_map(|_| vector::<T>(n, random)).collect();
        let mut t = vec![T::of(1.0)];
        t.extend(
            (0..[0, 0, 0, 1, 2][random.below(5)])
                .map(|_| T::of(decades(random, -2.0, 0.0).powi(1 + random.below(3) as i32))),
        );
        let alpha = match random.below(3) {
            0 => t.iter().map(|_| T::of_parts(random.normal(), random.normal())).collect(),
            _ => t.clone(),
        };
        let tolerance = if random.below(3) == 0 { 0.0 } else { decades(random, -15.0, -2.0) };
        Self { family, n, a, t, alpha, v0, v, tolerance, max_vectors: [0, 0, 0, 8 + random.below(12)][random.below(4)] }
    }

    pub fn plan(&self, method: Method) -> Plan<'_> {
        let matvec = |x: &[T], y: &mut [T]| {
            dense_matvec(&self.a, x, y);
            Ok(())
        };
        let mut plan = Plan::from_fn(self.n, matvec).unwrap();
        plan.set_method(method);
        plan.set_tolerance(self.tolerance).unwrap();
        plan.set_max_vectors(if method == Method::Dense { 0 } else { self.max_vectors }).unwrap();
        plan
    }

    pub fn solve(&self, method: Method) -> phimv::Result<(Vec<T>, phimv::Statistics)> {
        let mut w = vec![T::zero(); self.n * self.t.len()];
        let statistics = self.plan(method).apply(&self.t, Some(&self.alpha), self.v0.as_deref(), &self.v, &mut w)?;
        Ok((w, statistics))
    }

    pub fn exact(&self, i: usize) -> Vec<T> {
        oracle::combination(self.n, &self.a, self.t[i], self.alpha[i], self.v0.as_deref(), &self.v)
    }

    /// ‖t_i A‖₁.
    pub fn reach(&self, i: usize) -> f64 {
        let sums = self.a.chunks(self.n).map(|column| column.iter().map(|&a| (a * self.t[i]).abs()).sum());
        sums.fold(0.0, f64::max)
    }

    pub fn condition(&self, i: usize) -> f64 {
        oracle::condition(self.n, &self.a, self.t[i], self.alpha[i], self.v0.as_deref(), &self.v).max(1.0)
    }
}
