//! A problem: the calls that one plan is given, and where their exact results come from.

use std::cell::OnceCell;
use std::rc::Rc;

use phimv_support::modal::Modal;
use phimv_support::{Complex64 as C, Csr, Field, norm, oracle, reference, sensitivity};

/// Which numbers are complex. The tests hold all of them as complex, and convert for the call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Numbers {
    Real,
    Complex,
    /// A real operator with complex arguments.
    Mixed,
}

/// How the plan is given the operator.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Storage {
    Callback,
    Sparse,
    Dense,
}

/// The source of an operator's exact results.
pub enum Truth {
    /// A known decomposition.
    Modal(Modal),
    /// Taylor steps in double-double arithmetic, for a moderate ‖tA‖.
    Steps,
    /// The exponential of the full matrix in double-double arithmetic, for a small n.
    Oracle,
}

pub struct Operator {
    pub family: String,
    pub matrix: Csr<C>,
    pub truth: Truth,
}

#[derive(Clone)]
pub struct Call {
    pub operator: Rc<Operator>,
    /// Whether `operator_changed` is called first.
    pub announced: bool,
    pub tolerance: f64,
    pub max_matvecs: u64,
    pub t: Vec<C>,
    pub alpha: Vec<C>,
    pub v0: Option<Vec<C>>,
    pub v: Vec<C>,
    /// The exact columns that a file gave, if any.
    pub recorded: Vec<Exact>,
}

#[derive(Clone)]
pub struct Problem {
    pub seed: u64,
    pub numbers: Numbers,
    pub storage: Storage,
    /// Zero is the default. It is set only for the polynomial methods and AUTO.
    pub max_vectors: usize,
    /// What the plan is told that a matvec costs. Zero is the default.
    pub matvec_cost: f64,
    pub calls: Vec<Call>,
}

/// An exact column. The costly parts are found only if an error needs an excuse.
#[derive(Clone)]
pub struct Exact {
    pub w: Vec<C>,
    /// The relative error of `w` itself.
    pub doubt: OnceCell<f64>,
    pub kappa: OnceCell<f64>,
}

pub fn convert<T: Field>(x: &[C]) -> Vec<T> {
    x.iter().map(|x| T::of_parts(x.re, x.im)).collect()
}

pub fn to_complex<T: Field>(x: &[T]) -> Vec<C> {
    x.iter().map(|x| C::new(x.re(), x.im())).collect()
}

impl Operator {
    pub fn hides_an_unstable_mode(&self) -> bool {
        self.family.starts_with("Unstable")
    }

    /// The multiple by ±2ᵏ or ±2ᵏ i, which rounds nothing.
    pub fn times(&self, factor: C) -> Rc<Self> {
        let truth = match &self.truth {
            Truth::Modal(modal) => Truth::Modal(modal.times(factor)),
            Truth::Steps => Truth::Steps,
            Truth::Oracle => Truth::Oracle,
        };
        Rc::new(Self { family: self.family.clone(), matrix: self.matrix.clone().map(|x| x * factor), truth })
    }
}

/// The inputs of one column, in the cheapest field that holds them.
struct Column<T> {
    a: Csr<T>,
    t: T,
    alpha: T,
    v0: Option<Vec<T>>,
    v: Vec<T>,
}

/// What is known about a column without a decomposition.
trait Reference {
    fn result(&self, truth: &Truth) -> Vec<C>;
    fn condition(&self, truth: &Truth) -> f64;
    fn doubt(&self) -> f64;
}

impl<T: Field> Column<T> {
    fn new(call: &Call, i: usize) -> Self {
        let own = |x: C| T::of_parts(x.re, x.im);
        let (a, v0) = (call.operator.matrix.clone().map(own), call.v0.as_deref().map(convert));
        Self { a, t: own(call.t[i]), alpha: own(call.alpha[i]), v0, v: convert(&call.v) }
    }
}

impl<T: Field> Reference for Column<T> {
    fn result(&self, truth: &Truth) -> Vec<C> {
        let Self { a, t, alpha, v0, v } = self;
        to_complex(&match truth {
            Truth::Steps => reference::combination(a, *t, *alpha, v0.as_deref(), v),
            _ => oracle::combination(a.n, &a.to_dense(), *t, *alpha, v0.as_deref(), v),
        })
    }

