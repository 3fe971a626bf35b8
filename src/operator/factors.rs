//! The factors of M - γA, by faer: sparse Cholesky where a scaling of the rows makes it Hermitian and positive
//! definite, and sparse LU with partial pivoting otherwise.

use bytemuck::{Pod, cast_slice_mut};
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{self, LltRef, SymbolicCholesky, SymmetricOrdering};
use faer::sparse::linalg::lu::{self, LuRef, NumericLu, SymbolicLu};
use faer::sparse::linalg::{LuError, amd};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::traits::ComplexField;
use faer::{Conj, MatMut, Par, Side};

use super::pencil::Pencil;
use crate::Result;
use crate::kernel::memory;
use crate::scalar::{C, width};

fn out_of_memory<T, E>(_: E) -> Result<T> {
    fail!(Memory, "could not allocate the bytes for the factors of the shifted matrix")
}

fn scratch(needed: StackReq) -> Result<MemBuffer> {
    MemBuffer::try_new(needed).or_else(out_of_memory)
}

/// faer's LU takes a few arrays of n indices from an allocator that ends the process if it fails. So before each of
/// its calls we make sure that there is room for them, beside what the call takes in the orderly way before.
fn check_room(pencil: &Pencil) -> Result<()> {
    /// Derived: its column ordering takes under 10 indices for each entry, and 40 for each row.
    const PER_ENTRY: usize = 10;
    const PER_ROW: usize = 40;
    let room: Vec<u32> = memory::with_capacity(PER_ENTRY * pencil.rows.len() + PER_ROW * pencil.order())?;
    // An allocation that is never used may be left out by the compiler.
    std::hint::black_box(room);
    Ok(())
}

fn pattern(pencil: &Pencil) -> SymbolicSparseColMatRef<'_, u32> {
    SymbolicSparseColMatRef::new_checked(pencil.order(), pencil.order(), &pencil.starts, None, &pencil.rows)
}

/// All that depends on the pattern alone.
pub struct Symbolic {
    /// The approximate minimum degree order of the pattern and its transpose, and its inverse.
    order: [Vec<u32>; 2],
    /// The entries of a Cholesky factor in that order, and the multiplications that it takes.
    pub entries: f64,
    pub multiplications: f64,
    cholesky: Option<SymbolicCholesky<u32>>,
    lu: Option<SymbolicLu<u32>>,
}

impl Symbolic {
    pub fn new(pencil: &Pencil) -> Result<Self> {
        let n = pencil.order();
        let (mut forward, mut inverse) = (memory::zeroed(n)?, memory::zeroed(n)?);
        let mut room = scratch(amd::order_scratch::<u32>(n, pencil.rows.len()))?;
        let counts =
            amd::order(&mut forward, &mut inverse, pattern(pencil), Default::default(), MemStack::new(&mut room))
                .or_else(out_of_memory)?;
        let (entries, multiplications) = (counts.n_div + n as f64, counts.n_mult_subs_ldl);
        Ok(Self { order: [forward, inverse], entries, multiplications, cholesky: None, lu: None })
    }

    fn for_cholesky(&mut self, pencil: &Pencil) -> Result<&SymbolicCholesky<u32>> {
        if self.cholesky.is_none() {
            let order = SymmetricOrdering::Custom(PermRef::new_checked(&self.order[0], &self.order[1], pencil.order()));
            let found = cholesky::factorize_symbolic_cholesky(pattern(pencil), Side::Upper, order, Default::default());
            self.cholesky = Some(found.or_else(out_of_memory)?);
        }
        Ok(self.cholesky.as_ref().expect("it has just been made"))
    }

    fn for_lu(&mut self, pencil: &Pencil) -> Result<&SymbolicLu<u32>> {
        if self.lu.is_none() {
            check_room(pencil)?;
            self.lu = Some(lu::factorize_symbolic_lu(pattern(pencil), Default::default()).or_else(out_of_memory)?);
        }
        Ok(self.lu.as_ref().expect("it has just been made"))
    }
}

/// `f64` or `C`.
trait Entry: ComplexField + Pod {
    fn of(value: C) -> Self;
}

impl Entry for f64 {
    fn of(value: C) -> Self {
        value.re
    }
}

impl Entry for C {
    fn of(value: C) -> Self {
        value
    }
}

enum Numeric<T> {
    /// Those of the matrix whose rows have been multiplied by the scales.
    Cholesky {
        factor: Vec<T>,
        scales: Vec<f64>,
    },
    Lu(Box<NumericLu<u32, T>>),
}

