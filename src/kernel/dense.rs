//! Products with square column-major matrices, by faer.

use std::ops::Range;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use faer::linalg::matmul::matmul;
use faer::traits::ComplexField;
use faer::{Accum, MatMut, MatRef, Par};

use super::scan;
use super::team::Team;
use crate::scalar::{C, width};

/// Rows, columns and depth of one call to faer. Above 16³ multiplications it takes a large per-thread buffer, and
/// aborts the process if that allocation fails.
const BLOCK: (usize, usize, usize) = (16, 16, 16);
/// Rows of a matrix–vector product that one thread takes at a time.
const BAND: usize = 256;

/// A matrix that threads write in different places.
struct Shared<T>(*mut T);
// SAFETY: see the uses.
unsafe impl<T> Sync for Shared<T> {}

impl<T> Shared<T> {
    unsafe fn block(&self, n: usize, (i, rows): (usize, usize), (j, columns): (usize, usize)) -> MatMut<'_, T> {
        unsafe { MatMut::from_raw_parts_mut(self.0.add(i + j * n), rows, columns, 1, n as isize) }
    }
}

/// product = a b, or product += a b with `add`. a is n × n; b and product have the same number of columns.
pub fn multiply(team: &mut Team, n: usize, complex: bool, a: &[f64], b: &[f64], product: &mut [f64], add: bool) {
    if complex {
        blocked::<C>(team, n, cast_slice(a), cast_slice(b), cast_slice_mut(product), add);
    } else {
        blocked::<f64>(team, n, a, b, product, add);
    }
}

fn blocked<T: ComplexField + Pod>(team: &mut Team, n: usize, a: &[T], b: &[T], product: &mut [T], add: bool) {
    if n == 0 {
        return;
    }
    let columns = b.len() / n;
    assert_eq!(product.len(), n * columns);
    let (height, breadth, depth) = if columns == 1 { (BAND, 1, n) } else { BLOCK };
    let (a, b) = (MatRef::from_column_major_slice(a, n, n), MatRef::from_column_major_slice(b, n, columns));
    let product = Shared(product.as_mut_ptr());
    team.run(n.div_ceil(height), &|band| {
        let (i, rows) = (band * height, height.min(n - band * height));
        for k in (0..n).step_by(depth) {
            let (inner, mode) = (depth.min(n - k), if add || k > 0 { Accum::Add } else { Accum::Replace });
            for j in (0..columns).step_by(breadth) {
                let count = breadth.min(columns - j);
                // SAFETY: the block lies inside `product`, in rows that only this band writes.
                let block = unsafe { product.block(n, (i, rows), (j, count)) };
                let (left, right) = (a.submatrix(i, k, rows, inner), b.submatrix(k, j, inner, count));
                matmul(block, mode, left, right, T::one_impl(), Par::Seq);
            }
        }
    });
}

/// Square matrices of one size, one after another in a slice.
pub struct Matrices<'a> {
    pub n: usize,
    pub complex: bool,
    pub data: &'a mut [f64],
    pub team: &'a mut Team,
}

