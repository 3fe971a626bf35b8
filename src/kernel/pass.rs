//! One pass over memory that forms linear combinations and inner products, after a sparse product if there is one.
//!
//! A `Program` lists the work. It is carried out tile by tile, so every vector is read from memory once, however
//! often it is named. Sums are formed over chunks that depend on the length alone, and then added in order, so the
//! number of threads does not change a bit.

use std::cell::Cell;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::Range;

use super::lanes::{Instructions, LANES, Lanes, Level, TILE, Tile};
use super::memory::{self, Buffer};
use super::sparse::Sparse;
use super::team::Team;
use crate::scalar::{C, width};
use crate::{MAX_P, Result};

/// The most inner products, and the most rows, in one program.
const MAX_DOTS: usize = 80;
/// The most terms in one program: six for each row, and the input vectors.
const MAX_TERMS: usize = 6 * MAX_DOTS + MAX_P;
/// Vectors that one sweep over a chunk reads. With 32 at once the CPU's prefetcher lost track, and reading took three
/// times as long, so a longer row or program is cut into several sweeps over the chunk, which stays in the cache.
const STREAMS: usize = 12;
/// The shortest chunk: about a microsecond of work, so that claiming it costs little.
const CHUNK: usize = 4096;
const MAX_CHUNKS: usize = 128;
/// A cleaned row drops entries below 2^-500. The engine keeps its vectors near norm 1, so these are far below
/// rounding, and neither they nor their squares can become subnormal, which is slow on many CPUs.
const NEGLIGIBLE: f64 = f64::from_bits((1023 - 500) << 52);

/// A vector that the kernel owns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Slot {
    Work(usize),
    /// Holds a column of the result until the call has succeeded.
    Result(usize),
}

struct Term {
    source: *const f64,
    coefficient: C,
    /// Applied first: a power of two for a source of extreme size.
    prescale: f64,
    /// Whether `prescale` is 1 and the coefficient real.
    plain: bool,
}

struct Row {
    target: *mut f64,
    terms: Range<usize>,
    clean: bool,
}

struct Dot {
    left: *const f64,
    right: *const f64,
    complex: bool,
}

/// The workspace vectors, and the means to compute with them.
pub struct Kernel {
    pub level: Level,
    pub team: Team,
    n: usize,
    complex: bool,
    work: Vec<Buffer>,
    results: Vec<Buffer>,
    terms: Vec<Term>,
    rows: Vec<Row>,
    dots: Vec<Dot>,
    /// The sums of each chunk.
    partial: Vec<f64>,
    /// Finished sums, in the order in which they were asked for.
    pub sums: Vec<f64>,
}

// SAFETY: the pointers are used only while a `Program` borrows the kernel and their targets.
unsafe impl Send for Kernel {}

impl Kernel {
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self {
            level: Level::best(),
            team: Team::default(),
            n,
            complex: false,
            work: Vec::new(),
            results: Vec::new(),
            terms: memory::with_capacity(MAX_TERMS)?,
            rows: memory::with_capacity(MAX_DOTS)?,
            dots: memory::with_capacity(MAX_DOTS)?,
            partial: memory::zeroed((2 * n).div_ceil(CHUNK).clamp(1, MAX_CHUNKS) * 2 * MAX_DOTS)?,
            sums: memory::with_capacity(16 * MAX_DOTS)?,
        })
    }

    pub fn is_complex(&self) -> bool {
        self.complex
    }

    /// Says how vectors are read from now on. Call `reserve` next.
    pub fn set_complex(&mut self, complex: bool) {
        self.complex = complex;
    }

    /// Doubles in a vector.
    pub fn len(&self) -> usize {
        self.n * width(self.complex)
    }

    /// Makes the first `work` and `results` slots usable. Those that were usable keep their contents.
    pub fn reserve(&mut self, work: usize, results: usize) -> Result<()> {
        let len = self.len();
        for (buffers, count, first_colour) in [(&mut self.work, work, 0), (&mut self.results, results, 32)] {
            memory::reserve(buffers, count)?;
            buffers.resize_with(count.max(buffers.len()), Buffer::default);
            for (i, buffer) in buffers[..count].iter_mut().enumerate().filter(|(_, buffer)| buffer.len() < len) {
                *buffer = Buffer::default();
                *buffer = Buffer::new(len, first_colour + i)?;
            }
        }
        Ok(())
    }

    pub fn work_count(&self) -> usize {
        self.work.len()
    }

    /// Frees all but `count` work vectors.
    pub fn keep_work(&mut self, count: usize) {
        self.work.truncate(count);
    }

    /// Frees every vector.
    pub fn release(&mut self) {
        (self.work, self.results) = (Vec::new(), Vec::new());
    }

    fn buffer(&mut self, slot: Slot) -> &mut Buffer {
        match slot {
            Slot::Work(i) => &mut self.work[i],
            Slot::Result(i) => &mut self.results[i],
        }
    }

    fn pointer(&mut self, slot: Slot) -> *mut f64 {
        let len = self.len();
        let buffer = self.buffer(slot);
        assert!(buffer.len() >= len, "{slot:?} was not reserved");
        buffer.pointer()
    }

    pub fn vector(&mut self, slot: Slot) -> &mut [f64] {
        let len = self.len();
        &mut self.buffer(slot)[..len]
    }

    /// Two different vectors, and the threads to work on them.
    pub fn pair(&mut self, x: Slot, y: Slot) -> (&[f64], &mut [f64], &mut Team) {
        assert_ne!(x, y);
        let (len, x, y) = (self.len(), self.pointer(x), self.pointer(y));
        // SAFETY: different slots are different buffers of at least this length, borrowed with `self`.
        unsafe { (std::slice::from_raw_parts(x, len), std::slice::from_raw_parts_mut(y, len), &mut self.team) }
    }

    /// Exchanges two vectors without copying them.
    pub fn swap(&mut self, a: Slot, b: Slot) {
        if a != b {
            let held = std::mem::take(self.buffer(a));
            *self.buffer(a) = std::mem::replace(self.buffer(b), held);
        }
    }

    /// Starts an empty program.
    pub fn program(&mut self) -> Program<'_> {
        self.terms.clear();
        self.rows.clear();
        self.dots.clear();
        Program { kernel: self, product: None, borrows: PhantomData }
    }
}

