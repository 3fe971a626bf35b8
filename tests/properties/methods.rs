//! What is expected of each method. A new method needs a row of `METHODS` and nothing else.

use phimv::Method;
use phimv_support::{UNIT_ROUNDOFF, norm};

use crate::problem::{Call, Problem, Storage};

/// How a plan is given a problem.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    AsDrawn,
    /// As a matrix, even if it was drawn as a callback.
    Matrix,
    /// As a callback, with a solver that is less exact than it is asked to be.
    Solver,
    /// Either of those, with the equation multiplied by a mass matrix.
    MassMatrix,
    MassSolver,
}

pub struct Expected {
    pub method: Method,
    pub form: Form,
    /// Whether the method is tried on a call.
    pub is_tried: fn(&Call) -> bool,
    /// Matvecs that are surely enough for a call. A refusal under a limit of at least this is a fault.
    pub enough: fn(&Call) -> f64,
    /// With forcing, κ can be near 1 however large ‖tA‖ is, while a method that takes ‖tA‖ matvecs rounds that often.
    /// So an error of this multiple of u‖tA‖₁ is allowed too.
    pub floor: f64,
    /// With the hand-over off, the share of calls in which it may give up.
    pub gives_up: f64,
    /// With the hand-over on, the share of results that may come from another method.
    pub replaced: f64,
    /// The least share of AUTO's results that must come from it.
    pub chosen: f64,
}

/// Taylor is the last resort, so it never gives way, and AUTO can always turn to it.
/// Another method may give up once in 50 calls, and a user who forces it must get it in 85 calls of 100.
/// It is worth having if AUTO ends with it once in 25 calls, or once in 50 if few problems are small enough for it.
/// The rational method cannot give the last two digits, so it gives way in most mild calls at a tight tolerance.
/// AUTO can take it only for a built-in matrix with no limit on vectors, and few of those are large and stiff.
#[rustfmt::skip]
pub const METHODS: [Expected; 10] = {
    use {Form::*, Method::*};
    [
        Expected { method: Auto,      form: AsDrawn,    is_tried: always,      enough: least,     floor: 2.0,  gives_up: 0.02, replaced: 1.0,  chosen: 0.0 },
        Expected { method: Taylor,    form: AsDrawn,    is_tried: always,      enough: linear,    floor: 2.0,  gives_up: 0.0,  replaced: 0.0,  chosen: 0.04 },
        Expected { method: Chebyshev, form: AsDrawn,    is_tried: always,      enough: chebyshev, floor: 20.0, gives_up: 0.02, replaced: 0.15, chosen: 0.04 },
        Expected { method: Krylov,    form: AsDrawn,    is_tried: always,      enough: linear,    floor: 20.0, gives_up: 0.02, replaced: 0.15, chosen: 0.04 },
        Expected { method: Dense,     form: AsDrawn,    is_tried: is_cheap,    enough: dense,     floor: 20.0, gives_up: 0.02, replaced: 0.15, chosen: 0.02 },
        Expected { method: Rational,  form: Matrix,     is_tried: always,      enough: rational,  floor: 20.0, gives_up: 0.02, replaced: 0.5 , chosen: 0.005 },
        Expected { method: Rational,  form: Solver,     is_tried: is_small,    enough: checked,   floor: 20.0, gives_up: 0.02, replaced: 0.5 , chosen: 0.0 },
        Expected { method: Rational,  form: MassMatrix, is_tried: always,      enough: rational,  floor: 20.0, gives_up: 0.02, replaced: 0.0,  chosen: 0.0 },
        Expected { method: Rational,  form: MassSolver, is_tried: is_small,    enough: checked,   floor: 20.0, gives_up: 0.02, replaced: 0.0,  chosen: 0.0 },
        Expected { method: Diagonal,  form: Matrix,     is_tried: is_diagonal, enough: none,      floor: 2.0,  gives_up: 0.0,  replaced: 0.0,  chosen: 0.01 },
    ]
};

impl Form {
    pub fn has_mass(self) -> bool {
        matches!(self, Self::MassMatrix | Self::MassSolver)
    }
}

impl Expected {
    pub fn name(&self) -> String {
        if self.form == Form::AsDrawn {
            format!("{:?}", self.method)
        } else {
            format!("{:?}/{:?}", self.method, self.form)
        }
    }

