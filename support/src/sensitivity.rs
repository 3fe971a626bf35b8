//! The condition number of [`crate::oracle::condition`] for a large sparse A and a moderate ‖tA‖, to about one digit.
//!
//! w = y(1), where y' = tA y + Σ αʲ vⱼ sʲ⁻¹ / (j − 1)! and y(0) = v₀.
//! For a unit vector g, let z(s) = exp((1 − s) tAᵀ) g.
//! The gradient of gᵀw is t ∫ z yᵀ ds with respect to A, z(0) with respect to v₀, and ∫ z αʲ sʲ⁻¹ / (j − 1)! ds with
//! respect to vⱼ. Its norm is a lower bound of the Jacobian's.

use crate::{Csr, Field, norm};

/// y and z are replaced by their means on this many panels. That follows transport, but not fast oscillation.
const PANELS: usize = 24;

fn add<T: Field>(y: &mut [T], factor: T, x: &[T]) {
    y.iter_mut().zip(x).for_each(|(y, &x)| *y += x * factor);
}

/// αʲ sʲ⁻¹ / (j − 1)! for j = 1, 2, ….
fn weights<T: Field>(alpha: T, s: f64) -> impl Iterator<Item = T> {
    (1..).scan(alpha, move |weight, j| Some(std::mem::replace(weight, *weight * alpha * (s / j as f64))))
}

/// y(1) and the means of y on the panels, by classical Runge–Kutta steps of norm at most 1.
fn march<T: Field>(ta: &Csr<T>, alpha: T, mut y: Vec<T>, v: &[T]) -> (Vec<T>, Vec<Vec<T>>) {
    let (n, steps) = (ta.n, (ta.norm_1() / PANELS as f64) as usize + 1);
    let h = 1.0 / (PANELS * steps) as f64;
    let (mut means, mut slope) = (vec![vec![T::zero(); n]; PANELS], vec![T::zero(); n]);
    for k in 0..PANELS * steps {
        let start = y.clone();
        for (node, weight) in [(0.0, 1.0 / 6.0), (0.5, 1.0 / 3.0), (0.5, 1.0 / 3.0), (1.0, 1.0 / 6.0)] {
            let mut stage = start.clone();
            add(&mut stage, T::of(node * h), &slope);
            ta.matvec(&stage, &mut slope);
            v.chunks(n).zip(weights(alpha, (k as f64 + node) * h)).for_each(|(v, weight)| add(&mut slope, weight, v));
            add(&mut y, T::of(weight * h), &slope);
            add(&mut means[k / steps], T::of(weight / steps as f64), &stage);
        }
    }
    (y, means)
}

/// A lower bound of κ, from two g: the conjugates of w and of exp(tA) applied to a constant vector.
pub fn condition<T: Field>(a: &Csr<T>, t: T, alpha: T, v0: Option<&[T]>, v: &[T]) -> f64 {
    let (n, ta) = (a.n, a.clone().map(|x| x * t));
    let mut columns = vec![Vec::new(); n];
    (0..n).for_each(|i| ta.row(i).for_each(|(j, x)| columns[j].push((i, x))));
    let transposed = Csr::from_rows(n, |j| columns[j].clone());
    let (w, y) = march(&ta, alpha, v0.map_or(vec![T::zero(); n], <[T]>::to_vec), v);
    let (size_of_a, size_of_v) = (norm(&ta.value), norm(v).hypot(v0.map_or(0.0, norm)));
    let dot = |x: &[T], y: &[T]| x.iter().zip(y).fold(T::zero(), |sum, (x, &y)| sum + x.conj() * y);

    let gradient = |direction: &[T]| {
        let length = norm(direction);
        let (z0, mut z) = march(&transposed, alpha, direction.iter().map(|x| x.conj() / length).collect(), &[]);
        z.reverse();
        let pairs = (0..PANELS * PANELS).map(|k| (k / PANELS, k % PANELS));
        let by_a = pairs.map(|(k, l)| (dot(&z[k], &z[l]) * dot(&y[k], &y[l])).re()).sum::<f64>().sqrt() / PANELS as f64;
        let mut by_v = vec![T::zero(); v.len()];
        for (k, z) in z.iter().enumerate() {
            let weights = weights(alpha, (k as f64 + 0.5) / PANELS as f64);
            by_v.chunks_mut(n).zip(weights).for_each(|(sum, weight)| add(sum, weight / PANELS as f64, z));
        }
        by_v.extend(v0.map_or(Vec::new(), |_| z0));
        (by_a * size_of_a).hypot(norm(&by_v) * size_of_v)
    };
    gradient(&w).max(gradient(&march(&ta, alpha, vec![T::of(1.0); n], &[]).0)) / norm(&w)
}