/// The work of one pass: the product, then the rows in order, then the inner products.
pub struct Program<'p> {
    kernel: &'p mut Kernel,
    product: Option<(&'p Sparse, *const f64, *mut f64)>,
    borrows: PhantomData<&'p mut &'p [f64]>,
}

impl<'p> Program<'p> {
    /// y = A x. No row may write to x.
    pub fn product(&mut self, matrix: &'p Sparse, x: Slot, y: Slot) {
        assert!(x != y && matrix.len() == self.kernel.len() && self.kernel.rows.is_empty());
        self.product = Some((matrix, self.kernel.pointer(x), self.kernel.pointer(y)));
    }

    /// Starts a row: `target` becomes the sum of the terms that follow, which may name it.
    pub fn set(&mut self, target: Slot) -> &mut Self {
        let target = self.kernel.pointer(target);
        self.start_row(target, false)
    }

    /// `set` for a vector that is not the kernel's. It comes as cells, so that terms and sums can name it too.
    pub fn set_cells(&mut self, target: &'p [Cell<f64>]) -> &mut Self {
        let target = self.cells(target);
        self.start_row(target, false)
    }

    pub fn add_cells(&mut self, coefficient: f64, source: &'p [Cell<f64>]) -> &mut Self {
        let source = self.cells(source);
        self.term(coefficient.into(), 1.0, source)
    }

    pub fn square_cells(&mut self, x: &'p [Cell<f64>]) -> &mut Self {
        let x = self.cells(x);
        self.sum(x, x, false)
    }

    /// Two vectors of one program must be the same or have nothing in common, or else threads would race.
    /// Only cells can break that rule.
    fn cells(&self, vector: &'p [Cell<f64>]) -> *mut f64 {
        assert_eq!(vector.len(), self.kernel.len());
        let (start, Kernel { rows, terms, dots, .. }) = (vector.as_ptr().cast::<f64>(), &*self.kernel);
        let fits = |other: *const f64| other == start || other.addr().abs_diff(start.addr()) >= size_of_val(vector);
        assert!(
            rows.iter().all(|row| fits(row.target))
                && terms.iter().all(|term| fits(term.source))
                && dots.iter().all(|dot| fits(dot.left) && fits(dot.right)),
            "two vectors of a program overlap in part"
        );
        start.cast_mut()
    }

    fn start_row(&mut self, target: *mut f64, clean: bool) -> &mut Self {
        let next = self.kernel.terms.len();
        assert!(self.kernel.rows.len() < MAX_DOTS);
        assert!(self.kernel.n == 0 || self.product.is_none_or(|(_, x, _)| x != target));
        self.kernel.rows.push(Row { target, terms: next..next, clean });
        self
    }

    /// Drops negligible entries from the row, whose norm must be near 1.
    pub fn clean(&mut self) -> &mut Self {
        self.row().clean = true;
        self
    }