impl<T: Entry> Numeric<T> {
    /// With the room that a solve of two columns needs. `None` if a pivot is missing.
    fn new(pencil: &Pencil, symbolic: &mut Symbolic, gamma: C) -> Result<Option<(Self, StackReq)>> {
        let mut values: Vec<T> = memory::with_capacity(pencil.rows.len())?;
        if let Some(scales) = pencil.symmetriser(gamma)? {
            let scaled = |(at, &row): (usize, &u32)| T::of(pencil.shifted(gamma, at) * scales[row as usize]);
            values.extend(pencil.rows.iter().enumerate().map(scaled));
            let symbolic = symbolic.for_cholesky(pencil)?;
            let mut factor = memory::zeroed(symbolic.len_val())?;
            let mut room = scratch(symbolic.factorize_numeric_llt_scratch::<T>(Par::Seq, Default::default()))?;
            let (matrix, stack) = (SparseColMatRef::new(pattern(pencil), &values), MemStack::new(&mut room));
            let (plain, parameters) = Default::default();
            if symbolic
                .factorize_numeric_llt(&mut factor, matrix, Side::Upper, plain, Par::Seq, stack, parameters)
                .is_ok()
            {
                return Ok(Some((
                    Self::Cholesky { factor, scales },
                    symbolic.solve_in_place_scratch::<T>(2, Par::Seq),
                )));
            }
            values.clear();
        }
        values.extend((0..pencil.rows.len()).map(|at| T::of(pencil.shifted(gamma, at))));
        let symbolic = symbolic.for_lu(pencil)?;
        let mut numeric = memory::boxed(NumericLu::new())?;
        let mut room = scratch(symbolic.factorize_numeric_lu_scratch::<T>(Par::Seq, Default::default()))?;
        let (matrix, stack) = (SparseColMatRef::new(pattern(pencil), &values), MemStack::new(&mut room));
        check_room(pencil)?;
        match symbolic.factorize_numeric_lu(&mut numeric, matrix, Par::Seq, stack, Default::default()) {
            Ok(_) => Ok(Some((Self::Lu(numeric), symbolic.solve_in_place_scratch::<T>(2, Par::Seq)))),
            Err(LuError::SymbolicSingular { .. }) => Ok(None),
            Err(error) => out_of_memory(error),
        }
    }

    /// `x` holds n rows of `width` doubles.
    fn solve(&self, symbolic: &Symbolic, x: &mut [f64], width: usize, stack: &mut MemStack) {
        if let Self::Cholesky { scales, .. } = self {
            x.chunks_exact_mut(width).zip(scales).for_each(|(row, scale)| row.iter_mut().for_each(|x| *x *= scale));
        }
        // Real factors take the parts of a complex vector as two columns.
        let (n, x): (_, &mut [T]) = (x.len() / width, cast_slice_mut(x));
        let x = match x.len() / n {
            1 => MatMut::from_column_major_slice_mut(x, n, 1),
            columns => MatMut::from_row_major_slice_mut(x, n, columns),
        };
        match self {
            Self::Cholesky { factor, .. } => {
                let symbolic = symbolic.cholesky.as_ref().expect("the factor was made from it");
                LltRef::new(symbolic, factor).solve_in_place_with_conj(Conj::No, x, Par::Seq, stack);
            }
            Self::Lu(numeric) => {
                let symbolic = symbolic.lu.as_ref().expect("the factors were made from it");
                LuRef::new_unchecked(symbolic, numeric).solve_in_place_with_conj(Conj::No, x, Par::Seq, stack);
            }
        }
    }
}

enum Field {
    Real(Numeric<f64>),
    Complex(Numeric<C>),
}

/// The factors for one γ.
pub struct Factors {
    pub gamma: C,
    field: Field,
    room: MemBuffer,
}

impl Factors {
    pub fn are_complex(pencil: &Pencil, gamma: C) -> bool {
        pencil.complex || gamma.im != 0.0
    }

    /// `None` if the matrix is found to be singular. Its solves may also show that, by results that are not finite.
    pub fn new(pencil: &Pencil, symbolic: &mut Symbolic, gamma: C) -> Result<Option<Self>> {
        let made = match Self::are_complex(pencil, gamma) {
            true => Numeric::new(pencil, symbolic, gamma)?.map(|(numeric, room)| (Field::Complex(numeric), room)),
            false => Numeric::new(pencil, symbolic, gamma)?.map(|(numeric, room)| (Field::Real(numeric), room)),
        };
        made.map(|(field, room)| Ok(Self { gamma, field, room: scratch(room)? })).transpose()
    }

    /// Replaces x by (M - γA)⁻¹ x. It must be complex if the factors are.
    pub fn solve(&mut self, symbolic: &Symbolic, x: &mut [f64], complex: bool) {
        let stack = MemStack::new(&mut self.room);
        match &self.field {
            Field::Real(numeric) => numeric.solve(symbolic, x, width(complex), stack),
            Field::Complex(numeric) => numeric.solve(symbolic, x, width(complex), stack),
        }
    }
}
