//! Column-major matrices in the caller's memory.
//!
//! The gaps between columns may belong to another thread, so no reference covers more than one column.

use std::marker::PhantomData;
use std::slice;

use crate::Scalar;
use crate::scalar::width;

/// The size of a matrix, and the entries from the start of one column to that of the next.
#[derive(Clone, Copy)]
pub struct Shape {
    pub rows: usize,
    pub columns: usize,
    pub stride: usize,
}

impl Shape {
    /// Without gaps.
    pub fn packed(rows: usize, columns: usize) -> Self {
        Self { rows, columns, stride: rows }
    }

    /// The entries from the first to the last, gaps included. `usize::MAX` if that overflows.
    pub fn span(self) -> usize {
        if self.rows == 0 || self.columns == 0 {
            return 0;
        }
        self.stride.saturating_mul(self.columns - 1).saturating_add(self.rows)
    }

    /// Where column j starts. `None` if it is empty, when the matrix may have no address.
    fn offset(self, j: usize) -> Option<usize> {
        assert!(j < self.columns);
        (self.rows > 0).then(|| j * self.stride)
    }
}

/// Columns to read.
#[derive(Clone, Copy)]
pub struct Columns<'a, T> {
    start: *const T,
    shape: Shape,
    borrow: PhantomData<&'a [T]>,
}

impl<'a, T> Columns<'a, T> {
    /// Columns that lie one after another, and fill `data`.
    pub fn packed(data: &'a [T], rows: usize, columns: usize) -> Self {
        assert_eq!(Some(data.len()), rows.checked_mul(columns));
        Self { start: data.as_ptr(), shape: Shape::packed(rows, columns), borrow: PhantomData }
    }

    /// For `'a`, each column must be valid, and nothing may write to it.
    pub unsafe fn from_raw(start: *const T, shape: Shape) -> Self {
        Self { start, shape, borrow: PhantomData }
    }

    pub fn column(&self, j: usize) -> &'a [T] {
        // SAFETY: the column is one of those that the constructor was promised.
        self.shape.offset(j).map_or(&[], |at| unsafe { slice::from_raw_parts(self.start.add(at), self.shape.rows) })
    }
}

/// Columns to write. Unlike a `&mut`, it has a column to itself only while `column_mut` lends it out.
///
/// So the host's callbacks may read the matrix through pointers of their own, if no such loan spans a callback.
pub struct ColumnsMut<'a, T> {
    start: *mut T,
    shape: Shape,
    borrow: PhantomData<&'a mut [T]>,
}

impl<'a, T> ColumnsMut<'a, T> {
    /// Columns that lie one after another, and fill `data`.
    pub fn packed(data: &'a mut [T], rows: usize, columns: usize) -> Self {
        assert_eq!(Some(data.len()), rows.checked_mul(columns));
        Self { start: data.as_mut_ptr(), shape: Shape::packed(rows, columns), borrow: PhantomData }
    }

    /// For `'a`, each column must be valid.
    /// Nothing else may write to one while `column` lends it out, or use it at all while `column_mut` does.
    pub unsafe fn from_raw(start: *mut T, shape: Shape) -> Self {
        Self { start, shape, borrow: PhantomData }
    }

    pub fn column(&self, j: usize) -> &[T] {
        // SAFETY: the columns are valid, and the borrow of `self` keeps `column_mut` away.
        unsafe { Columns::from_raw(self.start, self.shape) }.column(j)
    }

    pub fn column_mut(&mut self, j: usize) -> &mut [T] {
        let Some(at) = self.shape.offset(j) else { return &mut [] };
        // SAFETY: the column is valid, and the borrow of `self` makes this the only loan.
        unsafe { slice::from_raw_parts_mut(self.start.add(at), self.shape.rows) }
    }
}

impl<'a, T: Scalar> ColumnsMut<'a, T> {
    /// The same columns, with a complex entry as two doubles.
    pub fn into_doubles(self) -> ColumnsMut<'a, f64> {
        let (Shape { rows, columns, stride }, width) = (self.shape, width(T::COMPLEX));
        // A single column may have any stride, and a matrix without columns any number of rows.
        let shape = Shape { rows: rows.saturating_mul(width), columns, stride: stride.saturating_mul(width) };
        ColumnsMut { start: self.start.cast(), shape, borrow: PhantomData }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scalar::C;

    #[test]
    fn a_column_leaves_out_the_gaps() {
        let (mut data, shape) = ([C::ZERO; 5], Shape { rows: 2, columns: 2, stride: 3 });
        assert_eq!(shape.span(), data.len());
        // SAFETY: the array has the span, and is not used meanwhile.
        let mut doubles = unsafe { ColumnsMut::from_raw(data.as_mut_ptr(), shape) }.into_doubles();
        doubles.column_mut(1).copy_from_slice(&[1.0, 2.0, 3.0, 4.0]);
        assert_eq!(doubles.column(0), [0.0; 4]);
        assert_eq!(data, [C::ZERO, C::ZERO, C::ZERO, C::new(1.0, 2.0), C::new(3.0, 4.0)]);
    }

    #[test]
    fn empty_columns_need_no_address() {
        let shape = Shape { rows: 0, columns: 3, stride: usize::MAX };
        // SAFETY: there is no entry.
        let mut columns = unsafe { ColumnsMut::<f64>::from_raw(std::ptr::null_mut(), shape) };
        assert!(shape.span() == 0 && columns.column(2).is_empty() && columns.column_mut(2).is_empty());
    }

    #[test]
    #[should_panic = "j < self.columns"]
    fn there_is_no_column_beyond_the_last() {
        Columns::packed(&[0.0; 4], 2, 2).column(2);
    }
}