    /// Adds coefficient · source to the row. Only the first few terms may be its target.
    pub fn add(&mut self, coefficient: impl Into<C>, source: Slot) -> &mut Self {
        let source = self.kernel.pointer(source);
        self.term(coefficient.into(), 1.0, source)
    }

    /// Adds coefficient · (prescale · source) to the row.
    pub fn add_slice(&mut self, coefficient: impl Into<C>, prescale: f64, source: &'p [f64]) -> &mut Self {
        assert_eq!(source.len(), self.kernel.len());
        self.term(coefficient.into(), prescale, source.as_ptr())
    }

    fn row(&mut self) -> &mut Row {
        self.kernel.rows.last_mut().expect("a row was started")
    }

    fn term(&mut self, mut coefficient: C, prescale: f64, source: *const f64) -> &mut Self {
        if !self.kernel.complex {
            coefficient.im = 0.0;
        }
        if coefficient != C::ZERO {
            let &mut Row { target, ref terms, clean } = self.row();
            if terms.len() == STREAMS {
                self.start_row(target, clean).term(C::ONE, 1.0, target);
            }
            assert!(self.kernel.terms.len() < MAX_TERMS);
            let plain = prescale == 1.0 && coefficient.im == 0.0;
            self.kernel.terms.push(Term { source, coefficient, prescale, plain });
            self.row().terms.end += 1;
        }
        self
    }

    /// Asks for ‖x‖², one sum.
    pub fn square(&mut self, x: Slot) -> &mut Self {
        let x = self.kernel.pointer(x);
        self.sum(x, x, false)
    }

    /// Asks for ‖x‖², one sum.
    pub fn square_slice(&mut self, x: &'p [f64]) -> &mut Self {
        assert_eq!(x.len(), self.kernel.len());
        self.sum(x.as_ptr(), x.as_ptr(), false)
    }

    /// Asks for x* y: one sum, or two if vectors are complex.
    pub fn dot(&mut self, x: Slot, y: Slot) -> &mut Self {
        let (x, y) = (self.kernel.pointer(x), self.kernel.pointer(y));
        self.sum(x, y, self.kernel.complex)
    }

    fn sum(&mut self, left: *const f64, right: *const f64, complex: bool) -> &mut Self {
        assert!(self.kernel.dots.len() < MAX_DOTS);
        self.kernel.dots.push(Dot { left, right, complex });
        self
    }

    /// Does the work, and appends the sums over this process's rows to the kernel's `sums`.
    pub fn run(&mut self) {
        let len = self.kernel.len();
        let Kernel { level, team, terms, rows, dots, partial, sums, .. } = &mut *self.kernel;
        let count = dots.iter().map(|dot| width(dot.complex)).sum::<usize>();
        let partial = &mut partial[..len.div_ceil(chunk_len(len)) * count];
        let job = Job { level: *level, product: self.product, terms, rows, dots, partial: partial.as_mut_ptr(), count };
        // SAFETY: every pointer was checked to be to `len` doubles, and is borrowed by the program.
        unsafe { job.run(team, len) };
        sums.extend((0..count).map(|k| partial.iter().skip(k).step_by(count).fold(0.0, |sum, part| sum + part)));
    }
}

/// y = A x, outside the workspace.
pub fn multiply_sparse(team: &mut Team, level: Level, matrix: &Sparse, x: &[f64], y: &mut [f64]) {
    assert!(x.len() == matrix.len() && y.len() == matrix.len());
    let product = Some((matrix, x.as_ptr(), y.as_mut_ptr()));
    let job = Job { level, product, terms: &[], rows: &[], dots: &[], partial: std::ptr::null_mut(), count: 0 };
    // SAFETY: both slices have the length, and there are no sums.
    unsafe { job.run(team, x.len()) };
}

fn chunk_len(len: usize) -> usize {
    len.div_ceil(MAX_CHUNKS).next_multiple_of(TILE).max(CHUNK)
}

#[derive(Clone, Copy)]
struct Job<'a> {
    level: Level,
    product: Option<(&'a Sparse, *const f64, *mut f64)>,
    terms: &'a [Term],
    rows: &'a [Row],
    dots: &'a [Dot],
    partial: *mut f64,
    count: usize,
}

// SAFETY: chunks write different parts of the vectors and of `partial`. Only the product's x, which nothing writes,
// is read outside a chunk.
unsafe impl Sync for Job<'_> {}

/// Multiplying swapped pairs by this multiplies complex numbers by i.
const TIMES_I: [f64; LANES] = [-1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0];

