//! The few numbers that determine an operator, for times near 1.

use std::rc::Rc;

use phimv_support::{Complex64 as C, Csr, Random};

use super::blocks::{self, Blocks};
use super::small::{self, Small};
use super::stencils::{self, Stencil};
use super::{decades, pick, rounded};
use crate::problem::{Numbers, Operator, Truth, to_complex};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    Stencil(Stencil),
    Blocks(Blocks),
    Channel,
    Small(Small),
}

/// The families whose reference is cheap at any order. Those that users have most are listed more often.
pub const LARGE_FAMILIES: [Family; 20] = {
    use {Blocks::*, Family::Blocks as B, Family::Channel, Family::Stencil as S, Stencil::*};
    [
        S(Diffusion),
        S(Diffusion),
        S(Diffusion),
        S(Advection),
        S(Wave),
        S(Schroedinger),
        S(Reaction),
        Channel,
        Channel,
        B(Filled),
        B(Graded),
        B(Outliers),
        B(Outliers),
        B(Clusters),
        B(Clusters),
        B(LowRank),
        B(Triangular),
        B(Jordan),
        B(Markov),
        B(DecayChains),
    ]
};

pub const SMALL_FAMILIES: [Small; 6] =
    [Small::Normal, Small::NonNormal, Small::Defective, Small::BadlyScaled, Small::Stiff, Small::Banded];

/// The channel's reference takes 20‖tA‖ matvecs in double-double arithmetic, so n‖tA‖ is kept below this.
const CHANNEL_WORK: f64 = 1e5;

#[derive(Clone)]
pub struct Recipe {
    pub family: Family,
    /// The sides of a grid, whose product is n. The first is even, but for small matrices.
    pub shape: [usize; 2],
    pub complex: bool,
    /// About ‖A‖.
    pub size: f64,
    /// The right edge of the bulk of the spectrum.
    pub edge: f64,
    /// How far to the right of that the unstable modes lie.
    pub growth: f64,
    /// The share of the unstable modes in the vectors.
    pub share: f64,
    /// How many coordinates each reflection mixes; 1 for none.
    pub group: usize,
    seed: u64,
}

impl Recipe {
    pub fn new(family: Family, shape: [usize; 2], numbers: Numbers, random: &mut Random) -> Self {
        let (n, complex) = (shape[0] * shape[1], numbers == Numbers::Complex);
        let family = match family {
            Family::Stencil(Stencil::Schroedinger) if !complex => Family::Stencil(Stencil::Advection),
            family => family,
        };
        // Most sizes are within the reach of every method. Beyond 1e5 a call needs luck, a small n, or a refusal.
        let (low, high) = match random.below(20) {
            0..2 => (-3.0, 0.0),
            2..13 => (0.0, 2.8),
            13..15 => (2.8, 5.0),
            15..17 => (5.0, 11.0),
            _ => (11.0, 18.0),
        };
        let mut size = decades(random, low, high);
        if family == Family::Channel && size * n as f64 > CHANNEL_WORK {
            size = CHANNEL_WORK / n as f64 * random.uniform(0.1, 1.0);
        }
        let edge = pick(random, &[0.0, 0.0, 1.0]) * size.min(30.0) * random.uniform(-2.0, 1.0);
        // Reflections of 64 coordinates give 64 entries a row, which is affordable only at a small n.
        let group = pick(random, &[1, 1, 1, 4, if n < 200 { 64 } else { 16 }]).min(1 << n.ilog2());
        let group = if matches!(family, Family::Blocks(_)) { group } else { 1 };
        let seed = random.bits();
        let mut recipe = Self { family, shape, complex, size, edge, growth: 0.0, share: 1.0, group, seed };
        if random.below(4) == 0 {
            recipe.destabilise(random);
        }
        recipe
    }

    pub fn n(&self) -> usize {
        self.shape[0] * self.shape[1]
    }

    /// Adds unstable modes, where the family has them. Their share in the vectors is tiny, and at t = 1 they are from
    /// a little short of catching up with the rest to far beyond it.
    pub fn destabilise(&mut self, random: &mut Random) {
        let least = match self.family {
            Family::Small(_) | Family::Channel | Family::Stencil(Stencil::Wave) => return,
            Family::Blocks(_) if self.group == 1 => pick(random, &[-20.0, -200.0]),
            // Where Q mixes coordinates, rounding the vector puts back a share of 1e-16.
            _ => -16.0,
        };
        self.share = decades(random, least, -6.0);
        self.growth = -self.share.ln() + random.uniform(-8.0, 20.0);
    }

    /// `x`, rounded to a grid on which this operator's entries add up exactly.
    pub fn on_grid(&self, x: f64) -> f64 {
        rounded(x, self.size.max(self.growth))
    }

    pub fn operator(&self) -> Rc<Operator> {
        let (n, random) = (self.n(), &mut Random::new(self.seed));
        let known = |family, modal: phimv_support::modal::Modal| (family, modal.matrix.clone(), Truth::Modal(modal));
        let reflected = if self.group > 1 { "Reflected" } else { "" };
        let (family, matrix, truth) = match self.family {
            Family::Stencil(kind) => known(format!("{kind:?}"), stencils::modal(kind, self, random)),
            Family::Blocks(kind) => known(format!("{reflected}{kind:?}"), blocks::modal(kind, self, random)),
            Family::Channel => ("Channel".into(), stencils::channel(self, random), Truth::Steps),
            Family::Small(kind) => {
                let a = match self.complex {
                    true => small::matrix::<C>(kind, n, self.size, random),
                    false => to_complex(&small::matrix::<f64>(kind, n, self.size, random)),
                };
                (format!("{kind:?}"), Csr::from_dense(n, &a), Truth::Oracle)
            }
        };
        let unstable = if self.growth > 0.0 { "Unstable" } else { "" };
        Rc::new(Operator { family: format!("{unstable}{family}"), matrix, truth })
    }
}
