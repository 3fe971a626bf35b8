//! Identities between results. Each is allowed the tolerance and the error estimates of its calls.

use std::collections::BTreeMap;

use phimv_support::{Complex64 as C, Random, UNIT_ROUNDOFF, norm};

use crate::judge::{HONESTY, STABILITY, Verdict, judge_error};
use crate::methods::{Expected, METHODS};
use crate::problem::{Call, Problem};
use crate::solve::{HandOver, solve};
use crate::{assert_none, draw, file, is_rare, seeds};

/// As many for each law as take about two seconds.
const PROBLEMS: u64 = 200;
/// The shares of problems that may escape a law, by reason.
/// A quarter of the problems have a ‖tA‖ beyond any limit on matvecs.
/// Of the rest, at most a fifth have κu near the flag level, and few are drawn to leave the range.
const SKIPS: [(Verdict, f64); 3] = [(Verdict::Refused, 0.3), (Verdict::Flagged, 0.15), (Verdict::OutOfRange, 0.05)];
/// Within this range, sums of results neither overflow nor underflow.
const RANGE: std::ops::Range<f64> = 1e-250..1e250;

/// Why a law was not confirmed.
enum Stop {
    Skip(Verdict),
    Fault(String),
}

/// A result with a bound of its absolute error.
struct Bounded {
    w: Vec<C>,
    error: f64,
}

/// A problem with one call, which has one column, and the method to use.
struct Trial<'a> {
    problem: Problem,
    expected: &'a Expected,
    random: Random,
}

impl Trial<'_> {
    fn call(&self) -> Call {
        self.problem.calls[0].clone()
    }

    /// Makes the call on a new plan.
    fn solve(&self, call: &Call) -> Result<Bounded, Stop> {
        let problem = Problem { calls: vec![call.clone()], ..self.problem };
        let (w, statistics) = solve(&problem, self.expected, HandOver::On).remove(0).map_err(|error| {
            judge_error(&problem, call, (self.expected, HandOver::On), &error, || call.exact(0).overflows())
                .map_or_else(Stop::Fault, Stop::Skip)
        })?;
        if !RANGE.contains(&norm(&w)) && !RANGE.contains(&norm(&call.exact(0).w)) {
            return Err(Stop::Skip(Verdict::OutOfRange));
        } else if !statistics.accurate {
            return Err(Stop::Skip(Verdict::Flagged));
        }
        let relative = call.tolerance.max(HONESTY * statistics.error_estimate).max(STABILITY * UNIT_ROUNDOFF);
        Ok(Bounded { error: relative * norm(&w), w })
    }
}

/// Checks that Σ weight · result = 0, within the bounds or else the conditioning of `call`, which gave the first term.
fn cancels(call: &Call, terms: &[(f64, Bounded)]) -> Result<(), Stop> {
    let sum: Vec<C> = (0..call.n()).map(|i| terms.iter().map(|(weight, term)| term.w[i] * weight).sum()).collect();
    let (miss, size) = (norm(&sum), norm(&terms[0].1.w));
    let allowed: f64 = terms.iter().map(|(weight, term)| weight.abs() * term.error).sum();
    // Each side of the identity may lose what conditioning allows.
    if miss.is_finite() && (miss <= allowed || miss <= 2.0 * STABILITY * UNIT_ROUNDOFF * call.condition(0) * size) {
        return Ok(());
    }
    Err(Stop::Fault(format!("the sides differ by {:.1e}, against {:.1e}", miss / size, allowed / size)))
}

/// The methods that are tried on a call.
fn methods(call: &Call) -> Vec<&'static Expected> {
    METHODS.iter().filter(|expected| (expected.is_tried)(call)).collect()
}

