//! Input vectors.

use std::f64::consts::PI;

use phimv_support::{Complex64 as C, Random};

use super::{Recipe, decades};
use crate::problem::{Numbers, Operator, Truth};

/// `x`, without its imaginary parts if the problem is real.
pub fn in_field(numbers: Numbers, x: Vec<C>) -> Vec<C> {
    if numbers == Numbers::Real { x.iter().map(|x| x.re.into()).collect() } else { x }
}

/// A vector of any size, with the recipe's share of the unstable modes.
pub fn vector(recipe: &Recipe, operator: &Operator, numbers: Numbers, random: &mut Random) -> Vec<C> {
    let (n, [width, height]) = (recipe.n(), recipe.shape);
    let (kind, size, place) = (random.below(10), [1.0, decades(random, -6.0, 6.0)][random.below(2)], random.below(n));
    let (rough, pulse_width) = (random.normal_vector::<C>(n), n as f64 * decades(random, -2.0, -0.5));
    let arch = |i: usize, points: usize| (PI * (i + 1) as f64 / (points + 1) as f64).sin();
    let entry = |i: usize| match kind {
        // Smooth: on a line, on a rectangle, constant, and a pulse.
        0 => arch(i, n).into(),
        1 => (arch(i % width, width) * arch(i / width, height)).into(),
        2 => C::ONE,
        3 => (-(i.abs_diff(place) as f64 / pulse_width).powi(2)).exp().into(),
        // A point source.
        4 => f64::from(i == place).into(),
        // Graded.
        5 => rough[i] * decades(random, -10.0, 0.0),
        _ => rough[i],
    };
    let v = in_field(numbers, (0..n).map(entry).map(|entry: C| entry * size).collect());
    match &operator.truth {
        Truth::Modal(modal) if recipe.growth > 0.0 => {
            in_field(numbers, modal.with_share(&v, recipe.edge + recipe.growth / 2.0, recipe.share))
        }
        _ => v,
    }
}
