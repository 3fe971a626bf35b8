//! Sparse matrices, stored by tiles of rows.
//!
//! Where the entries of a tile lie on few diagonals, as in banded and stencil matrices, each diagonal is a line of
//! values that multiplies a contiguous piece of x: no indices, and whole SIMD registers. Equal lines are stored
//! once, so a stencil with constant coefficients needs almost no memory traffic. Other tiles are compressed rows.

use std::ops::Range;

use super::lanes::{Lanes, TILE, Tile};
use super::memory;
use crate::Result;
use crate::scalar::{C, width};

/// A tile with more diagonals than this is stored by rows.
const MAX_DIAGONALS: usize = 128;
/// Diagonals may hold this many times the entries, in padding: an entry by rows costs about as much more.
const MAX_FILL: usize = 4;
/// Recent lines are remembered in this many places, to find equal ones.
const REMEMBERED: usize = 1024;

type Line = [f64; TILE];

#[derive(Clone)]
struct Diagonal {
    /// The first double of x that it multiplies.
    start: u32,
    /// In `lines`. A complex matrix has (re, re) pairs there, and (-im, im) pairs in the next line.
    line: u32,
}

#[derive(Clone)]
enum Layout {
    Diagonals(Range<u32>),
    /// The first row's place in `row_starts`.
    Rows(u32),
}

/// A square sparse matrix.
pub struct Sparse {
    n: usize,
    complex: bool,
    tiles: Vec<Layout>,
    diagonals: Vec<Diagonal>,
    lines: Vec<Line>,
    row_starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

/// The diagonals of one tile, while it is read.
struct Draft {
    /// Column less row.
    offsets: Vec<isize>,
    lines: Vec<Line>,
    remembered: Vec<u32>,
}

fn index(count: usize) -> Result<u32> {
    u32::try_from(count).or_else(|_| fail!(Argument, "the matrix is too large for a built-in operator; use a callback"))
}

impl Sparse {
    /// `row(i)` lists (column, value) in any order; duplicates add up.
    pub fn new<R: Iterator<Item = (usize, C)>>(n: usize, complex: bool, row: impl Fn(usize) -> R) -> Result<Self> {
        index(n * width(complex))?;
        let height = TILE / width(complex);
        let mut matrix = Self {
            n,
            complex,
            tiles: memory::with_capacity(n.div_ceil(height))?,
            diagonals: Vec::new(),
            lines: Vec::new(),
            row_starts: memory::zeroed(1)?,
            columns: Vec::new(),
            values: Vec::new(),
        };
        let mut draft = Draft {
            offsets: memory::with_capacity(MAX_DIAGONALS)?,
            lines: memory::with_capacity(2 * MAX_DIAGONALS)?,
            remembered: memory::zeroed(REMEMBERED)?,
        };
        for first in (0..n).step_by(height) {
            let rows = first..n.min(first + height);
            let layout = if matrix.sketch(&mut draft, rows.clone(), &row) {
                matrix.store_diagonals(&mut draft, first)?
            } else {
                matrix.store_rows(rows.map(&row))?
            };
            matrix.tiles.push(layout);
        }
        Ok(matrix)
    }

    /// Sorts the entries of some rows into diagonals; false if they do not suit.
    fn sketch<R: Iterator<Item = (usize, C)>>(
        &self,
        draft: &mut Draft,
        rows: Range<usize>,
        row: impl Fn(usize) -> R,
    ) -> bool {
        draft.offsets.clear();
        draft.lines.clear();
        let mut entries = 0;
        for (lane, i) in rows.clone().enumerate() {
            for (k, (column, value)) in row(i).enumerate() {
                let offset = column as isize - i as isize;
                // Most rows repeat the order of the first.
                let repeated = (draft.offsets.get(k) == Some(&offset)).then_some(k);
                let known = repeated.or_else(|| draft.offsets.iter().position(|&other| other == offset));
                let diagonal = known.unwrap_or(draft.offsets.len());
                if known.is_none() {
                    let inside = rows.start as isize + offset >= 0 && rows.end as isize + offset <= self.n as isize;
                    if !inside || diagonal == MAX_DIAGONALS {
                        return false;
                    }
                    draft.offsets.push(offset);
                    draft.lines.resize(draft.lines.len() + width(self.complex), [0.0; TILE]);
                }
                if self.complex {
                    draft.lines[2 * diagonal][2 * lane] += value.re;
                    draft.lines[2 * diagonal][2 * lane + 1] += value.re;
                    draft.lines[2 * diagonal + 1][2 * lane] -= value.im;
                    draft.lines[2 * diagonal + 1][2 * lane + 1] += value.im;
                } else {
                    draft.lines[diagonal][lane] += value.re;
                }
                entries += 1;
            }
        }
        draft.offsets.len() * rows.len() <= MAX_FILL * entries
    }

