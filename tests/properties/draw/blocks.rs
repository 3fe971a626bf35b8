//! Diagonal and block-diagonal matrices, permuted and perhaps behind reflections.

use phimv_support::modal::Modal;
use phimv_support::{Complex64 as C, Random};

use super::{Recipe, decades, pick, rounded};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Blocks {
    /// Eigenvalues that fill a segment or a rectangle.
    Filled,
    /// Eigenvalues spread evenly over the decades.
    Graded,
    /// A few eigenvalues far beyond the rest.
    Outliers,
    Clusters,
    /// All eigenvalues but a few are the same.
    LowRank,
    /// Triangular blocks with strong coupling.
    Triangular,
    Jordan,
    /// Generators of Markov chains, each of which conserves its sum.
    Markov,
    /// Each species decays into the next, at rates that differ by decades.
    DecayChains,
}

/// What all blocks of a matrix share.
struct Style {
    /// The real and imaginary extent of the spectrum.
    extent: C,
    centres: Vec<C>,
    /// The width of a cluster, or of the bulk beside outliers, over the extent.
    spread: f64,
    coupling: f64,
    /// The decades that rates span: from the largest down to 0.1, and at least three.
    span: f64,
}

fn point(extent: C, random: &mut Random) -> C {
    C::new(-extent.re * random.uniform(0.0, 1.0), extent.im * random.uniform(-1.0, 1.0))
}

/// A normal block with this eigenvalue. In a real matrix it has the conjugate too, if there is room.
fn normal(recipe: &Recipe, value: C, room: usize) -> Vec<C> {
    match value {
        _ if recipe.complex => vec![value],
        C { re, im } if im != 0.0 && room > 1 => [re, -im, im, re].map(C::from).to_vec(),
        C { re, .. } => vec![re.into()],
    }
}

/// Block number k, of order at most `room`, with no eigenvalue in the right half-plane.
fn block(kind: Blocks, recipe: &Recipe, style: &Style, (k, room): (usize, usize), random: &mut Random) -> Vec<C> {
    let order = (2 + random.below(3)).min(room);
    let own = |x: C| if recipe.complex { x } else { x.re.into() };
    let mut a = vec![C::ZERO; order * order];
    let value = match kind {
        Blocks::Filled => point(style.extent, random),
        Blocks::Graded => C::new(-style.extent.re, style.extent.im) * decades(random, -style.span, 0.0),
        Blocks::Outliers => *style.centres.get(k).unwrap_or(&point(style.extent * style.spread, random)),
        Blocks::Clusters => pick(random, &style.centres) + point(style.extent * style.spread, random),
        Blocks::LowRank => *style.centres.get(k).unwrap_or(&C::ZERO),
        Blocks::Triangular | Blocks::Jordan => {
            // The first block sits at the right edge, or a wide spectrum would leave nothing of any vector.
            let extent = if k == 0 { style.extent / recipe.size.max(1.0) } else { style.extent };
            let shared = own(point(extent, random));
            for (i, j) in (0..order).flat_map(|j| (0..=j).map(move |i| (i, j))) {
                a[i + j * order] = match (kind, j - i) {
                    (Blocks::Jordan, 0) => shared,
                    (Blocks::Jordan, 1) => style.coupling.into(),
                    (Blocks::Jordan, _) => C::ZERO,
                    (_, 0) => own(point(extent, random)),
                    _ => own(C::new(random.normal(), random.normal())) * style.coupling,
                };
            }
            return a;
        }
        _ => {
            let scale = recipe.size * decades(random, -style.span * f64::from(k > 0), 0.0);
            for (i, j) in (0..order * order).map(|k| (k % order, k / order)) {
                let rate = match kind {
                    Blocks::Markov if i != j => rounded(scale * decades(random, -4.0, 0.0) / 4.0, scale),
                    Blocks::DecayChains if i == j + 1 => recipe.size * decades(random, -style.span, 0.0) / 2.0,
                    _ => 0.0,
                };
                let rate = if recipe.group > 1 { recipe.on_grid(rate) } else { rate };
                a[i + j * order] += rate;
                a[j + j * order] -= rate;
            }
            return a;
        }
    };
    normal(recipe, value, room)
}

pub fn modal(kind: Blocks, recipe: &Recipe, random: &mut Random) -> Modal {
    let (n, size) = (recipe.n(), recipe.size);
    let extent = size * pick(random, &[C::ONE, C::ONE, C::I, C::new(1.0, 1.0), C::new(1.0, 0.1)]);
    let style = Style {
        extent,
        centres: (0..1 + random.below(6)).map(|_| point(extent, random)).collect(),
        spread: decades(random, -6.0, -1.0).min([1.0, 30.0 / size][random.below(2)]),
        coupling: size.min(30.0) * decades(random, -1.0, 1.5),
        span: (size.log10() + 1.0).max(3.0),
    };
    // Up to three eigenvalues stand apart at the right. They are drawn even if they do not grow, so that an operator
    // can gain unstable modes and stay the same otherwise.
    let leaders = [1, 1, 2, 3][random.below(4)].min(n - 1);
    let mut blocks: Vec<_> = (0..leaders).map(|_| vec![C::from(recipe.growth * random.uniform(0.9, 1.0))]).collect();
    let mut room = n - leaders;
    while room > 0 {
        blocks.push(block(kind, recipe, &style, (blocks.len() - leaders, room), random));
        room -= blocks[blocks.len() - 1].len().isqrt();
    }
    for block in &mut blocks {
        let order = block.len().isqrt();
        block.iter_mut().step_by(order + 1).for_each(|x| *x += recipe.edge);
        if recipe.group > 1 {
            block.iter_mut().for_each(|x| *x = C::new(recipe.on_grid(x.re), recipe.on_grid(x.im)));
        }
    }
    Modal::scattered(&blocks, recipe.group, random)
}