impl Matrices<'_> {
    fn range(&self, matrix: usize) -> Range<usize> {
        let len = self.n * self.n * width(self.complex);
        matrix * len..(matrix + 1) * len
    }

    pub fn get(&mut self, matrix: usize) -> &mut [f64] {
        let range = self.range(matrix);
        &mut self.data[range]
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
        multiply(self.team, self.n, self.complex, source(a), source(b), target, add);
    }

    /// target = factor · (own · target + Σ weight · term).
    pub fn combine(&mut self, target: usize, own: f64, terms: impl Iterator<Item = (f64, usize)>, factor: f64) {
        match own {
            0.0 => self.get(target).fill(0.0),
            _ => self.get(target).iter_mut().for_each(|value| *value *= own * factor),
        }
        for (weight, term) in terms {
            let ranges = [self.range(target), self.range(term)];
            let [target, term] = self.data.get_disjoint_mut(ranges).expect("different matrices");
            target.iter_mut().zip(term).for_each(|(sum, value)| *sum += weight * factor * *value);
        }
    }

    pub fn scale(&mut self, matrix: usize, factor: C) {
        if self.complex {
            cast_slice_mut::<_, C>(self.get(matrix)).iter_mut().for_each(|value| *value *= factor);
        } else {
            self.get(matrix).iter_mut().for_each(|value| *value *= factor.re);
        }
    }

    pub fn add_identity(&mut self, matrix: usize, weight: f64) {
        let stride = (self.n + 1) * width(self.complex);
        self.get(matrix).iter_mut().step_by(stride).for_each(|value| *value += weight);
    }

    /// The first n doubles of a matrix, which stand for a real diagonal matrix.
    pub fn diagonal(&self, d: usize) -> &[f64] {
        &self.data[self.range(d)][..self.n]
    }

    /// Multiplies entry (i, j) of a matrix by weight(d_i, d_j).
    pub fn weigh(&mut self, matrix: usize, d: usize, weight: impl Fn(f64, f64) -> f64) {
        let (n, width) = (self.n, width(self.complex));
        let [values, d] = self.data.get_disjoint_mut([self.range(matrix), self.range(d)]).expect("different matrices");
        for (column, &right) in values.chunks_exact_mut((n * width).max(1)).zip(&d[..n]) {
            column.iter_mut().enumerate().for_each(|(k, value)| *value *= weight(d[k >> (width - 1)], right));
        }
    }

    /// Adds weight(d_i, d_j) times entry (i, j) of `source` to that of `target`.
    pub fn add_weighted(&mut self, target: usize, source: usize, d: usize, weight: impl Fn(f64, f64) -> f64) {
        let (n, width) = (self.n, width(self.complex));
        let ranges = [target, source, d].map(|matrix| self.range(matrix));
        let [target, source, d] = self.data.get_disjoint_mut(ranges).expect("different matrices");
        let columns = target.chunks_exact_mut((n * width).max(1)).zip(source.chunks_exact((n * width).max(1)));
        for ((sums, values), &right) in columns.zip(&d[..n]) {
            for (k, (sum, value)) in sums.iter_mut().zip(values).enumerate() {
                *sum += weight(d[k >> (width - 1)], right) * value;
            }
        }
    }

    /// Moves d_i into the diagonal of a matrix, wherever their sum has a real part below `limit`.
    pub fn absorb(&mut self, d: usize, matrix: usize, limit: f64) {
        let stride = (self.n + 1) * width(self.complex);
        for i in 0..self.n {
            if self.get(d)[i] + self.get(matrix)[i * stride] < limit {
                self.get(matrix)[i * stride] += std::mem::take(&mut self.get(d)[i]);
            }
        }
    }

    /// Adds r_ij · source_ij to `target` off the diagonal, and r_ii · |source_ii| on it. The r_ij are pseudo-random
    /// numbers between 0 and `size`, and other ones for each `round`.
    pub fn add_perturbation(&mut self, target: usize, source: usize, size: f64, round: u64) {
        let (n, width) = (self.n, width(self.complex));
        let ranges = [self.range(target), self.range(source)];
        let [target, source] = self.data.get_disjoint_mut(ranges).expect("different matrices");
        let first = round * source.len() as u64;
        for (k, (sum, &value)) in target.iter_mut().zip(&*source).enumerate() {
            *sum += size * scan::random(first + k as u64).abs() * value;
        }
        for k in (0..n).map(|i| i * (n + 1) * width).filter(|&k| source[k] < 0.0) {
            target[k] -= 2.0 * size * scan::random(first + k as u64).abs() * source[k];
        }
    }

    /// Adds errors to `target` like those of forming `square` = a². They are pseudo-random multiples of its entries,
    /// up to `size` times the cancellation in their column, ‖|a| |a_j|‖₁ / ‖square_j‖₁. Uses matrix `room` from its
    /// n-th double on.
    pub fn add_product_errors(&mut self, target: usize, [a, square, room]: [usize; 3], size_of_error: f64, round: u64) {
        let (n, width) = (self.n, width(self.complex));
        let ranges = [target, a, square, room].map(|matrix| self.range(matrix));
        let [target, a, square, room] = self.data.get_disjoint_mut(ranges).expect("different matrices");
        // With one row there is no room, and nothing cancels.
        let Some(norms) = room.get_mut(n..2 * n).filter(|_| n > 1) else { return };
        norms.iter_mut().zip(a.chunks_exact(n * width)).for_each(|(norm, column)| *norm = size(column));
        let mut place = !(round * a.len() as u64);
        let columns = a.chunks_exact(n * width).zip(square.chunks_exact(n * width));
        for (errors, (factor, product)) in target.chunks_exact_mut(n * width).zip(columns) {
            let terms: f64 = factor.chunks_exact(width).zip(&*norms).map(|(entry, norm)| size(entry) * norm).sum();
            let weight = size_of_error * terms / size(product).max(f64::MIN_POSITIVE);
            for (error, value) in errors.iter_mut().zip(product) {
                *error += weight * scan::random(place) * value;
                place -= 1;
            }
        }
    }

    /// Whether no entry of a differs from that of b by more than `factor` times that of `bound`.
    pub fn are_within(&self, a: usize, b: usize, factor: f64, bound: usize) -> bool {
        let entries = |matrix| self.data[self.range(matrix)].chunks_exact(width(self.complex));
        let distance = |(a, b): (&[f64], &[f64])| a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum::<f64>();
        entries(a)
            .zip(entries(b))
            .map(distance)
            .zip(entries(bound))
            .all(|(distance, bound)| distance <= factor * size(bound))
    }

    /// ‖matrix‖₁, where the size of a complex number is |re| + |im|. NaN if an entry is.
    pub fn norm(&self, matrix: usize) -> f64 {
        let columns = self.data[self.range(matrix)].chunks_exact((self.n * width(self.complex)).max(1));
        columns.map(size).fold(0.0, |worst, size| if size > worst || size.is_nan() { size } else { worst })
    }

    /// Replaces `target` by the real matrix |target| + weight · |source|, in its first n² doubles.
    pub fn add_magnitudes(&mut self, target: usize, weight: f64, source: usize) {
        let (n, width) = (self.n, width(self.complex));
        let ranges = [self.range(target), self.range(source)];
        let [target, source] = self.data.get_disjoint_mut(ranges).expect("different matrices");
        for k in 0..n * n {
            target[k] = size(&target[k * width..][..width]) + weight * size(&source[k * width..][..width]);
        }
    }
}

/// The sum of the magnitudes of some doubles.
fn size(parts: &[f64]) -> f64 {
    parts.iter().map(|part| part.abs()).sum()
}

/// rows = b |x|, for a real n × n matrix b and n `rows`.
pub fn multiply_magnitudes(b: &[f64], x: &[f64], complex: bool, rows: &mut [f64]) {
    rows.fill(0.0);
    for (column, entry) in b.chunks_exact(rows.len().max(1)).zip(x.chunks_exact(width(complex)).map(size)) {
        rows.iter_mut().zip(column).for_each(|(sum, b)| *sum += b * entry);
    }
}