    fn store_diagonals(&mut self, draft: &mut Draft, first_row: usize) -> Result<Layout> {
        let (first, width) = (index(self.diagonals.len())?, width(self.complex));
        for (offset, lines) in draft.offsets.iter().zip(draft.lines.chunks(width)) {
            let bits =
                lines.as_flattened().iter().fold(0u64, |hash, value| hash.rotate_left(7).wrapping_add(value.to_bits()));
            let line = &mut draft.remembered[(bits.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as usize % REMEMBERED];
            if self.lines.get(*line as usize..*line as usize + width) != Some(lines) {
                let count = self.lines.len();
                *line = index(count)?;
                memory::reserve(&mut self.lines, count + width)?;
                self.lines.extend_from_slice(lines);
            }
            let start = index(first_row.wrapping_add_signed(*offset) * width)?;
            memory::push(&mut self.diagonals, Diagonal { start, line: *line })?;
        }
        Ok(Layout::Diagonals(first..index(self.diagonals.len())?))
    }

    fn store_rows(&mut self, rows: impl Iterator<Item = impl Iterator<Item = (usize, C)>>) -> Result<Layout> {
        let first = index(self.row_starts.len() - 1)?;
        for row in rows {
            for (column, value) in row {
                assert!(column < self.n);
                memory::push(&mut self.columns, column as u32)?;
                memory::push(&mut self.values, value.re)?;
                if self.complex {
                    memory::push(&mut self.values, value.im)?;
                }
            }
            memory::push(&mut self.row_starts, self.columns.len())?;
        }
        Ok(Layout::Rows(first))
    }

    /// Doubles in a vector that it multiplies.
    pub fn len(&self) -> usize {
        self.n * width(self.complex)
    }

    /// The entries that are stored, some of which are zeros.
    pub fn stored(&self) -> usize {
        self.diagonals.len() * TILE / width(self.complex) + self.columns.len()
    }

    /// Visits (column, value) for the entries of row i that are not zero. A column may come more than once.
    pub fn for_each_in_row(&self, i: usize, mut visit: impl FnMut(usize, C)) {
        let (width, at) = (width(self.complex), i * width(self.complex));
        let lane = at % TILE;
        let mut visit = |column, re, im| {
            if re != 0.0 || im != 0.0 {
                visit(column, C::new(re, im));
            }
        };
        match &self.tiles[at / TILE] {
            Layout::Diagonals(range) => {
                for &Diagonal { start, line } in &self.diagonals[range.start as usize..range.end as usize] {
                    let im = if self.complex { self.lines[line as usize + 1][lane + 1] } else { 0.0 };
                    visit((start as usize + lane) / width, self.lines[line as usize][lane], im);
                }
            }
            Layout::Rows(first) => {
                let row = *first as usize + lane / width;
                for k in self.row_starts[row]..self.row_starts[row + 1] {
                    let im = if self.complex { self.values[2 * k + 1] } else { 0.0 };
                    visit(self.columns[k] as usize, self.values[width * k], im);
                }
            }
        }
    }

    /// The largest real or imaginary part of an entry.
    pub fn largest_part(&self) -> f64 {
        super::scan::largest_part(self.lines.as_flattened()).max(super::scan::largest_part(&self.values))
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self {
            tiles: memory::copied(&self.tiles)?,
            diagonals: memory::copied(&self.diagonals)?,
            lines: memory::copied(&self.lines)?,
            row_starts: memory::copied(&self.row_starts)?,
            columns: memory::copied(&self.columns)?,
            values: memory::copied(&self.values)?,
            ..*self
        })
    }

    /// The time of a product, in vector copies: measured weights for a diagonal, a stored line and an indexed entry.
    pub fn cost(&self) -> f64 {
        let diagonals = (self.diagonals.len() * width(self.complex) * TILE) as f64;
        let work = 0.25 * diagonals + 0.5 * (self.lines.len() * TILE) as f64 + 3.0 * self.values.len() as f64;
        work / self.len().max(1) as f64
    }

    /// Writes the `count` doubles of A x from `at`, a multiple of `TILE`, to y. Both point to `len()` doubles.
    #[inline(always)]
    pub(super) unsafe fn tile<V: Lanes>(&self, at: usize, count: usize, x: *const f64, y: *mut f64) {
        // SAFETY: the constructor made every index, and kept each diagonal's piece of x inside the vector.
        unsafe {
            match self.tiles.get_unchecked(at / TILE) {
                Layout::Diagonals(range) => {
                    let mut total = Tile::<V>::splat(0.0);
                    for diagonal in self.diagonals.get_unchecked(range.start as usize..range.end as usize) {
                        let piece = Tile::load(x.add(diagonal.start as usize), count);
                        let line = self.lines.as_ptr().add(diagonal.line as usize).cast::<f64>();
                        total = total.add(piece.mul(Tile::load(line, TILE)));
                        if self.complex {
                            total = total.add(piece.swap_pairs().mul(Tile::load(line.add(TILE), TILE)));
                        }
                    }
                    total.store(y.add(at), count);
                }
                Layout::Rows(first) if self.complex => self.rows::<C>(*first, count / 2, x.cast(), y.add(at).cast()),
                Layout::Rows(first) => self.rows::<f64>(*first, count, x, y.add(at)),
            }
        }
    }

    #[inline(always)]
    unsafe fn rows<T>(&self, first: u32, count: usize, x: *const T, y: *mut T)
    where
        T: Copy + Default + std::ops::Mul<Output = T> + std::ops::AddAssign,
    {
        unsafe {
            let (starts, values) = (self.row_starts.as_ptr().add(first as usize), self.values.as_ptr().cast::<T>());
            for i in 0..count {
                let mut total = T::default();
                for k in *starts.add(i)..*starts.add(i + 1) {
                    total += *values.add(k) * *x.add(*self.columns.get_unchecked(k) as usize);
                }
                y.add(i).write(total);
            }
        }
    }
}
