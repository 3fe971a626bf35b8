//! L U of M - γA, with partial pivoting.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::perm::PermRef;
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::lu::simplicial::{self, SimplicialLu};
use faer::sparse::linalg::lu::{LuRef, NumericLu};
use faer::{Conj, MatMut, Par};

use super::symbolic::{check_room, pattern};
use super::{Entry, Symbolic, out_of_memory, scratch, values};
use crate::Result;
use crate::kernel::memory;
use crate::operator::pencil::Pencil;
use crate::scalar::C;

/// Tuned: factors with no more multiplications than this for each entry have no dense blocks to gain from. A narrow
/// band has under 5.
const THIN: f64 = 8.0;

enum Kind<T> {
    /// In the order that faer finds for the columns.
    Ordered(NumericLu<u32, T>),
    /// By single columns in the symbolic order, with that of the rows and its inverse.
    Thin(SimplicialLu<u32, T>, [Vec<u32>; 2]),
}

pub struct Lu<T> {
    kind: Kind<T>,
    /// For a solve of two columns.
    room: MemBuffer,
}

impl<T: Entry> Lu<T> {
    /// `None` if a pivot is missing.
    pub fn new(pencil: &Pencil, symbolic: &mut Symbolic, gamma: C) -> Result<Option<Self>> {
        let (n, values): (_, Vec<T>) = (pencil.order(), values(pencil, gamma, |_| 1.0)?);
        let matrix = SparseColMatRef::new(pattern(pencil), &values);
        let (outcome, kind, for_solves): (_, _, StackReq) = if symbolic.multiplications <= THIN * symbolic.entries {
            let (mut factors, mut rows, mut inverse) = (SimplicialLu::new(), memory::zeroed(n)?, memory::zeroed(n)?);
            let mut room = scratch(simplicial::factorize_simplicial_numeric_lu_scratch::<u32, T>(n, n))?;
            let (order, stack) = (symbolic.order(), MemStack::new(&mut room));
            let outcome = simplicial::factorize_simplicial_numeric_lu(
                &mut rows,
                &mut inverse,
                &mut factors,
                matrix,
                order,
                stack,
            );
            (outcome, Kind::Thin(factors, [rows, inverse]), faer::linalg::temp_mat_scratch::<T>(n, 2))
        } else {
            let (analysis, mut factors) = (symbolic.for_lu(pencil)?, NumericLu::new());
            let mut room = scratch(analysis.factorize_numeric_lu_scratch::<T>(Par::Seq, Default::default()))?;
            check_room(pencil)?;
            let stack = MemStack::new(&mut room);
            let outcome =
                analysis.factorize_numeric_lu(&mut factors, matrix, Par::Seq, stack, Default::default()).map(drop);
            (outcome, Kind::Ordered(factors), analysis.solve_in_place_scratch::<T>(2, Par::Seq))
        };
        match outcome {
            Ok(()) => Ok(Some(Self { kind, room: scratch(for_solves)? })),
            Err(LuError::SymbolicSingular { .. }) => Ok(None),
            Err(error) => out_of_memory(error),
        }
    }

    pub fn solve(&mut self, symbolic: &Symbolic, x: MatMut<T>) {
        let stack = MemStack::new(&mut self.room);
        match &self.kind {
            Kind::Ordered(factors) => {
                let analysis = symbolic.lu.as_ref().expect("the factors were made from it");
                LuRef::new_unchecked(analysis, factors).solve_in_place_with_conj(Conj::No, x, Par::Seq, stack);
            }
            Kind::Thin(factors, [rows, inverse]) => {
                let rows = PermRef::new_checked(rows, inverse, rows.len());
                factors.solve_in_place_with_conj(rows, symbolic.order(), Conj::No, x, Par::Seq, stack);
            }
        }
    }
}
