//! The entries of A and M on one pattern, by columns, and what they tell without a factorisation.

use super::Operator;
use crate::Result;
use crate::kernel::memory;
use crate::scalar::{C, ONE, UNIT, ZERO, abs};

/// Tuned: entries are taken to mirror each other within this many roundings. Each scale factor gathers one or two
/// along a path through the mesh. What is left over is measured, and refined away, like any error of a solve.
const MIRRORED: f64 = 1e3 * UNIT;
/// Derived: scale factors in this range, times entries and vectors within 1e100 of 1, stay in the range of a double.
const SCALES: std::ops::Range<f64> = 1e-200..1e200;

const NOWHERE: u32 = u32::MAX;

/// The pattern holds the diagonal, and the rows of a column are in order.
pub struct Pencil {
    pub starts: Vec<u32>,
    pub rows: Vec<u32>,
    /// The places of the diagonal's entries.
    diagonals: Vec<u32>,
    /// For entry (i, j), the place of (j, i), or `NOWHERE`.
    mirrors: Vec<u32>,
    a: Vec<C>,
    m: Vec<C>,
    pub complex: bool,
}

impl Pencil {
    /// For built-in operators. Without a mass matrix M = I.
    pub fn new(operator: &Operator) -> Result<Self> {
        let n = operator.n;
        let each_entry = |visit: &mut dyn FnMut(usize, usize, C, C)| {
            for i in 0..n {
                operator.for_each_in_row(i, &mut |j, a| visit(i, j, a, ZERO));
                visit(i, i, ZERO, if operator.mass.is_none() { ONE } else { ZERO });
                operator.mass.iter().for_each(|mass| mass.for_each_in_row(i, &mut |j, m| visit(i, j, ZERO, m)));
            }
        };
        // Rows come in order, so a repeated entry is the latest of its column.
        let mut latest: Vec<usize> = memory::zeroed(n)?;
        let mut ends: Vec<usize> = memory::zeroed(n + 1)?;
        each_entry(&mut |i, j, _, _| ends[j + 1] += usize::from(std::mem::replace(&mut latest[j], i + 1) != i + 1));
        (0..n).for_each(|j| ends[j + 1] += ends[j]);
        let count = ends[n];
        if i32::try_from(count).is_err() {
            return fail!(Memory, "a matrix with {count} entries is too large to factorise");
        }

        let mut starts = memory::with_capacity(n + 1)?;
        starts.extend(ends.iter().map(|&start| start as u32));
        let (rows, a, m) = (memory::zeroed(count)?, memory::zeroed(count)?, memory::zeroed(count)?);
        let (diagonals, mirrors) = (memory::zeroed(n)?, memory::zeroed(count)?);
        let mut pencil = Self { starts, rows, diagonals, mirrors, a, m, complex: operator.has_complex_matrix() };
        latest.fill(0);
        each_entry(&mut |i, j, a, m| {
            ends[j] += usize::from(std::mem::replace(&mut latest[j], i + 1) != i + 1);
            let at = ends[j] - 1;
            pencil.rows[at] = i as u32;
            if i == j {
                pencil.diagonals[j] = at as u32;
            }
            pencil.a[at] += a;
            pencil.m[at] += m;
        });
        pencil.find_mirrors(&mut latest);
        Ok(pencil)
    }

    /// Column j asks each other column for row j, so the search in each goes on from where it stopped.
    fn find_mirrors(&mut self, next: &mut [usize]) {
        next.iter_mut().zip(&self.starts).for_each(|(next, &start)| *next = start as usize);
        for j in 0..self.order() {
            for at in self.starts[j] as usize..self.starts[j + 1] as usize {
                let i = self.rows[at] as usize;
                let rest = &self.rows[next[i]..self.starts[i + 1] as usize];
                let passed = rest.iter().take_while(|&&row| row < j as u32).count();
                next[i] += passed;
                self.mirrors[at] = if rest.get(passed) == Some(&(j as u32)) { next[i] as u32 } else { NOWHERE };
            }
        }
    }

    fn mirror(&self, at: usize) -> Option<usize> {
        (self.mirrors[at] != NOWHERE).then(|| self.mirrors[at] as usize)
    }

