//! Products with square column-major matrices, by faer.

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use faer::linalg::matmul::matmul;
use faer::traits::ComplexField;
use faer::{Accum, MatMut, MatRef, Par};

use super::team::Team;
use crate::scalar::{C, width};

/// Columns of a matrix product that one thread takes at a time. faer packs the left factor once for each such panel.
const PANEL: usize = 128;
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
    let (height, breadth) = if columns == 1 { (BAND, 1) } else { (n, PANEL) };
    let (a, b) = (MatRef::from_column_major_slice(a, n, n), MatRef::from_column_major_slice(b, n, columns));
    let (product, bands) = (Shared(product.as_mut_ptr()), n.div_ceil(height));
    // The blocks do not depend on the number of threads, and so neither do the bits.
    team.run(bands * columns.div_ceil(breadth), &|index| {
        let (i, j) = (index % bands * height, index / bands * breadth);
        let (rows, count) = (height.min(n - i), breadth.min(columns - j));
        // SAFETY: the block lies inside `product`, and no other index has a part of it.
        let block = unsafe { product.block(n, (i, rows), (j, count)) };
        let mode = if add { Accum::Add } else { Accum::Replace };
        matmul(block, mode, a.subrows(i, rows), b.subcols(j, count), T::one_impl(), Par::Seq);
    });
}

/// rows = b |x|, for a real n × n matrix b and n `rows`.
pub fn multiply_magnitudes(b: &[f64], x: &[f64], complex: bool, rows: &mut [f64]) {
    rows.fill(0.0);
    for (column, entry) in b
        .chunks_exact(rows.len().max(1))
        .zip(x.chunks_exact(width(complex)).map(|entry| entry.iter().map(|part| part.abs()).sum::<f64>()))
    {
        rows.iter_mut().zip(column).for_each(|(sum, b)| *sum += b * entry);
    }
}
