//! Finite differences on a line or a rectangle.

use phimv_support::modal::{Axis, Ends, Modal};
use phimv_support::{Complex64 as C, Csr, Random};

use super::{Recipe, decades, pick};

/// A longer line would make the transform, of n² operations, the greater part of the tests' time.
const LONGEST_LINE: usize = 600;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stencil {
    Diffusion,
    /// Advection and diffusion with periodic ends: an ellipse, or an imaginary segment.
    Advection,
    /// u'' = Δu − γu', as a system of first order.
    Wave,
    /// i(Δ + V) for a constant V.
    Schroedinger,
    /// Two species that diffuse at different rates and react.
    Reaction,
}

/// The axes of a grid with one or two species, on which the eigenvalues of diffusion reach −`size`.
fn axes(recipe: &Recipe, species: usize, size: f64, periodic: bool, random: &mut Random) -> Vec<Axis> {
    let [width, height] = [recipe.shape[0] / species, recipe.shape[1]];
    let is_line = width * height <= LONGEST_LINE && random.below(3) > 0;
    let points = if is_line { vec![width * height] } else { vec![width, height] };
    let axis = |(k, &count): (usize, &usize)| {
        // Behind Dirichlet ends, the slowest mode decays by about e^(−size / points²). Past e⁻³⁰⁰ it would underflow.
        let survives = size < 100.0 * (count * count) as f64 || random.below(4) == 0;
        let ends = match pick(random, &[Ends::Dirichlet, Ends::Dirichlet, Ends::NoFlux, Ends::Periodic]) {
            _ if periodic => Ends::Periodic,
            Ends::Dirichlet if !survives => Ends::NoFlux,
            ends => ends,
        };
        let anisotropy = if k == 0 { 1.0 } else { decades(random, -3.0, 0.0).max(pick(random, &[0.0, 1.0])) };
        Axis { points: count, ends, diffusion: recipe.on_grid(size * anisotropy / 4.0), drift: 0.0 }
    };
    points.iter().enumerate().map(axis).collect()
}

pub fn modal(stencil: Stencil, recipe: &Recipe, random: &mut Random) -> Modal {
    let real = |entries: [f64; 4]| entries.map(C::from);
    let (size, shift) = (recipe.size, recipe.on_grid(recipe.edge + recipe.growth));
    match stencil {
        Stencil::Diffusion => Modal::stencil(&axes(recipe, 1, size, false, random), &[C::ONE], &[shift.into()]),
        Stencil::Advection => {
            let mut axes = axes(recipe, 1, size, true, random);
            let viscosity = [0.0, 1.0, decades(random, -3.0, 0.0)][random.below(3)];
            for axis in &mut axes {
                axis.drift = recipe.on_grid(axis.diffusion * random.uniform(-2.0, 2.0));
                axis.diffusion = recipe.on_grid(axis.diffusion * viscosity);
            }
            Modal::stencil(&axes, &[C::ONE], &[shift.into()])
        }
        Stencil::Schroedinger => {
            let potential = recipe.on_grid(size * random.normal() * pick(random, &[0.0, 1.0]));
            Modal::stencil(&axes(recipe, 1, size, false, random), &[C::I], &[C::new(shift, potential)])
        }
        Stencil::Wave => {
            // The unknowns are u and u' / unit. Users often leave the unit at 1, where ‖A‖ is the square of the radius.
            let unit = pick(random, &[1.0, size.log2().round().exp2()]).min(size.log2().ceil().exp2());
            let damping = pick(random, &[0.0, 1.0]) * decades(random, -3.0, 0.0) * (size * unit).sqrt().min(30.0);
            let axes = axes(recipe, 2, size, false, random);
            Modal::stencil(&axes, &real([0.0, 1.0, 0.0, 0.0]), &real([0.0, 0.0, unit, -damping]))
        }
        Stencil::Reaction => {
            let rate = size * decades(random, -3.0, 0.0);
            let [there, back] = [(); 2].map(|()| recipe.on_grid(rate * decades(random, -2.0, 0.0)));
            let exchange = [shift - there, there, back, shift - back];
            let rotation = [shift, there, -there, shift];
            let defective = [shift, 0.0, there.min(recipe.on_grid(100.0)), shift];
            let reaction = real(pick(random, &[exchange, rotation, defective]));
            let transport = real([1.0, 0.0, 0.0, pick(random, &[1.0, 0.125, 0.0])]);
            Modal::stencil(&axes(recipe, 2, size, false, random), &transport, &reaction)
        }
    }
}

/// Advection and diffusion on a line with Dirichlet ends, and coefficients that may vary. It is far from normal.
pub fn channel(recipe: &Recipe, random: &mut Random) -> Csr<C> {
    let n = recipe.n();
    // Upwinding has a drift of 1. Central differences on a coarse grid have more.
    let (drift, varies) = ([1.0, decades(random, -2.0, 0.3)][random.below(2)], pick(random, &[0.0, 0.5]));
    // The flow crosses the channel about once at most: later, next to nothing is left in it.
    let diffusion = (recipe.size / 4.0).min(0.5 * n as f64 / drift);
    Csr::from_rows(n, |i| {
        let local = diffusion * (1.0 + varies * random.uniform(-1.0, 1.0));
        let row = [
            (i.wrapping_sub(1), local * (1.0 + drift)),
            (i, recipe.edge - 2.0 * local),
            (i + 1, local * (1.0 - drift)),
        ];
        row.into_iter().filter(move |&(j, _)| j < n).map(|(j, x)| (j, C::from(x)))
    })
}
