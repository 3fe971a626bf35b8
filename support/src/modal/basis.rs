//! The unitary matrices Q, applied in double-double arithmetic.

use super::{Ends, W, phi};
use crate::wide::{Matrix, Wide, add_multiple, multiple};
use qd::Quad;

/// The eigenvectors of a three-point stencil on m points: sines, cosines or Fourier modes.
#[derive(Clone)]
pub struct Modes {
    ends: Ends,
    m: usize,
    /// e^(iθ) at equal steps around the circle.
    roots: Vec<W>,
    /// The normalised sine, cosine or exponential of the same angles.
    values: Vec<W>,
}

fn real(x: Quad) -> W {
    W::new(x, Quad::ZERO)
}

impl Modes {
    pub fn new(ends: Ends, m: usize) -> Self {
        // The steps in a whole turn, and the squared length of a mode.
        let (period, square) = match ends {
            Ends::Dirichlet => (2 * (m + 1), (m + 1) as f64 / 2.0),
            Ends::NoFlux => (4 * m, m as f64 / 2.0),
            Ends::Periodic => (m, m as f64),
        };
        let root = |k: usize| {
            let angle = Quad::PI * Quad::from(2.0 * k as f64) / Quad::from(period as f64);
            phi::functions(&Matrix { order: 1, entries: vec![W::new(Quad::ZERO, angle)] }, 0)[0][(0, 0)]
        };
        let roots: Vec<W> = (0..period).map(root).collect();
        let value = |root: &W| match ends {
            Ends::Dirichlet => real(root.im),
            Ends::NoFlux => real(root.re),
            Ends::Periodic => *root,
        };
        let values = multiple(real(Quad::from(square).sqrt().recip()), &roots.iter().map(value).collect::<Vec<_>>());
        Self { ends, m, roots, values }
    }

    /// e^(iθ), where θ is the angle by which mode k advances from one point to the next.
    pub fn advance(&self, k: usize) -> W {
        match self.ends {
            Ends::Dirichlet => self.roots[k + 1],
            Ends::NoFlux => self.roots[2 * k],
            Ends::Periodic => self.roots[k],
        }
    }

    /// Mode k at point i. Among cosines, the constant mode is √2 too long.
    fn entry(&self, i: usize, k: usize) -> W {
        let steps = match self.ends {
            Ends::Dirichlet => (i + 1) * (k + 1),
            Ends::NoFlux => (2 * i + 1) * k,
            Ends::Periodic => i * k,
        };
        self.values[steps % self.values.len()]
    }

    /// Applies Q or Qᴴ along every line of `x` whose points are `stride` apart.
    fn transform(&self, x: &mut [W], stride: usize, adjoint: bool) {
        let m = self.m;
        let place = |line: usize, i: usize| line % stride + (line / stride * m + i) * stride;
        let shorten = |x: &mut [W]| {
            if self.ends == Ends::NoFlux {
                let factor = real(Quad::from(0.5).sqrt());
                (0..x.len() / m).for_each(|line| x[place(line, 0)] = x[place(line, 0)] * factor);
            }
        };
        if !adjoint {
            shorten(x);
        }
        let mut lines = vec![W::ZERO; x.len()];
        for j in 0..m {
            let entry = |i: usize| if adjoint { self.entry(j, i).conj() } else { self.entry(i, j) };
            let column: Vec<W> = (0..m).map(entry).collect();
            lines.chunks_mut(m).enumerate().for_each(|(line, sum)| add_multiple(sum, x[place(line, j)], &column));
        }
        lines.iter().enumerate().for_each(|(k, &value)| x[place(k / m, k % m)] = value);
        if adjoint {
            shorten(x);
        }
    }
}

/// Householder reflections I − 2 q qᵀ / g, each on g consecutive coordinates, where q = ±1.
#[derive(Clone)]
pub struct Reflections {
    /// g, a power of two, so that the reflection has dyadic entries.
    pub group: usize,
    /// The vectors q, one after another. Coordinates beyond them are left alone.
    pub signs: Vec<f64>,
}

impl Reflections {
    /// Reflects the coordinates `x`, which start at `first`, a multiple of g.
    pub fn apply(&self, first: usize, x: &mut [W]) {
        for (x, signs) in x.chunks_mut(self.group).zip(self.signs[first.min(self.signs.len())..].chunks(self.group)) {
            let q: Vec<W> = signs.iter().map(|&sign| W::of(sign)).collect();
            let dot = x.iter().zip(signs).fold(W::ZERO, |sum, (&x, &sign)| if sign > 0.0 { sum + x } else { sum - x });
            add_multiple(x, dot * W::of(-2.0 / self.group as f64), &q);
        }
    }
}

#[derive(Clone)]
pub enum Basis {
    /// A product of modes along each axis. The species vary fastest, then the first axis.
    Grid { species: usize, axes: Vec<Modes> },
    /// Reflections, after which coordinate i goes to `place[i]`.
    Scattered { reflections: Reflections, place: Vec<usize> },
}

impl Basis {
    pub fn is_permutation(&self) -> bool {
        matches!(self, Self::Scattered { reflections, .. } if reflections.signs.is_empty())
    }

    /// Qᴴ x.
    pub fn to_modes(&self, x: Vec<W>) -> Vec<W> {
        match self {
            Self::Grid { species, axes } => along_axes(*species, axes, x, true),
            Self::Scattered { reflections, place } => {
                let mut y: Vec<W> = place.iter().map(|&i| x[i]).collect();
                reflections.apply(0, &mut y);
                y
            }
        }
    }

    /// Q x.
    pub fn to_points(&self, mut x: Vec<W>) -> Vec<W> {
        match self {
            Self::Grid { species, axes } => along_axes(*species, axes, x, false),
            Self::Scattered { reflections, place } => {
                reflections.apply(0, &mut x);
                let mut y = x.clone();
                place.iter().zip(x).for_each(|(&i, x)| y[i] = x);
                y
            }
        }
    }
}

fn along_axes(species: usize, axes: &[Modes], mut x: Vec<W>, adjoint: bool) -> Vec<W> {
    let mut stride = species;
    for modes in axes {
        modes.transform(&mut x, stride, adjoint);
        stride *= modes.m;
    }
    x
}