    /// Whether the work may be beyond the call's limit on matvecs.
    pub fn may_refuse(&self, problem: &Problem, call: &Call) -> bool {
        // A limit on vectors takes the dense method from AUTO.
        let enough = if self.method == Method::Auto && problem.max_vectors > 0 { chebyshev } else { self.enough };
        let may_factorise =
            self.method == Method::Auto && problem.storage != Storage::Callback && problem.max_vectors == 0;
        enough(call).min(if may_factorise { rational(call) } else { f64::INFINITY }) > call.max_matvecs as f64
    }
}

/// The probes, and a last step that is not full, take fewer matvecs than this.
const OVERHEAD: f64 = 300.0;
/// A Taylor step of norm 1 needs 20 terms, and a trajectory may be run three times.
const PER_UNIT: f64 = 60.0;
/// Diffusion needs √(‖tA‖ ln(1/u)) = 6 √‖tA‖ Chebyshev terms. Ten times that allows for steps and second runs.
const PER_ROOT: f64 = 60.0;
/// The dense method is cheap up to this many multiplications, which take some milliseconds.
const CHEAP: f64 = 1e8;
/// It is tried up to this order in any case, since nothing else reaches a large ‖tA‖.
const SMALL_ORDER: usize = 80;
const SOLVER_ORDER: usize = 300;
/// Beyond this u‖tA‖ a solve with a singular A has fewer than two digits.
const SWAMPED: f64 = 0.01;
/// The tests' solver gains five digits, so a solve may take four calls, each with a matvec to check it.
const PER_CHECKED_SOLVE: f64 = 8.0;

fn always(_: &Call) -> bool {
    true
}

/// Whether the tests' own solver is cheap.
fn is_small(call: &Call) -> bool {
    call.n() <= SOLVER_ORDER
}

fn is_diagonal(call: &Call) -> bool {
    (0..call.n()).all(|i| call.operator.matrix.row(i).all(|(j, _)| i == j))
}

/// Whether the dense method is cheap: each column takes p + 2 products for each doubling, and about ten more.
pub fn is_cheap(call: &Call) -> bool {
    let products = (call.t.len() * (call.p() + 2)) as f64 * (call.longest_reach().max(1.0).log2() + 10.0);
    call.n() <= SMALL_ORDER || products * (call.n() as f64).powi(3) <= CHEAP
}

/// Enough for any polynomial method on any operator.
pub fn linear(call: &Call) -> f64 {
    (0..call.t.len()).map(|i| OVERHEAD + PER_UNIT * call.reach(i)).sum()
}

/// Whether every tA is Hermitian, with Gershgorin discs that end between −1 and 1: diffusion, with little reaction.
fn is_diffusion(call: &Call) -> bool {
    let a = &call.operator.matrix;
    call.t.iter().all(|&t| {
        let mirrored = |i, j, x| a.row(j).any(|(k, y)| k == i && (y * t).conj() == x * t);
        let edge = |i| a.row(i).map(|(j, x)| if i == j { (x * t).re } else { norm(&[x * t]) }).sum::<f64>();
        (0..a.n).map(edge).fold(f64::MIN, f64::max).abs() <= 1.0
            && (0..a.n).all(|i| a.row(i).all(|(j, x)| mirrored(i, j, x)))
    })
}

pub fn chebyshev(call: &Call) -> f64 {
    let root = (0..call.t.len()).map(|i| OVERHEAD + PER_ROOT * call.reach(i).sqrt()).sum();
    if is_diffusion(call) { linear(call).min(root) } else { linear(call) }
}

/// Diffusion takes no more solves for a larger norm, until M is lost in the rounding of M - γA.
fn rational(call: &Call) -> f64 {
    if is_diffusion(call) && !swamps_the_mass(call) { OVERHEAD * call.t.len() as f64 } else { linear(call) }
}

pub fn swamps_the_mass(call: &Call) -> bool {
    call.longest_reach() * UNIT_ROUNDOFF > SWAMPED
}

fn checked(call: &Call) -> f64 {
    PER_CHECKED_SOLVE * rational(call)
}

fn none(_: &Call) -> f64 {
    0.0
}

/// A is formed from n matvecs.
fn dense(call: &Call) -> f64 {
    OVERHEAD + call.n() as f64
}

/// AUTO may refuse only what each method that it can use may refuse.
fn least(call: &Call) -> f64 {
    let others = METHODS
        .iter()
        .filter(|other| other.method != Method::Auto && other.form == Form::AsDrawn && (other.is_tried)(call));
    others.map(|other| (other.enough)(call)).fold(f64::INFINITY, f64::min)
}
