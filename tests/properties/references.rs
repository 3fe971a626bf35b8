//! The references for large problems, checked against the oracle on small ones.

use std::rc::Rc;

use phimv_support::{Random, UNIT_ROUNDOFF, relative_error};

use crate::assert_none;
use crate::draw::{self, LARGE_FAMILIES, Recipe};
use crate::problem::{Call, Numbers, Operator, Truth};

/// Each family is drawn this often.
const ROUNDS: usize = 16;
/// Both results are rounded to double.
const ROUNDING: f64 = 4.0 * UNIT_ROUNDOFF;
/// Double-double arithmetic loses about this multiple of ‖tA‖, which is 10¹² times less than the library may.
const WIDE_LOSS: f64 = 1e-28;
/// Both values of κ are lower bounds. Too large a κ would excuse faults, so that side is the tighter.
const KAPPA_RATIO: std::ops::Range<f64> = 0.1..3.0;
/// Beyond this κ, an error of any size is within conditioning, and the oracle's κ may have no digit.
const HOPELESS: f64 = 1e16;

#[test]
fn results_and_condition_numbers_agree_with_the_oracle() {
    let (mut faults, mut compared) = (Vec::new(), 0);
    for (seed, &family) in (0..).zip(LARGE_FAMILIES.iter().cycle().take(ROUNDS * LARGE_FAMILIES.len())) {
        let random = &mut Random::new(seed);
        let numbers = [Numbers::Real, Numbers::Complex][random.below(2)];
        let recipe = Recipe::new(family, [[2, 3], [4, 2], [4, 4]][random.below(3)], numbers, random);
        let call = draw::call(&recipe, &recipe.operator(), numbers, random);
        let full = Operator { family: String::new(), matrix: call.operator.matrix.clone(), truth: Truth::Oracle };
        let same = Call { operator: Rc::new(full), ..call.clone() };
        let (own, oracle) = (call.exact(0), same.exact(0));
        let mut fault = |what: String| faults.push(format!("{seed}, {family:?}, |tA| {:.0e}: {what}", call.reach(0)));
        if !oracle.is_in_range() {
            if own.is_in_range() || own.overflows() != oracle.overflows() {
                fault("only the oracle is out of range".into());
            }
            continue;
        }
        let error = relative_error(&own.w, &oracle.w);
        if error > ROUNDING + WIDE_LOSS * call.reach(0) + own.doubt(&call, 0) + oracle.doubt(&same, 0) {
            fault(format!("the results differ by {error:.1e}"));
        }
        let (own, oracle) = (call.condition(0), same.condition(0));
        if own.min(oracle) < HOPELESS && !KAPPA_RATIO.contains(&(own / oracle)) {
            fault(format!("kappa is {own:.1e}, and the oracle's {oracle:.1e}"));
        }
        compared += 1;
    }
    assert_none(&faults);
    assert!(compared * 10 >= ROUNDS * LARGE_FAMILIES.len() * 9, "only {compared} results are in range");
}
