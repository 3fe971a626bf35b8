//! The two kinds of matrix: stencils on a grid, and scattered blocks.

use super::basis::{Basis, Modes, Reflections};
use super::{Modal, W, widen};
use crate::wide::{Matrix, Wide, add_multiple};
use crate::{Complex64, Csr, Field, Random};
use std::collections::BTreeMap;

/// What a stencil finds beyond the ends of an axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ends {
    /// Zero.
    Dirichlet,
    /// The value at the end.
    NoFlux,
    /// The value at the other end.
    Periodic,
}

/// The stencil (d + c, −2d, d − c) along one axis.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    /// The number of points.
    pub points: usize,
    /// The boundary condition.
    pub ends: Ends,
    /// d.
    pub diffusion: f64,
    /// c, which must be zero unless the axis is periodic.
    pub drift: f64,
}

impl Axis {
    /// The (point, weight) pairs of row i, in parts that are exact.
    fn row(&self, i: usize) -> Vec<(usize, f64)> {
        let (m, mut row) = (self.points, vec![(i, -2.0 * self.diffusion)]);
        for (beyond, next, drift) in [(i == 0, (i + m - 1) % m, self.drift), (i + 1 == m, (i + 1) % m, -self.drift)] {
            match self.ends {
                Ends::Dirichlet if beyond => {}
                Ends::NoFlux if beyond => row.push((i, self.diffusion)),
                _ => row.extend([(next, self.diffusion), (next, drift)]),
            }
        }
        row
    }

    /// 2d (cos θ − 1) − 2ic sin θ, from e^(iθ).
    fn eigenvalue(&self, advance: W) -> W {
        W::new((advance.re - 1.0.widen()) * (2.0 * self.diffusion).widen(), advance.im * (-2.0 * self.drift).widen())
    }
}

/// Entries by row and column, summed in double-double arithmetic.
struct Entries(Vec<BTreeMap<usize, W>>);

impl Entries {
    fn new(n: usize) -> Self {
        Self(vec![BTreeMap::new(); n])
    }

    fn add(&mut self, i: usize, j: usize, value: W) {
        if value != W::ZERO {
            *self.0[i].entry(j).or_insert(W::ZERO) += value;
        }
    }

    /// (H A)ᵀ. Done twice, it gives H A H.
    fn reflect_and_transpose(&self, reflections: &Reflections) -> Self {
        let mut result = Self::new(self.0.len());
        for (k, rows) in self.0.chunks(reflections.group).enumerate() {
            let (first, mut columns) = (k * reflections.group, BTreeMap::new());
            for (i, row) in rows.iter().enumerate() {
                row.iter().for_each(|(&j, &x)| columns.entry(j).or_insert_with(|| vec![W::ZERO; rows.len()])[i] = x);
            }
            for (j, mut column) in columns {
                reflections.apply(first, &mut column);
                column.iter().enumerate().for_each(|(i, &x)| result.add(j, first + i, x));
            }
        }
        result
    }

    /// The matrix in doubles, with coordinate i moved to `place[i]`.
    fn store(&self, place: &[usize]) -> Csr<Complex64> {
        let exact = |x: W| {
            assert!(x.narrow().widen() == x, "the entry {x:?} is not a double");
            x.narrow()
        };
        let mut source = place.to_vec();
        place.iter().enumerate().for_each(|(i, &to)| source[to] = i);
        Csr::from_rows(place.len(), |i| self.0[source[i]].iter().map(|(&j, &x)| (place[j], exact(x))))
    }
}

fn square(entries: &[Complex64]) -> Matrix<W> {
    Matrix { order: entries.len().isqrt(), entries: widen(entries) }
}

impl Modal {
    /// L ⊗ `transport` + I ⊗ `reaction`, where L is the sum of the stencils along the axes.
    /// The two small matrices couple the species at a point.
    pub fn stencil(axes: &[Axis], transport: &[Complex64], reaction: &[Complex64]) -> Self {
        assert!(axes.iter().all(|axis| axis.drift == 0.0 || axis.ends == Ends::Periodic));
        let (transport, reaction) = (square(transport), square(reaction));
        let (species, points) = (reaction.order, axes.iter().map(|axis| axis.points).product::<usize>());
        let modes: Vec<_> = axes.iter().map(|axis| Modes::new(axis.ends, axis.points)).collect();
        let (mut entries, mut blocks) = (Entries::new(species * points), Vec::new());
        // The same index counts the points and the modes.
        for index in 0..points {
            let mut couple = |other: usize, block: &Matrix<W>| {
                for (k, &x) in block.entries.iter().enumerate() {
                    entries.add(index * species + k % species, other * species + k / species, x);
                }
            };
            couple(index, &reaction);
            let (mut stride, mut block) = (1, reaction.clone());
            for (axis, modes) in axes.iter().zip(&modes) {
                let i = index / stride % axis.points;
                for (j, weight) in axis.row(i) {
                    couple(index - i * stride + j * stride, &transport.scaled(W::of(weight)));
                }
                add_multiple(&mut block.entries, axis.eigenvalue(modes.advance(i)), &transport.entries);
                stride *= axis.points;
            }
            blocks.push(block);
        }
        let matrix = entries.store(&(0..species * points).collect::<Vec<_>>());
        Self { matrix, basis: Basis::Grid { species, axes: modes }, blocks }
    }

    /// Diagonal blocks behind a random reflection of each `group` coordinates, and then a random permutation.
    /// `group` is a power of two, and 1 means no reflections.
    pub fn scattered(blocks: &[Vec<Complex64>], group: usize, random: &mut Random) -> Self {
        let blocks: Vec<_> = blocks.iter().map(|block| square(block)).collect();
        let n = blocks.iter().map(|block| block.order).sum();
        let (mut entries, mut first) = (Entries::new(n), 0);
        for Matrix { order, entries: values } in &blocks {
            values.iter().enumerate().for_each(|(k, &x)| entries.add(first + k % order, first + k / order, x));
            first += order;
        }
        let reflected = if group == 1 { 0 } else { n / group * group };
        let reflections = Reflections { group, signs: (0..reflected).map(|_| [1.0, -1.0][random.below(2)]).collect() };
        if reflected > 0 {
            entries = entries.reflect_and_transpose(&reflections).reflect_and_transpose(&reflections);
        }
        let mut place: Vec<usize> = (0..n).collect();
        (1..n).for_each(|i| place.swap(i, random.below(i + 1)));
        Self { matrix: entries.store(&place), basis: Basis::Scattered { reflections, place }, blocks }
    }
}