impl Job<'_> {
    /// Splits off as much of the work as one sweep should do.
    fn first_sweep(&mut self) -> Self {
        let (mut rows, mut streams) = (0, 0);
        while let Some(row) = self.rows.get(rows).filter(|row| rows == 0 || streams + row.terms.len() <= STREAMS) {
            (rows, streams) = (rows + 1, streams + row.terms.len());
        }
        // A few inner products are of vectors that the rows have just read.
        let dots = if rows < self.rows.len() { 0 } else { self.dots.len().min((STREAMS - streams).max(4)) };
        let first = Self { rows: &self.rows[..rows], dots: &self.dots[..dots], ..*self };
        let sums = first.dots.iter().map(|dot| width(dot.complex)).sum();
        let partial = self.partial.wrapping_add(sums);
        *self = Self { product: None, rows: &self.rows[rows..], dots: &self.dots[dots..], partial, ..*self };
        first
    }

    /// The vectors must have `len` doubles, and `partial` must have `count` for each chunk.
    unsafe fn run(&self, team: &mut Team, len: usize) {
        let chunk = chunk_len(len);
        team.run(len.div_ceil(chunk), &|i| {
            let mut rest = *self;
            while rest.product.is_some() || !rest.rows.is_empty() || !rest.dots.is_empty() {
                unsafe { rest.first_sweep().chunk(i, i * chunk..len.min((i + 1) * chunk)) }
            }
        });
    }

    unsafe fn chunk(&self, index: usize, range: Range<usize>) {
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx2")]
        unsafe fn avx2(job: &Job, index: usize, range: Range<usize>) {
            unsafe { job.sweep::<[std::arch::x86_64::__m256d; 2]>(index, range) }
        }
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx512f")]
        unsafe fn avx512(job: &Job, index: usize, range: Range<usize>) {
            unsafe { job.sweep::<std::arch::x86_64::__m512d>(index, range) }
        }
        // SAFETY: a `Level` exists only for instructions that the CPU has.
        unsafe {
            match self.level.0 {
                Instructions::Portable => self.sweep::<[f64; LANES]>(index, range),
                #[cfg(target_arch = "x86_64")]
                Instructions::Avx2 => avx2(self, index, range),
                #[cfg(target_arch = "x86_64")]
                Instructions::Avx512 => avx512(self, index, range),
            }
        }
    }

    #[inline(always)]
    unsafe fn sweep<V: Lanes>(&self, index: usize, range: Range<usize>) {
        unsafe {
            let mut storage = [const { MaybeUninit::<V>::uninit() }; 2 * STREAMS];
            let (sums, own) = (storage.as_mut_ptr().cast::<V>(), self.dots.iter().map(|dot| width(dot.complex)).sum());
            for k in 0..own {
                sums.add(k).write(V::splat(0.0));
            }
            let mut at = range.start;
            while at + TILE <= range.end {
                self.tile(at, TILE, sums);
                at += TILE;
            }
            if at < range.end {
                self.tile(at, range.end - at, sums);
            }
            for k in 0..own {
                let mut lanes = [0.0; LANES];
                sums.add(k).read().store(lanes.as_mut_ptr(), LANES);
                let [a, b, c, d, e, f, g, h] = lanes;
                self.partial.add(index * self.count + k).write(((a + b) + (c + d)) + ((e + f) + (g + h)));
            }
        }
    }

    #[inline(always)]
    unsafe fn tile<V: Lanes>(&self, at: usize, count: usize, mut sums: *mut V) {
        unsafe {
            let times_i = V::load(TIMES_I.as_ptr(), LANES);
            if let Some((matrix, x, y)) = self.product {
                matrix.tile::<V>(at, count, x, y);
            }
            for row in self.rows {
                let mut total = Tile::<V>::splat(0.0);
                for term in self.terms.get_unchecked(row.terms.clone()) {
                    let x = Tile::load(term.source.add(at), count);
                    let real = Tile::splat(term.coefficient.re);
                    total = total.add(if term.plain {
                        x.mul(real)
                    } else {
                        let x = x.mul(Tile::splat(term.prescale));
                        x.mul(real).add(x.swap_pairs().mul(Tile::repeat(times_i.mul(V::splat(term.coefficient.im)))))
                    });
                }
                if row.clean {
                    total = total.zero_below(NEGLIGIBLE);
                }
                total.store(row.target.add(at), count);
            }
            for dot in self.dots {
                let (x, y) = (Tile::<V>::load(dot.left.add(at), count), Tile::load(dot.right.add(at), count));
                sums.write(sums.read().add(x.mul(y).fold()));
                sums = sums.add(1);
                if dot.complex {
                    sums.write(sums.read().add(x.swap_pairs().mul(y).fold().mul(times_i)));
                    sums = sums.add(1);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests;
