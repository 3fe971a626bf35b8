//! Problems, plans and assertions that the tests share.

use phimv::{Complex64, ErrorKind, Method, Plan, Result, Scalar, Statistics};
use phimv_support::{Csr, Field, Random, allocations, oracle, reference, relative_error, workloads};

pub const METHODS: [Method; 6] =
    [Method::Auto, Method::Taylor, Method::Chebyshev, Method::Krylov, Method::Dense, Method::Rational];
pub const WITHOUT_SOLVES: [Method; 5] =
    [Method::Auto, Method::Taylor, Method::Chebyshev, Method::Krylov, Method::Dense];
/// Those that take large operators.
pub const ITERATIVE: [Method; 4] = [Method::Auto, Method::Taylor, Method::Chebyshev, Method::Krylov];

pub trait Number: Scalar + Field + Send + Sync {}
impl Number for f64 {}
impl Number for Complex64 {}

/// A three-point rule on a line.
pub fn line<T: Number>(n: usize, weights: [T; 3]) -> Csr<T> {
    Csr::from_rows(n, |i| (0..3).map(move |k| ((i + k).wrapping_sub(1), weights[k])).filter(move |&(j, _)| j < n))
}

pub fn diagonal<T: Number>(entries: &[T]) -> Csr<T> {
    Csr::from_rows(entries.len(), |i| [(i, entries[i])])
}

/// Diffusion on a square grid, with this 1-norm.
pub fn heat(side: usize, norm: f64) -> Csr<f64> {
    workloads::laplacian(side).with_norm(norm)
}

/// The same with advection, which is not normal.
pub fn drift(side: usize, norm: f64) -> Csr<f64> {
    workloads::stencil(side, [1.3, -2.0, 0.7]).with_norm(norm)
}

pub fn complex(a: &Csr<f64>, factor: Complex64) -> Csr<Complex64> {
    a.clone().map(|value| value * factor)
}

/// A plan for a callback that cannot fail.
pub fn plan_of<'a, T: Number>(n: usize, method: Method, mut matvec: impl FnMut(&[T], &mut [T]) + 'a) -> Plan<'a> {
    let infallible = move |x: &[T], y: &mut [T]| {
        matvec(x, y);
        Ok(())
    };
    let mut plan = Plan::from_fn(n, infallible).unwrap();
    plan.set_method(method);
    plan
}

pub fn callback<T: Number>(a: &Csr<T>, method: Method, tol: f64) -> Plan<'_> {
    let mut plan = plan_of(a.n, method, |x, y| a.matvec(x, y));
    plan.set_tolerance(tol).unwrap();
    plan
}

pub fn built_in<T: Number>(a: &Csr<T>, method: Method, tol: f64) -> Plan<'static> {
    let mut plan = Plan::from_csr(a.n, &a.row_start, &a.column, &a.value, 0).unwrap();
    plan.set_method(method);
    plan.set_tolerance(tol).unwrap();
    plan
}

/// A plan in which no other method can stand in for a forced one. Auto keeps its choice.
pub fn alone(mut plan: Plan<'_>, method: Method) -> Plan<'_> {
    plan.set_method(method);
    if method != Method::Auto {
        plan.forbid_hand_over();
    }
    plan
}

/// A forced method must have given the result.
#[track_caller]
pub fn assert_by(method: Method, statistics: Statistics) -> Statistics {
    assert!(method == Method::Auto || statistics.method == method, "{method:?} gave way: {statistics:?}");
    statistics
}

/// The arguments of a call.
#[derive(Clone)]
pub struct Call<T> {
    pub t: Vec<T>,
    pub alpha: Option<Vec<T>>,
    pub v0: Option<Vec<T>>,
    pub v: Vec<T>,
}

impl<T: Number> Call<T> {
    /// p + 1 random vectors, and t = α = 1.
    pub fn new(n: usize, p: usize) -> Self {
        let mut random = Random::new(n as u64);
        Self { t: vec![T::of(1.0)], alpha: None, v0: Some(random.vector(n)), v: random.vector(n * p) }
    }

    pub fn at(self, t: &[f64]) -> Self {
        Self { t: t.iter().map(|&t| T::of(t)).collect(), ..self }
    }

    pub fn write(&self, plan: &mut Plan, w: &mut [T]) -> Result<Statistics> {
        plan.apply(&self.t, self.alpha.as_deref(), self.v0.as_deref(), &self.v, w)
    }

    /// A failure must leave w alone.
    pub fn run(&self, plan: &mut Plan) -> Result<(Vec<T>, Statistics)> {
        let mark = T::of(-7.25);
        let mut w = vec![mark; plan.size() * self.t.len()];
        let outcome = self.write(plan, &mut w);
        assert!(outcome.is_ok() || w.iter().all(|&w| w == mark), "{outcome:?} has written to w");
        Ok((w, outcome?))
    }

    /// The columns, from double-double arithmetic.
    pub fn exact(&self, a: &Csr<T>) -> Vec<T> {
        let column = |(&t, &alpha)| match a.n {
            ..=40 => oracle::combination(a.n, &a.to_dense(), t, alpha, self.v0.as_deref(), &self.v),
            _ => reference::combination(a, t, alpha, self.v0.as_deref(), &self.v),
        };
        self.t.iter().zip(self.alpha.as_ref().unwrap_or(&self.t)).flat_map(column).collect()
    }

    /// The call must succeed, unflagged, with each column within `bound` of that in `exact`.
    #[track_caller]
    pub fn check(&self, plan: &mut Plan, exact: &[T], bound: f64) -> Statistics {
        let (w, statistics) = self.run(plan).unwrap();
        let error = worst_error(plan.size(), &w, exact);
        assert!(statistics.accurate && error <= bound, "error {error:.1e}, not {bound:.1e}, with {statistics:?}");
        statistics
    }

    /// `check` on a new plan, in which a forced method must not give way.
    #[track_caller]
    pub fn check_by(&self, a: &Csr<impl Number>, method: Method, tol: f64, exact: &[T], bound: f64) -> Statistics {
        assert_by(method, self.check(&mut callback(a, method, tol), exact, bound))
    }

    /// `check` where a forced method may give way for the last digits, and again where it may not.
    #[track_caller]
    pub fn check_both_ways(
        &self,
        a: &Csr<impl Number>,
        method: Method,
        tol: f64,
        exact: &[T],
        bound: f64,
    ) -> Statistics {
        self.check(&mut callback(a, method, tol), exact, bound);
        self.check(&mut alone(callback(a, method, tol), method), exact, bound)
    }
}

/// The allocations that `work` makes.
pub fn allocations_of<R>(work: impl FnOnce() -> R) -> u64 {
    let before = allocations::count();
    work();
    allocations::count() - before
}

/// The largest relative error of a column.
pub fn worst_error<T: Number>(n: usize, w: &[T], exact: &[T]) -> f64 {
    assert_eq!(w.len(), exact.len());
    w.chunks(n).zip(exact.chunks(n)).map(|(w, exact)| relative_error(w, exact)).fold(0.0, f64::max)
}

/// The outcome must be an error of this kind, with these words in its message.
#[track_caller]
pub fn refused<R>(outcome: Result<R>, kind: ErrorKind, words: &str) {
    let Err(error) = outcome else { panic!("no error, where {kind:?} was due") };
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}, not {kind:?} with {words:?}");
}
