//! The weights of every entry, for the latest few t.

use super::entries::Entries;
use crate::context::{Context, LEAST_VECTORS};
use crate::kernel::Scales;
use crate::kernel::memory::Buffer;
use crate::scalar::{C, ZERO, width};
use crate::{MAX_P, Result, recent};

/// Tuned: the tables of more than one t are kept only within this many doubles, which is 512 MB.
const KEPT_DOUBLES: usize = 1 << 26;
/// Derived: the stages of the fourth-order schemes reach φ_3. In a run a table starts with that, and is made only once.
const USUAL_P: usize = 3;
/// Tuned: an entry of a table takes as long as copying this many doubles.
const ENTRY_TIME: f64 = 100.0;
/// Derived: a weight below this is left out, so that no product with it is subnormal, which is slow on many CPUs.
/// The largest must then be above the second number, so that what is left out is below any rounding.
const NEGLIGIBLE: f64 = 1e-200;
const LEAST_LARGEST: f64 = 1e-150;

#[derive(Default)]
pub struct Table {
    /// t.
    key: Option<C>,
    p: usize,
    /// Whether the weights are real, and whether they are all in range.
    real: bool,
    usable: bool,
    /// For each j, a vector of the weights.
    data: Buffer,
    len: usize,
    largest: Vec<f64>,
}

impl Table {
    pub fn column(&self, j: usize) -> Scales<'_> {
        Scales { values: &self.data[j * self.len..][..self.len], real: self.real }
    }

    pub fn largest(&self, j: usize) -> f64 {
        self.largest[j]
    }

    fn fill(&mut self, context: &mut Context, entries: &Entries, t: C, p: usize) -> Result<()> {
        self.real = !entries.complex && t.im == 0.0;
        let (n, width) = (context.operator.n, width(!self.real));
        self.key = None;
        self.len = n * width;
        if self.data.len() < self.len * (p + 1) {
            self.data = Buffer::default();
            self.data = Buffer::new(self.len * (p + 1), 40)?;
        }
        crate::kernel::memory::at_least(&mut self.largest, MAX_P + 1)?;
        self.largest.fill(0.0);
        self.p = p;
        self.usable = true;

        let mut weights = [ZERO; MAX_P + 1];
        for i in 0..n {
            self.usable &= entries.weights(t, i, &mut weights[..=p])?;
            for (j, weight) in weights[..=p].iter().enumerate() {
                let size = weight.l1_norm();
                self.largest[j] = self.largest[j].max(size);
                let weight = if size < NEGLIGIBLE { ZERO } else { *weight };
                self.data[j * self.len + i * width..][..width].copy_from_slice(&[weight.re, weight.im][..width]);
            }
            context.count_time(ENTRY_TIME * (p + 1) as f64)?;
        }
        self.key = Some(t);
        Ok(())
    }

    /// Whether nothing that is left out of these columns could matter.
    pub fn serves(&self, columns: impl Iterator<Item = usize>) -> bool {
        self.usable && columns.into_iter().all(|j| self.largest[j] > LEAST_LARGEST && self.largest[j].is_finite())
    }
}

#[derive(Default)]
pub struct Tables {
    /// The latest used is first.
    tables: [Table; recent::KEPT],
}

impl Tables {
    pub fn forget(&mut self) {
        self.tables.iter_mut().for_each(|table| table.key = None);
    }

    /// The table for t, which is made unless it is kept. `None` if the caller's limit has no room for one.
    pub fn find(&mut self, context: &mut Context, entries: &Entries, t: C, p: usize) -> Result<Option<&Table>> {
        let key = Some(t);
        let known = self.tables.iter().position(|table| table.key == key);
        if known.is_none_or(|at| self.tables[at].p < p) {
            // A scheme's stages differ in p, and take turns in the tables.
            let p = self.tables.iter().map(|table| table.p).fold(p, usize::max);
            let p = if context.is_repeated() && context.budget.limits.vectors.is_none() { p.max(USUAL_P) } else { p };
            let allowed =
                context.budget.limits.vectors.map_or(usize::MAX, |limit| (limit - LEAST_VECTORS / 2) / (p + 1));
            let count = (KEPT_DOUBLES / (context.kernel.len() * (p + 1))).clamp(1, recent::KEPT).min(allowed);
            self.tables[count..].fill_with(Table::default);
            let Some(at) = count.checked_sub(1).map(|last| known.unwrap_or(last).min(last)) else { return Ok(None) };
            self.tables[..=at].rotate_right(1);
            self.tables[0].fill(context, entries, t, p)?;
        } else {
            self.tables[..=known.unwrap_or(0)].rotate_right(1);
        }
        Ok(Some(&self.tables[0]))
    }
}
