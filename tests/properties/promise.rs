//! Every method against the double-double oracle.

use std::cell::OnceCell;

use phimv::{Complex64, ErrorKind, Method};
use phimv_support::{UNIT_ROUNDOFF, norm, relative_error};

use crate::cases::{Case, METHODS, Number};

/// "As accurate as its conditioning allows" is within this many times κu.
const STABILITY: f64 = 100.0;
/// An honest estimate is at most this many times too small, or else the error is within conditioning and harmless.
const HONESTY: f64 = 10.0;
/// With forcing, κ can be near 1 however large ‖tA‖ is, while any method that takes ‖tA‖ matvecs rounds that often.
/// So these multiples of u‖tA‖₁ are allowed too: for AUTO and Taylor, and for the other methods.
const FLOORS: [f64; 2] = [2.0, 20.0];
const FLAG_LEVEL: f64 = 1e-8;

#[derive(Default, Debug)]
struct Tally {
    calls: usize,
    flagged: usize,
    /// Flagged, though the error was a hundred times below the level for it.
    false_alarms: usize,
    matvecs: u64,
    faults: Vec<String>,
}

fn check<T: Number>(seed: u64, tally: &mut Tally) {
    let case = Case::<T>::new(seed);
    let exact: Vec<_> = (0..case.t.len()).map(|i| (case.exact(i), OnceCell::new())).collect();
    // Double-double loses its low parts near the ends of the range.
    let in_range = exact.iter().all(|(w, _)| (1e-280..1e280).contains(&norm(w)));
    for method in METHODS {
        let (family, n, p, tolerance) = (case.family, case.n, case.v.len() / case.n, case.tolerance);
        let mut fault = |what: String| {
            tally
                .faults
                .push(format!("seed {seed}, {method:?}, {family:?}, n {n}, p {p}, tol {tolerance:.0e}: {what}"));
        };
        let (w, statistics) = match case.solve(method) {
            Ok(result) if in_range => result,
            Err(error) if in_range || error.kind() != ErrorKind::Overflow => {
                fault(error.to_string());
                continue;
            }
            _ => continue,
        };
        let (estimate, level, mut worst) = (statistics.error_estimate, tolerance.max(FLAG_LEVEL), 0.0);
        for (i, (column, (exact, kappa))) in w.chunks(n).zip(&exact).enumerate() {
            let error = relative_error(column, exact);
            worst = error.max(worst);
            let kappa = || *kappa.get_or_init(|| case.condition(i));
            let floor = FLOORS[usize::from(!matches!(method, Method::Auto | Method::Taylor))] * case.reach(i);
            let excused =
                || error <= floor.max(STABILITY) * UNIT_ROUNDOFF || error <= STABILITY * UNIT_ROUNDOFF * kappa();
            let broken = statistics.accurate && error > tolerance && (!excused() || error > HONESTY * level);
            if broken || error.min(1.0) > HONESTY * estimate && !excused() {
                let (kappa, used) = (kappa(), statistics.method);
                fault(format!(
                    "error {error:.1e} in column {i}, estimate {estimate:.1e}, kappa {kappa:.0e}, by {used:?}"
                ));
            }
        }
        tally.calls += 1;
        tally.matvecs += statistics.matvecs;
        tally.flagged += usize::from(!statistics.accurate);
        tally.false_alarms += usize::from(!statistics.accurate && worst < level / 100.0);
    }
}

#[test]
fn results_keep_the_promise_and_estimates_are_honest() {
    let mut tally = Tally::default();
    for seed in crate::seeds(2000) {
        if seed % 3 == 0 { check::<Complex64>(seed, &mut tally) } else { check::<f64>(seed, &mut tally) }
    }
    let Tally { calls, flagged, false_alarms, matvecs, faults } = tally;
    println!("{calls} calls, {matvecs} matvecs, {flagged} flagged, {false_alarms} of them needlessly");
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
    assert!(false_alarms * 200 <= calls.max(200));
}