/// Tries a law on the first column of the random problems, and of the regressions that the oracle can answer.
fn holds(name: &str, law: fn(&mut Trial) -> Result<(), Stop>) {
    let regressions = file::regressions().into_iter().map(|(_, problem)| problem);
    let regressions = regressions.filter(|problem| problem.calls[0].recorded.is_empty());
    let (mut total, mut skips, mut faults) = (0, Vec::new(), Vec::new());
    for mut problem in seeds(PROBLEMS).map(draw::problem).chain(regressions) {
        problem.calls.truncate(1);
        problem.calls[0].t.truncate(1);
        problem.calls[0].alpha.truncate(1);
        let (mut random, methods) = (Random::new(!problem.seed), methods(&problem.calls[0]));
        let mut trial = Trial { expected: methods[random.below(methods.len())], problem, random };
        match law(&mut trial) {
            Ok(()) => {}
            Err(Stop::Skip(reason)) => skips.push(reason),
            Err(Stop::Fault(what)) => {
                faults.push(format!("{name}: {}, {:?}: {what}", trial.problem.describe(0), trial.expected.method))
            }
        }
        total += 1;
    }
    let mut counts = BTreeMap::new();
    for (reason, share) in SKIPS {
        let count = skips.iter().filter(|&&skip| skip == reason).count();
        counts.insert(format!("{reason:?}"), count);
        if !is_rare(count, share, total) {
            faults.push(format!("{name}: {count} of {total} problems are {reason:?}, above a share of {share}"));
        }
    }
    println!("{name}: {total} problems, skipped {counts:?}");
    assert_none(&faults);
}

#[test]
fn results_are_linear_in_the_vectors() {
    holds("linearity", |trial| {
        let (call, numbers) = (trial.call(), trial.problem.numbers);
        let mut rough = |len: usize| draw::in_field(numbers, trial.random.vector(len));
        let other = Call { v0: Some(rough(call.n())), v: rough(call.v.len()), ..call.clone() };
        let mix = |own: &[C], other: &[C]| own.iter().zip(other).map(|(own, other)| own - other * 0.5).collect();
        let v0 = mix(call.v0.as_ref().unwrap_or(&vec![C::ZERO; call.n()]), other.v0.as_ref().unwrap());
        let both = Call { v0: Some(v0), v: mix(&call.v, &other.v), ..call.clone() };
        cancels(&both, &[(1.0, trial.solve(&both)?), (-1.0, trial.solve(&call)?), (0.5, trial.solve(&other)?)])
    });
}

#[test]
fn two_legs_make_the_whole_journey() {
    holds("semigroup", |trial| {
        let call = trial.call();
        let v0 = call.v0.clone().unwrap_or_else(|| call.v[..call.n()].to_vec());
        // The error of the first leg is magnified by the second, so it must be rounding alone.
        let whole = Call { v0: Some(v0), v: Vec::new(), tolerance: 0.0, ..call };
        // The longer leg is over half of t, so the subtraction is exact.
        let longer = whole.t[0] * 0.625;
        let first = Call { t: vec![whole.t[0] - longer], ..whole.clone() };
        let second = Call { t: vec![longer], v0: Some(trial.solve(&first)?.w), ..whole.clone() };
        cancels(&whole, &[(1.0, trial.solve(&whole)?), (-1.0, trial.solve(&second)?)])
    });
}

#[test]
fn only_the_product_of_t_and_a_matters() {
    holds("scaling", |trial| {
        // A power of two, up to about 1e±200, leaves the exact result as it is.
        let factor = trial.random.uniform(-660.0, 660.0).round().exp2() * [1.0, -1.0][trial.random.below(2)];
        let call = trial.call();
        let scaled = Call { operator: call.operator.times(factor.into()), t: vec![call.t[0] / factor], ..call.clone() };
        cancels(&call, &[(1.0, trial.solve(&call)?), (-1.0, trial.solve(&scaled)?)])
    });
}

#[test]
fn the_methods_agree() {
    holds("agreement", |trial| {
        let call = trial.call();
        let first = trial.solve(&call)?;
        let mut others = methods(&call);
        others.retain(|other| other.method != trial.expected.method);
        let rival = Trial {
            expected: others[trial.random.below(others.len())],
            problem: trial.problem.clone(),
            random: trial.random.clone(),
        };
        let outcome = rival.solve(&call).and_then(|second| cancels(&call, &[(1.0, first), (-1.0, second)]));
        outcome.map_err(|stop| match stop {
            Stop::Fault(what) => Stop::Fault(format!("with {:?}, {what}", rival.expected.method)),
            skip => skip,
        })
    });
}