    pub fn order(&self) -> usize {
        self.starts.len() - 1
    }

    /// The greatest distance of an entry from the diagonal.
    pub fn half_bandwidth(&self) -> usize {
        let reach = |j: usize| self.column(j).map(|(_, i)| i.abs_diff(j)).max().unwrap_or(0);
        (0..self.order()).map(reach).max().unwrap_or(0)
    }

    /// The places of a column's entries, with their rows.
    fn column(&self, j: usize) -> impl Iterator<Item = (usize, usize)> {
        (self.starts[j] as usize..self.starts[j + 1] as usize).map(|at| (at, self.rows[at] as usize))
    }

    /// The place of entry (i, j).
    fn find(&self, i: usize, j: usize) -> Option<usize> {
        let first = self.starts[j] as usize;
        self.rows[first..self.starts[j + 1] as usize].binary_search(&(i as u32)).ok().map(|k| first + k)
    }

    /// Takes the values of another pencil, if all its entries have a place here.
    pub fn take_values(&mut self, other: &Self) -> bool {
        let n = self.order();
        if !(0..n).all(|j| other.column(j).all(|(_, i)| self.find(i, j).is_some())) {
            return false;
        }
        self.a.fill(ZERO);
        self.m.fill(ZERO);
        for (j, (from, i)) in (0..n).flat_map(|j| other.column(j).map(move |entry| (j, entry))) {
            let at = self.find(i, j).expect("it has a place");
            self.a[at] = other.a[from];
            self.m[at] = other.m[from];
        }
        self.complex = other.complex;
        true
    }

    /// a_jj and m_jj.
    pub fn diagonal(&self, j: usize) -> (C, C) {
        let at = self.diagonals[j] as usize;
        (self.a[at], self.m[at])
    }

    /// (i, a_ij, a_ji) for the entries of A in column j that are off the diagonal and not zero.
    pub fn couplings(&self, j: usize) -> impl Iterator<Item = (usize, C, C)> {
        let others = self.column(j).filter(move |&(at, i)| i != j && self.a[at] != ZERO);
        others.map(move |(at, i)| (i, self.a[at], self.mirror(at).map_or(ZERO, |mirror| self.a[mirror])))
    }

    /// The entry of M - γA at a place.
    pub fn shifted(&self, gamma: C, at: usize) -> C {
        self.m[at] - gamma * self.a[at]
    }

    /// Real factors for the rows of M - γA that make it Hermitian with a positive diagonal, if there are any.
    ///
    /// Diffusion on a graded mesh has them, and so has any tridiagonal matrix whose entries have mirrors of their sign.
    /// The first row of each connected part is given ±1, and the others follow from r_i c_ij = r_j conj(c_ji).
    pub fn symmetriser(&self, gamma: C) -> Result<Option<Vec<f64>>> {
        let n = self.order();
        let mut scales: Vec<f64> = memory::zeroed(n)?;
        let mut queue: Vec<u32> = memory::with_capacity(n)?;
        let mut done = 0;
        for first in 0..n {
            if scales[first] == 0.0 {
                scales[first] = self.shifted(gamma, self.diagonals[first] as usize).re.signum();
                queue.push(first as u32);
            }
            while let Some(j) = queue.get(done).map(|&j| j as usize) {
                done += 1;
                for (at, i) in self.column(j) {
                    let (own, mirror) =
                        (self.shifted(gamma, at), self.mirror(at).map_or(ZERO, |at| self.shifted(gamma, at)));
                    if scales[i] == 0.0 && own != ZERO {
                        scales[i] = scales[j] * (mirror.conj() / abs(own) * (own.conj() / abs(own))).re;
                        queue.push(i as u32);
                    }
                    let in_range = own == ZERO || SCALES.contains(&scales[i].abs());
                    let (own, mirror) = (own * scales[i], mirror.conj() * scales[j]);
                    if !(in_range && (own - mirror).l1_norm() <= MIRRORED * own.l1_norm()) || i == j && own.re <= 0.0 {
                        return Ok(None);
                    }
                }
            }
        }
        Ok(Some(scales))
    }
}
