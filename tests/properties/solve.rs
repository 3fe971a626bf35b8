//! Gives a problem's calls to one plan.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use phimv::{Method, Plan, Scalar, Statistics};
use phimv_support::{Complex64 as C, Csr, Field};

use crate::methods::Expected;
use crate::problem::{Call, Numbers, Problem, Storage, convert, to_complex};

/// Progress is reported for about each millisecond's worth of work, which need not be matvecs.
/// A call that reports this often is cancelled, which is a fault: none here should take a second.
const MAX_REPORTS: u32 = 1000;
/// A call that may be refused anyway is cancelled sooner, since such calls would take most of the tests' time.
const FEW_REPORTS: u32 = 20;
/// A matvec that is said to cost more than this counts as so much more work, and brings more reports.
const DEFAULT_COST: f64 = 20.0;

pub type Outcome = phimv::Result<(Vec<C>, Statistics)>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum HandOver {
    On,
    Off,
}

fn apply<T: Field + Scalar>(plan: &mut Plan, call: &Call) -> Outcome {
    let (t, alpha, v0) = (convert::<T>(&call.t), convert(&call.alpha), call.v0.as_deref().map(convert));
    let mut w = vec![T::of(f64::NAN); call.n() * t.len()];
    let statistics = plan.apply(&t, (alpha != t).then_some(&alpha[..]), v0.as_deref(), &convert(&call.v), &mut w)?;
    Ok((to_complex(&w), statistics))
}

/// `T` is the field of the operator.
fn run<T: Field + Scalar>(problem: &Problem, expected: &Expected, hand_over: HandOver) -> Vec<Outcome> {
    let method = expected.method;
    let own = |call: &Call| call.operator.matrix.clone().map(|x| T::of_parts(x.re, x.im));
    let matrices: Vec<Csr<T>> = problem.calls.iter().map(own).collect();
    let (a, reports_left) = (&matrices[0], Cell::new(0u32));
    let current = Cell::new(a);
    let plan = match problem.storage {
        Storage::Callback => Plan::from_fn(a.n, |x: &[T], y: &mut [T]| {
            current.get().matvec(x, y);
            Ok(())
        }),
        Storage::Sparse => Plan::from_csr(a.n, &a.row_start, &a.column, &a.value, 0),
        Storage::Dense => Plan::from_dense(a.n, &a.to_dense()),
    };
    let mut plan = plan.unwrap();
    plan.set_method(method);
    plan.set_max_vectors(if method == Method::Dense { 0 } else { problem.max_vectors }).unwrap();
    plan.set_matvec_cost(problem.matvec_cost).unwrap();
    plan.set_progress(|_| reports_left.replace(reports_left.get().saturating_sub(1)) > 0).unwrap();
    if hand_over == HandOver::Off {
        plan.forbid_hand_over();
    }
    let mut outcomes = Vec::new();
    for (call, matrix) in problem.calls.iter().zip(&matrices) {
        current.set(matrix);
        let reports = if expected.may_refuse(problem, call) { FEW_REPORTS } else { MAX_REPORTS };
        reports_left.set(reports * (problem.matvec_cost / DEFAULT_COST).max(1.0).ceil() as u32);
        if call.announced {
            plan.operator_changed();
        }
        plan.set_tolerance(call.tolerance).unwrap();
        plan.set_max_matvecs(call.max_matvecs);
        let apply = if problem.numbers == Numbers::Real { apply::<f64> } else { apply::<C> };
        outcomes.push(apply(&mut plan, call));
    }
    outcomes
}

/// The outcome of each call.
pub fn solve(problem: &Problem, expected: &Expected, hand_over: HandOver) -> Vec<Outcome> {
    let run = if problem.numbers == Numbers::Complex { run::<C> } else { run::<f64> };
    catch_unwind(AssertUnwindSafe(|| run(problem, expected, hand_over)))
        .unwrap_or_else(|_| panic!("{:?} panicked, hand-over {hand_over:?}: {}", expected.method, problem.describe(0)))
}