    fn condition(&self, truth: &Truth) -> f64 {
        let Self { a, t, alpha, v0, v } = self;
        match truth {
            Truth::Steps => sensitivity::condition(a, *t, *alpha, v0.as_deref(), v),
            _ => oracle::condition(a.n, &a.to_dense(), *t, *alpha, v0.as_deref(), v),
        }
    }

    fn doubt(&self) -> f64 {
        let Self { a, t, alpha, v0, v } = self;
        oracle::doubt(a.n, &a.to_dense(), *t, *alpha, v0.as_deref(), v)
    }
}

impl Call {
    pub fn n(&self) -> usize {
        self.operator.matrix.n
    }

    pub fn p(&self) -> usize {
        self.v.len() / self.n()
    }

    /// ‖tᵢA‖₁.
    pub fn reach(&self, i: usize) -> f64 {
        self.t[i].norm() * self.operator.matrix.norm_1()
    }

    pub fn longest_reach(&self) -> f64 {
        (0..self.t.len()).map(|i| self.reach(i)).fold(0.0, f64::max)
    }

    fn column(&self, i: usize) -> Box<dyn Reference> {
        let parts = [&self.operator.matrix.value[..], &self.t, &self.alpha, self.v0.as_deref().unwrap_or(&[]), &self.v];
        match parts.iter().copied().flatten().all(|x| x.im == 0.0) {
            true => Box::new(Column::<f64>::new(self, i)),
            false => Box::new(Column::<C>::new(self, i)),
        }
    }

    pub fn exact(&self, i: usize) -> Exact {
        if let Some(exact) = self.recorded.get(i) {
            return exact.clone();
        }
        let (w, doubt) = match &self.operator.truth {
            Truth::Modal(modal) => {
                let (w, doubt) = modal.combination(self.t[i], self.alpha[i], self.v0.as_deref(), &self.v);
                (w, doubt.into())
            }
            Truth::Steps => (self.column(i).result(&Truth::Steps), 0.0.into()),
            Truth::Oracle => (self.column(i).result(&Truth::Oracle), OnceCell::new()),
        };
        Exact { w, doubt, kappa: OnceCell::new() }
    }

    pub fn exact_columns(&self) -> Vec<Exact> {
        (0..self.t.len()).map(|i| self.exact(i)).collect()
    }

    /// κ of column i, as `oracle::condition` defines it.
    pub fn condition(&self, i: usize) -> f64 {
        let kappa = match &self.operator.truth {
            Truth::Modal(modal) => modal.condition(self.t[i], self.alpha[i], self.v0.as_deref(), &self.v),
            truth => self.column(i).condition(truth),
        };
        kappa.max(1.0)
    }
}

impl Exact {
    /// Double-double numbers lose their low parts beyond this range.
    pub const RANGE: std::ops::Range<f64> = 1e-280..1e280;

    pub fn is_in_range(&self) -> bool {
        Self::RANGE.contains(&norm(&self.w))
    }

    pub fn overflows(&self) -> bool {
        norm(&self.w) >= Self::RANGE.end
    }

    pub fn kappa(&self, call: &Call, i: usize) -> f64 {
        *self.kappa.get_or_init(|| call.condition(i))
    }

    pub fn doubt(&self, call: &Call, i: usize) -> f64 {
        *self.doubt.get_or_init(|| call.column(i).doubt())
    }
}

impl Problem {
    /// What a fault's message says about call k.
    pub fn describe(&self, k: usize) -> String {
        let (Self { seed, numbers, storage, .. }, call) = (self, &self.calls[k]);
        let (n, p, r, reach, tolerance) = (call.n(), call.p(), call.t.len(), call.longest_reach(), call.tolerance);
        let change = match k > 0 && !Rc::ptr_eq(&call.operator, &self.calls[k - 1].operator) {
            true if call.announced => " (announced change)",
            true => " (unannounced change)",
            false => "",
        };
        let sizes = format!("n {n}, p {p}, r {r}, |tA| {reach:.0e}, tol {tolerance:.0e}");
        format!("seed {seed}, call {k}{change}, {}, {numbers:?}, {storage:?}, {sizes}", call.operator.family)
    }
}
