//! Gives a problem's calls to one plan.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use phimv::{Method, Plan, Scalar, Statistics};
use phimv_support::{Complex64 as C, Csr, Field};

use crate::methods::{Expected, Form};
use crate::pencil;
use crate::problem::{Call, Numbers, Problem, Storage, convert, to_complex};

/// Progress is reported for about each millisecond's worth of work, which need not be matvecs.
/// A call that reports this often is cancelled, which is a fault: none here should take a second.
const MAX_REPORTS: u32 = 1000;
/// With a mass matrix every step has its solves, however mild it is.
const MASS_REPORTS: u32 = 5000;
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

fn apply<T: Field + Scalar>(plan: &mut Plan, call: &Call, mass: Option<&Csr<C>>) -> Outcome {
    let (t, alpha, v0) = (convert::<T>(&call.t), convert(&call.alpha), call.v0.as_deref().map(convert));
    let v = convert(&mass.map_or(call.v.clone(), |mass| pencil::loads(mass, &call.v)));
    let mut w = vec![T::of(f64::NAN); call.n() * t.len()];
    let statistics = plan.apply(&t, (alpha != t).then_some(&alpha[..]), v0.as_deref(), &v, &mut w)?;
    Ok((to_complex(&w), statistics))
}

/// A plan that applies whichever matrix is current, if it has a callback.
fn plan_for<'a, T: Field + Scalar>(storage: Storage, current: &'a Cell<&Csr<T>>) -> Plan<'a> {
    let a = current.get();
    let plan = match storage {
        Storage::Callback => Plan::from_fn(a.n, |x: &[T], y: &mut [T]| {
            current.get().matvec(x, y);
            Ok(())
        }),
        Storage::Sparse => Plan::from_csr(a.n, &a.row_start, &a.column, &a.value, 0),
        Storage::Dense => Plan::from_dense(a.n, &a.to_dense()),
    };
    plan.unwrap()
}

/// `T` is the field of the operator.
fn run<T: Field + Scalar>(problem: &Problem, expected: &Expected, hand_over: HandOver) -> Vec<Outcome> {
    let Expected { method, form, .. } = *expected;
    let storage = match (form, problem.storage) {
        (Form::Solver | Form::MassSolver, _) => Storage::Callback,
        (Form::Matrix | Form::MassMatrix, Storage::Callback) => Storage::Sparse,
        (_, drawn) => drawn,
    };
    let n = problem.calls[0].n();
    let mass = if form.has_mass() { pencil::mass(n, problem.seed) } else { pencil::identity(n) };
    let in_field = |a: &Csr<C>| a.clone().map(|x| T::of_parts(x.re, x.im));
    let matrices: Vec<_> =
        problem.calls.iter().map(|call| in_field(&pencil::product(&mass, &call.operator.matrix))).collect();
    let own_mass = in_field(&mass);
    let (current, current_mass, reports_left) = (Cell::new(&matrices[0]), Cell::new(&own_mass), Cell::new(0u32));

    let mut plan = plan_for(storage, &current);
    if form.has_mass() {
        plan.set_mass(Some(plan_for(storage, &current_mass))).unwrap();
    }
    if matches!(form, Form::Solver | Form::MassSolver) {
        plan.set_solve(pencil::solver(&own_mass, &current)).unwrap();
    }
    plan.set_method(method);
    plan.set_max_vectors(if method == Method::Dense || form != Form::AsDrawn { 0 } else { problem.max_vectors })
        .unwrap();
    plan.set_matvec_cost(problem.matvec_cost).unwrap();
    plan.set_progress(|_| reports_left.replace(reports_left.get().saturating_sub(1)) > 0).unwrap();
    if hand_over == HandOver::Off {
        plan.forbid_hand_over();
    }
    let mut outcomes = Vec::new();
    for (call, matrix) in problem.calls.iter().zip(&matrices) {
        let changed = current.replace(matrix).value != matrix.value || storage != problem.storage;
        if changed && storage != Storage::Callback {
            plan.set_operator(plan_for(storage, &current)).unwrap();
        }
        let reports = if expected.may_refuse(problem, call) { FEW_REPORTS } else { MAX_REPORTS };
        let reports = if form.has_mass() && reports == MAX_REPORTS { MASS_REPORTS } else { reports };
        reports_left.set(reports * (problem.matvec_cost / DEFAULT_COST).max(1.0).ceil() as u32);
        if call.announced {
            plan.operator_changed();
        }
        plan.set_tolerance(call.tolerance).unwrap();
        plan.set_max_matvecs(call.max_matvecs);
        let apply = if problem.numbers == Numbers::Real { apply::<f64> } else { apply::<C> };
        outcomes.push(apply(&mut plan, call, form.has_mass().then_some(&mass)));
    }
    outcomes
}

/// The outcome of each call.
pub fn solve(problem: &Problem, expected: &Expected, hand_over: HandOver) -> Vec<Outcome> {
    let run = if problem.numbers == Numbers::Complex { run::<C> } else { run::<f64> };
    catch_unwind(AssertUnwindSafe(|| run(problem, expected, hand_over)))
        .unwrap_or_else(|_| panic!("{} panicked, hand-over {hand_over:?}: {}", expected.name(), problem.describe(0)))
}
