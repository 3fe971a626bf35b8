//! The promise, as a verdict on the outcome of one call.

use phimv::{Error, ErrorKind, Method, Statistics};
use phimv_support::{Complex64 as C, UNIT_ROUNDOFF, norm, relative_error};

use crate::methods::{Expected, swamps_the_mass};
use crate::problem::{Call, Exact, Problem};
use crate::solve::{HandOver, Outcome};

/// "As accurate as its conditioning allows" is within this many times κu.
pub const STABILITY: f64 = 100.0;
/// An honest estimate is at most this many times too small, or else the error is within conditioning and harmless.
pub const HONESTY: f64 = 10.0;
/// A result is flagged when its estimate is above both this and the tolerance.
const FLAG_LEVEL: f64 = 1e-8;
/// A flag is needless if the error and κu are both this many times below the level for it.
const NEEDLESS: f64 = 100.0;
/// Where the exact result is out of range, an unflagged one must be within this factor of the same end of the range.
const RANGE_MARGIN: f64 = 10.0;

/// An outcome that keeps the promise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Accurate,
    /// Flagged, on a problem whose κu is near or above the level for it.
    Flagged,
    /// Flagged, though both κu and the error are far below that level.
    FalseAlarm,
    /// Flagged with reason, though κu is far below that level: the method lost the digits.
    Spoiled,
    /// Not flagged, though an unstable mode with a tiny share has magnified an error, within what conditioning allows.
    /// The probe cannot see every such mode.
    Unseen,
    /// The exact result overflows or underflows.
    OutOfRange,
    /// The limit on matvecs is below what is surely enough.
    Refused,
    /// The method gave up, though the limit was enough.
    GaveUp,
}

/// An error is a fault unless the exact result overflows, or the work may be beyond the limit.
pub fn judge_error(
    problem: &Problem,
    call: &Call,
    (expected, hand_over): (&Expected, HandOver),
    error: &Error,
    overflows: impl FnOnce() -> bool,
) -> Result<Verdict, String> {
    let gave_up = error.kind() == ErrorKind::WorkLimit && error.to_string().contains("gave up");
    match error.kind() {
        _ if gave_up && hand_over == HandOver::On => Err(format!("no hand-over: {error}")),
        ErrorKind::WorkLimit | ErrorKind::Cancelled if expected.may_refuse(problem, call) => Ok(Verdict::Refused),
        ErrorKind::Argument if swamps_the_mass(call) && error.to_string().contains("singular") => Ok(Verdict::Refused),
        _ if gave_up => Ok(Verdict::GaveUp),
        _ if overflows() => Ok(Verdict::OutOfRange),
        kind => Err(format!("needless {kind:?}: {error}")),
    }
}

/// Checks column i. Returns its relative error, or `None` if the exact column is out of range.
fn judge_column(
    call: &Call,
    (i, w, exact): (usize, &[C], &Exact),
    floor: f64,
    statistics: &Statistics,
) -> Result<Option<f64>, String> {
    let Statistics { accurate, error_estimate: estimate, method, .. } = *statistics;
    let (size, error) = (norm(w), relative_error(w, &exact.w));
    if !exact.is_in_range() {
        let agrees = match exact.overflows() {
            true => size.is_finite() && size * RANGE_MARGIN >= Exact::RANGE.end,
            false => size <= RANGE_MARGIN * Exact::RANGE.start,
        };
        if accurate && !agrees {
            return Err(format!(
                "out of range: norm {size:.0e} for {:.0e} in column {i}, by {method:?}",
                norm(&exact.w)
            ));
        }
        return Ok(None);
    }
    let breach = |error: f64| {
        let excused = || {
            error <= (floor * call.reach(i)).max(STABILITY) * UNIT_ROUNDOFF
                || error <= STABILITY * UNIT_ROUNDOFF * exact.kappa(call, i)
        };
        if accurate && error > HONESTY * call.tolerance.max(FLAG_LEVEL) {
            Some("not flagged")
        } else if accurate && error > call.tolerance && !excused() {
            Some("inaccurate")
        } else if (estimate.is_nan() || error.min(1.0) > HONESTY * estimate) && !excused() {
            Some("estimate too low")
        } else {
            None
        }
    };
    // The reference's own error is not held against the library.
    match breach(error).and_then(|_| breach((error - exact.doubt(call, i)).max(0.0))) {
        None => Ok(Some(error)),
        Some(kind) => {
            let kappa = exact.kappa(call, i);
            Err(format!(
                "{kind}: error {error:.1e} in column {i}, estimate {estimate:.1e}, kappa {kappa:.0e}, by {method:?}"
            ))
        }
    }
}

fn is_within_conditioning(call: &Call, w: &[C], exact: &[Exact]) -> bool {
    w.chunks(call.n()).zip(exact).enumerate().all(|(i, (w, exact))| {
        relative_error(w, &exact.w) <= call.tolerance.max(STABILITY * UNIT_ROUNDOFF * exact.kappa(call, i))
    })
}

/// The verdict on a call, or a fault.
pub fn judge(
    problem: &Problem,
    call: &Call,
    (expected, hand_over): (&Expected, HandOver),
    outcome: &Outcome,
    exact: &[Exact],
) -> Result<Verdict, String> {
    let (w, statistics) = match outcome {
        Ok(result) => result,
        Err(error) => {
            return judge_error(problem, call, (expected, hand_over), error, || exact.iter().any(Exact::overflows));
        }
    };
    let Statistics { method, matvecs, accurate, .. } = *statistics;
    if matvecs > call.max_matvecs {
        return Err(format!("over the limit: {matvecs} matvecs of {}", call.max_matvecs));
    }
    if hand_over == HandOver::Off && ![Method::Auto, method].contains(&expected.method) {
        return Err(format!("forbidden hand-over: to {method:?}"));
    }
    let columns = w.chunks(call.n()).zip(exact).enumerate();
    let errors = columns.map(|(i, (w, exact))| judge_column(call, (i, w, exact), expected.floor, statistics));
    let errors = errors.collect::<Result<Vec<_>, _>>();
    if errors.is_err() && call.operator.hides_an_unstable_mode() && is_within_conditioning(call, w, exact) {
        return Ok(Verdict::Unseen);
    }
    let Some(errors) = errors?.into_iter().collect::<Option<Vec<f64>>>() else {
        return Ok(Verdict::OutOfRange);
    };
    let harmless = |error: f64| error < call.tolerance.max(FLAG_LEVEL) / NEEDLESS;
    let well_conditioned = |i: usize| harmless(UNIT_ROUNDOFF * exact[i].kappa(call, i));
    Ok(if accurate {
        Verdict::Accurate
    } else if !(0..exact.len()).all(well_conditioned) {
        Verdict::Flagged
    } else if errors.into_iter().all(harmless) {
        Verdict::FalseAlarm
    } else {
        Verdict::Spoiled
    })
}
