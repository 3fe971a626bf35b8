//! All that depends on the pattern alone: the order of the unknowns, the fill, and faer's analyses.

use faer::Side;
use faer::dyn_stack::MemStack;
use faer::perm::PermRef;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::{self, SymbolicCholesky, SymmetricOrdering};
use faer::sparse::linalg::lu::{self, SymbolicLu};

use super::{out_of_memory, scratch};
use crate::Result;
use crate::kernel::memory;
use crate::operator::pencil::Pencil;

/// Tuned: a band with no more than this many diagonals on each side is left in its order. Finding a better one would
/// take longer than all the solves that it could shorten.
const NARROW_BAND: usize = 8;

pub fn pattern(pencil: &Pencil) -> SymbolicSparseColMatRef<'_, u32> {
    SymbolicSparseColMatRef::new_checked(pencil.order(), pencil.order(), &pencil.starts, None, &pencil.rows)
}

/// faer's LU takes a few arrays of n indices from an allocator that ends the process if it fails. So before each of
/// its calls we make sure that there is room for them, beside what the call takes in the orderly way before.
pub fn check_room(pencil: &Pencil) -> Result<()> {
    /// Derived: its column ordering takes under 10 indices for each entry, and 40 for each row.
    const PER_ENTRY: usize = 10;
    const PER_ROW: usize = 40;
    let room: Vec<u32> = memory::with_capacity(PER_ENTRY * pencil.rows.len() + PER_ROW * pencil.order())?;
    // An allocation that is never used may be left out by the compiler.
    std::hint::black_box(room);
    Ok(())
}

pub struct Symbolic {
    /// The order of the unknowns, and its inverse. Unless the matrix is a narrow band, it is the approximate minimum
    /// degree order of the pattern and its transpose.
    order: [Vec<u32>; 2],
    pub is_banded: bool,
    /// The entries of a Cholesky factor in that order, and the multiplications that it takes.
    pub entries: f64,
    pub multiplications: f64,
    pub(super) cholesky: Option<SymbolicCholesky<u32>>,
    pub(super) lu: Option<SymbolicLu<u32>>,
}

impl Symbolic {
    pub fn new(pencil: &Pencil) -> Result<Self> {
        let (n, band) = (pencil.order(), pencil.half_bandwidth());
        let (mut forward, mut inverse): (Vec<u32>, Vec<u32>) = (memory::zeroed(n)?, memory::zeroed(n)?);
        let is_banded = band <= NARROW_BAND;
        let (below, multiplications) = if is_banded {
            forward.iter_mut().zip(0..).for_each(|(place, i)| *place = i);
            inverse.copy_from_slice(&forward);
            ((n * band) as f64, (n * band * (band + 1) / 2) as f64)
        } else {
            let mut room = scratch(amd::order_scratch::<u32>(n, pencil.rows.len()))?;
            let found =
                amd::order(&mut forward, &mut inverse, pattern(pencil), Default::default(), MemStack::new(&mut room));
            found.map(|counts| (counts.n_div, counts.n_mult_subs_ldl)).or_else(out_of_memory)?
        };
        let (order, entries) = ([forward, inverse], below + n as f64);
        Ok(Self { order, is_banded, entries, multiplications, cholesky: None, lu: None })
    }

    pub(super) fn order(&self) -> PermRef<'_, u32> {
        PermRef::new_checked(&self.order[0], &self.order[1], self.order[0].len())
    }

    pub(super) fn for_cholesky(&mut self, pencil: &Pencil) -> Result<&SymbolicCholesky<u32>> {
        if self.cholesky.is_none() {
            // Even the identity is given as a permutation: only then does faer leave out the lower triangle.
            let order = SymmetricOrdering::Custom(self.order());
            let found = cholesky::factorize_symbolic_cholesky(pattern(pencil), Side::Upper, order, Default::default());
            self.cholesky = Some(found.or_else(out_of_memory)?);
        }
        Ok(self.cholesky.as_ref().expect("it has just been made"))
    }

    pub(super) fn for_lu(&mut self, pencil: &Pencil) -> Result<&SymbolicLu<u32>> {
        if self.lu.is_none() {
            check_room(pencil)?;
            self.lu = Some(lu::factorize_symbolic_lu(pattern(pencil), Default::default()).or_else(out_of_memory)?);
        }
        Ok(self.lu.as_ref().expect("it has just been made"))
    }
}
