//! Square column-major matrices of one size, one after another in a slice, and the work on their entries.
//!
//! The size of a complex number is |re| + |im| here. A real diagonal matrix is held in the first column of a matrix,
//! with each entry in both parts if that is complex.

use std::ops::Range;

use bytemuck::cast_slice_mut;

use super::team::Team;
use super::{dense, scan};
use crate::scalar::{C, width};

/// Sums that run side by side, so that a loop vectorises.
const LANES: usize = 8;
/// Pseudo-random numbers between -1 and 1 are read from a table, in runs of up to this many.
const RUN: usize = 512;
static RANDOM: [f64; 2 * RUN] = {
    let mut table = [0.0; 2 * RUN];
    let mut k = 0;
    while k < table.len() {
        table[k] = scan::random(k as u64);
        k += 1;
    }
    table
};

pub struct Matrices<'a> {
    pub n: usize,
    pub complex: bool,
    pub data: &'a mut [f64],
    pub team: &'a mut Team,
}

/// Σ |x_k| weight_k.
fn weighted_size(x: &[f64], weights: &[f64]) -> f64 {
    let ((chunks, rest), (weight_chunks, weight_rest)) = (x.as_chunks::<LANES>(), weights.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (chunk, weights) in chunks.iter().zip(weight_chunks) {
        (0..LANES).for_each(|k| sums[k] += chunk[k].abs() * weights[k]);
    }
    sums.iter().sum::<f64>() + rest.iter().zip(weight_rest).map(|(x, weight)| x.abs() * weight).sum::<f64>()
}

/// Σ |x_k|.
fn size(x: &[f64]) -> f64 {
    let (chunks, rest) = x.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for chunk in chunks {
        (0..LANES).for_each(|k| sums[k] += chunk[k].abs());
    }
    sums.iter().sum::<f64>() + rest.iter().map(|x| x.abs()).sum::<f64>()
}

/// Adds weight(r) · source to `target`, with a pseudo-random r for each double. `seed` tells the uses apart.
fn add_random_multiples(target: &mut [f64], source: &[f64], seed: u64, weight: impl Fn(f64) -> f64) {
    for (run, (sums, values)) in target.chunks_mut(RUN).zip(source.chunks(RUN)).enumerate() {
        let start = (scan::random(seed.wrapping_add((run as u64) << 48)).abs() * RUN as f64) as usize;
        for ((sum, value), &r) in sums.iter_mut().zip(values).zip(&RANDOM[start..]) {
            *sum += weight(r) * value;
        }
    }
}

impl Matrices<'_> {
    /// Doubles in a column, or 1 if there are none.
    fn height(&self) -> usize {
        (self.n * width(self.complex)).max(1)
    }

    /// Doubles from one diagonal entry to the next.
    fn diagonal_stride(&self) -> usize {
        (self.n + 1) * width(self.complex)
    }

    fn range(&self, matrix: usize) -> Range<usize> {
        let len = self.n * self.n * width(self.complex);
        matrix * len..(matrix + 1) * len
    }

    pub fn get(&mut self, matrix: usize) -> &mut [f64] {
        let range = self.range(matrix);
        &mut self.data[range]
    }

    fn several<const N: usize>(&mut self, matrices: [usize; N]) -> [&mut [f64]; N] {
        let ranges = matrices.map(|matrix| self.range(matrix));
        self.data.get_disjoint_mut(ranges).expect("different matrices")
    }

    /// product = a b. The product must be another matrix than both.
    pub fn multiply(&mut self, a: usize, b: usize, product: usize) {
        self.multiply_into(a, b, product, false);
    }

    /// sum += a b.
    pub fn add_product(&mut self, a: usize, b: usize, sum: usize) {
        self.multiply_into(a, b, sum, true);
    }

    fn multiply_into(&mut self, a: usize, b: usize, product: usize, add: bool) {
        let (a, b, product) = (self.range(a), self.range(b), self.range(product));
        let (before, rest) = self.data.split_at_mut(product.start);
        let (target, after) = rest.split_at_mut(product.len());
        let source = |range: Range<usize>| match range.start.checked_sub(product.end) {
            Some(start) => &after[start..][..range.len()],
            None => &before[range],
        };
        dense::multiply(self.team, self.n, self.complex, source(a), source(b), target, add);
    }

    pub fn copy(&mut self, source: usize, target: usize) {
        let (source, target) = (self.range(source), self.range(target));
        self.data.copy_within(source, target.start);
    }

    /// target += weight · source.
    pub fn add(&mut self, target: usize, weight: f64, source: usize) {
        let [target, source] = self.several([target, source]);
        target.iter_mut().zip(source).for_each(|(sum, value)| *sum += weight * *value);
    }

    pub fn scale(&mut self, matrix: usize, factor: C) {
        if self.complex && factor.im != 0.0 {
            cast_slice_mut::<_, C>(self.get(matrix)).iter_mut().for_each(|value| *value *= factor);
        } else {
            self.get(matrix).iter_mut().for_each(|value| *value *= factor.re);
        }
    }

    pub fn add_identity(&mut self, matrix: usize, weight: f64) {
        let stride = self.diagonal_stride();
        self.get(matrix).iter_mut().step_by(stride).for_each(|value| *value += weight);
    }

    /// The doubles of a diagonal matrix.
    pub fn diagonal(&self, d: usize) -> &[f64] {
        &self.data[self.range(d)][..self.n * width(self.complex)]
    }

    /// Adds weight(d_i, d_j) times entry (i, j) of `source` to that of `target`.
    pub fn add_weighted(&mut self, target: usize, source: usize, d: usize, weight: impl Fn(f64, f64) -> f64) {
        let (height, width) = (self.height(), width(self.complex));
        let [target, source, d] = self.several([target, source, d]);
        for (j, (sums, values)) in target.chunks_exact_mut(height).zip(source.chunks_exact(height)).enumerate() {
            for ((sum, value), &left) in sums.iter_mut().zip(values).zip(&*d) {
                *sum += weight(left, d[j * width]) * value;
            }
        }
    }

    /// Moves d_i into the diagonal of a matrix, wherever their sum has a real part below `limit`.
    pub fn absorb(&mut self, d: usize, matrix: usize, limit: f64) {
        let (stride, width) = (self.diagonal_stride(), width(self.complex));
        let [d, matrix] = self.several([d, matrix]);
        for (entry, d) in matrix.iter_mut().step_by(stride).zip(d.chunks_exact_mut(width)) {
            if d[0] + *entry < limit {
                *entry += d[0];
                d.fill(0.0);
            }
        }
    }

    /// Adds r_ij · source_ij to `target` off the diagonal, and r_ii · |source_ii| on it. The r_ij are pseudo-random
    /// numbers between 0 and `most`, and other ones for each `round`.
    pub fn add_perturbation(&mut self, target: usize, source: usize, most: f64, round: u64) {
        let stride = self.diagonal_stride();
        let [target, source] = self.several([target, source]);
        // Where a diagonal entry is negative, its multiple is added to the negative of the target.
        let negative = |source: &[f64], k: usize| source[k] < 0.0;
        for k in (0..source.len()).step_by(stride).filter(|&k| negative(source, k)) {
            target[k] = -target[k];
        }
        add_random_multiples(target, source, round, |r| most * r.abs());
        for k in (0..source.len()).step_by(stride).filter(|&k| negative(source, k)) {
            target[k] = -target[k];
        }
    }

    /// Adds errors to `target` like those of forming `square` = a². They are pseudo-random multiples of its entries,
    /// up to `most` times the cancellation in their column, ‖|a| |a_j|‖₁ / ‖square_j‖₁. Uses the second column of
    /// `room`.
    pub fn add_product_errors(&mut self, target: usize, [a, square, room]: [usize; 3], most: f64, round: u64) {
        let (height, width) = (self.height(), width(self.complex));
        let [target, a, square, room] = self.several([target, a, square, room]);
        // With one column there is no room, and nothing cancels.
        let Some(norms) = room.get_mut(height..2 * height) else { return };
        norms.chunks_exact_mut(width).zip(a.chunks_exact(height)).for_each(|(norm, column)| norm.fill(size(column)));
        let columns = a.chunks_exact(height).zip(square.chunks_exact(height));
        for (j, (errors, (factor, product))) in target.chunks_exact_mut(height).zip(columns).enumerate() {
            let most = most * weighted_size(factor, norms) / size(product).max(f64::MIN_POSITIVE);
            add_random_multiples(errors, product, round + ((j as u64 + 1) << 16), |r| most * r);
        }
    }

    /// Whether no entry of a differs from that of b by more than `factor` times that of `bound`.
    pub fn are_within(&self, a: usize, b: usize, factor: f64, bound: usize) -> bool {
        let entries = |matrix| self.data[self.range(matrix)].chunks_exact(width(self.complex));
        let distance = |(a, b): (&[f64], &[f64])| a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum::<f64>();
        let distances = entries(a).zip(entries(b)).map(distance);
        distances.zip(entries(bound)).all(|(distance, bound)| distance <= factor * size(bound))
    }

    /// ‖matrix‖₁. NaN if an entry is.
    pub fn norm(&self, matrix: usize) -> f64 {
        let sizes = self.data[self.range(matrix)].chunks_exact(self.height()).map(size);
        sizes.fold(0.0, |worst, size| if size > worst || size.is_nan() { size } else { worst })
    }

    /// Replaces `target` by the real matrix |target| + weight · |source|, in its first n² doubles.
    pub fn add_magnitudes(&mut self, target: usize, weight: f64, source: usize) {
        let complex = self.complex;
        let [target, source] = self.several([target, source]);
        target.iter_mut().zip(source).for_each(|(sum, value)| *sum = sum.abs() + weight * value.abs());
        if complex {
            (0..target.len() / 2).for_each(|k| target[k] = target[2 * k] + target[2 * k + 1]);
        }
    }
}
