//! Checks a user's matrix arrays and copies them into a built-in operator.

use bytemuck::cast_slice;

use super::{Kind, Operator};
use crate::kernel::memory::{self, Buffer};
use crate::kernel::{Columns, Sparse, scan};
use crate::scalar::width;
use crate::{Result, Scalar};

/// An index type of sparse arrays: `i32`, `i64` or `usize`.
pub trait SparseIndex: sealed::Sealed {}
impl SparseIndex for i32 {}
impl SparseIndex for i64 {}
impl SparseIndex for usize {}

mod sealed {
    pub trait Sealed: Copy + TryInto<usize> + std::fmt::Display {}
    impl Sealed for i32 {}
    impl Sealed for i64 {}
    impl Sealed for usize {}
}

/// An index counted from 0. One below the base becomes larger than any valid index.
fn from_zero(index: impl SparseIndex, base: usize) -> usize {
    index.try_into().map_or(usize::MAX, |index| index.wrapping_sub(base))
}

/// The names of the pointer and index arrays, for messages.
pub fn array_names(by_columns: bool) -> (&'static str, &'static str) {
    if by_columns { ("column_start", "row") } else { ("row_start", "column") }
}

impl Operator<'_> {
    /// Checks the n + 1 pointers of a compressed matrix, and returns the number of entries.
    pub fn count_entries<I: SparseIndex>(n: usize, starts: &[I], base: usize, by_columns: bool) -> Result<usize> {
        let (name, _) = array_names(by_columns);
        if u32::try_from(n).is_err() {
            return fail!(Argument, "n = {n} is too large for a built-in operator; use a callback");
        }
        if base > 1 {
            return fail!(Argument, "base = {base} must be 0 or 1");
        }
        if starts.len() != n + 1 {
            return fail!(Argument, "{name} has {} entries, not n + 1 = {}", starts.len(), n + 1);
        }
        if from_zero(starts[0], base) != 0 {
            return fail!(Argument, "{name}[{base}] = {} must equal the base, {base}", starts[0]);
        }
        for (i, pair) in starts.windows(2).enumerate() {
            let next = from_zero(pair[1], base);
            if next == usize::MAX || next < from_zero(pair[0], base) {
                return fail!(Argument, "{name}[{}] = {} is below the {} before it", i + 1 + base, pair[1], pair[0]);
            }
        }
        Ok(from_zero(starts[n], base))
    }

    /// A matrix in compressed rows or columns. Positions in messages count from `base`.
    pub fn sparse<I: SparseIndex, T: Scalar>(
        n: usize,
        starts: &[I],
        indices: &[I],
        values: &[T],
        base: usize,
        by_columns: bool,
    ) -> Result<Self> {
        let (count, (_, name)) = (Self::count_entries(n, starts, base, by_columns)?, array_names(by_columns));
        let (Some(indices), Some(values)) = (indices.get(..count), values.get(..count)) else {
            let (indices, values) = (indices.len(), values.len());
            return fail!(Argument, "{name} has {indices} entries and value {values}, but the matrix has {count}");
        };
        if let Some(k) = indices.iter().position(|&index| from_zero(index, base) >= n) {
            let (at, index) = (k + base, indices[k]);
            return fail!(Argument, "{name}[{at}] = {index} is out of range for n = {n} and base {base}");
        }
        if let Some((k, value)) = scan::first_not_finite(cast_slice(values), T::COMPLEX) {
            let outer = starts.partition_point(|&start| from_zero(start, base) <= k) - 1 + base;
            let inner = from_zero(indices[k], base) + base;
            let (row, column) = if by_columns { (inner, outer) } else { (outer, inner) };
            return fail!(NotFinite, "value[{}], in row {row} and column {column}, is {value}", k + base);
        }
        let line = |i: usize| {
            let range = from_zero(starts[i], base)..from_zero(starts[i + 1], base);
            indices[range.clone()].iter().zip(&values[range]).map(move |(&j, &value)| (from_zero(j, base), value))
        };
        let matrix = if by_columns {
            transposed(n, count, line)?
        } else {
            Sparse::new(n, T::COMPLEX, |i| line(i).map(|(j, value)| (j, value.into())))?
        };
        Ok(Self::new(n, T::COMPLEX, Kind::Sparse(matrix)))
    }

    /// The matrix with these entries on its diagonal.
    pub fn diagonal<T: Scalar>(entries: &[T]) -> Result<Self> {
        if let Some((i, value)) = scan::first_not_finite(cast_slice(entries), T::COMPLEX) {
            return fail!(NotFinite, "diagonal[{i}], counting from 0, is {value}");
        }
        let matrix = Sparse::new(entries.len(), T::COMPLEX, |i| std::iter::once((i, entries[i].into())))?;
        Ok(Self::new(entries.len(), T::COMPLEX, Kind::Sparse(matrix)))
    }

    /// A dense n × n matrix.
    pub fn dense<T: Scalar>(n: usize, a: Columns<T>) -> Result<Self> {
        let mut copy = Buffer::new(n.saturating_mul(n).saturating_mul(width(T::COMPLEX)), 0)?;
        Self::copy_dense(n, a, &mut copy)?;
        Ok(Self::new(n, T::COMPLEX, Kind::Dense(copy)))
    }

    /// Checks such a matrix, and packs it into `copy`.
    pub fn copy_dense<T: Scalar>(n: usize, a: Columns<T>, copy: &mut [f64]) -> Result<()> {
        let len = n * width(T::COMPLEX);
        for j in 0..n {
            let column = cast_slice(a.column(j));
            if let Some((i, value)) = scan::first_not_finite(column, T::COMPLEX) {
                return fail!(NotFinite, "the entry of a in row {i} and column {j}, counting from 0, is {value}");
            }
            copy[j * len..][..len].copy_from_slice(column);
        }
        Ok(())
    }
}

/// The matrix with `count` entries whose columns are given.
fn transposed<T: Scalar, L: Iterator<Item = (usize, T)>>(
    n: usize,
    count: usize,
    column: impl Fn(usize) -> L,
) -> Result<Sparse> {
    // Row i is counted in starts[i + 2], and filled through starts[i + 1], which thereby moves to its end.
    let mut starts: Vec<usize> = memory::zeroed(n + 2)?;
    let mut entries: Vec<(usize, T)> = memory::zeroed(count)?;
    (0..n).flat_map(&column).for_each(|(i, _)| starts[i + 2] += 1);
    (1..n + 2).for_each(|i| starts[i] += starts[i - 1]);
    for j in 0..n {
        for (i, value) in column(j) {
            entries[starts[i + 1]] = (j, value);
            starts[i + 1] += 1;
        }
    }
    Sparse::new(n, T::COMPLEX, |i| entries[starts[i]..starts[i + 1]].iter().map(|&(j, value)| (j, value.into())))
}
