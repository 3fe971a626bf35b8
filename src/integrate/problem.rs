//! What an integrator has besides its plan: the callbacks, the settings and the workspace.

use bytemuck::{cast_slice, cast_slice_mut};

use super::Scheme;
use super::control::{Grid, Stepping};
use super::step::Workspace;
use crate::context::Progress;
use crate::kernel::memory;
use crate::operator::{Derivative, Function, Operator};
use crate::plan::check_size;
use crate::scalar::width;
use crate::{Plan, Result, Scalar};

const DEFAULT_STEPPING: Stepping = Stepping::Adaptive { rtol: 1e-6, atol: 1e-9 };
const DEFAULT_MAX_STEPS: u64 = 10_000_000;
/// A smaller rtol would ask for less than the rounding of the state.
const LEAST_RTOL: f64 = 1e-15;

type Observer<'a> = Box<dyn FnMut(f64, &[f64]) -> bool + 'a>;
/// A callback's outcome. A failure carries the user's code.
pub type Code = std::result::Result<(), i32>;

pub struct Problem<'a> {
    /// In the general form, the plan's Jacobian has f instead.
    pub(super) g: Option<Function<'a>>,
    pub complex: bool,
    pub(super) work: Workspace,
    pub(super) scheme: Scheme,
    pub(super) stepping: Stepping,
    pub(super) max_step_size: f64,
    pub(super) max_steps: u64,
    pub observer: Option<Observer<'a>>,
    pub progress: Option<Progress<'a>>,
    /// The time at which the last adaptive step ended, and the length for a step from there.
    pub(super) proposal: Option<(f64, f64)>,
    /// The time at which the last step ended, and the scale of its finite differences.
    pub(super) scale: Option<(f64, f64)>,
    /// The fixed steps that are under way.
    pub(super) grid: Option<Grid>,
}

fn function<'a, T: Scalar>(
    name: &'static str,
    mut f: impl FnMut(f64, &[T], &mut [T]) -> Code + 'a,
) -> Result<Function<'a>> {
    let callback = memory::boxed(move |t, u: &[f64], y: &mut [f64]| f(t, cast_slice(u), cast_slice_mut(y)))?;
    Ok(Function { name, callback, calls: 0 })
}

impl<'a> Problem<'a> {
    fn new(len: usize, complex: bool, g: Option<Function<'a>>, scheme: Scheme) -> Result<Self> {
        Ok(Self {
            g,
            complex,
            work: Workspace::new(len)?,
            scheme,
            stepping: DEFAULT_STEPPING,
            max_step_size: f64::INFINITY,
            max_steps: DEFAULT_MAX_STEPS,
            observer: None,
            progress: None,
            proposal: None,
            scale: None,
            grid: None,
        })
    }

    pub fn semilinear<T: Scalar>(plan: &mut Plan, g: impl FnMut(f64, &[T], &mut [T]) -> Code + 'a) -> Result<Self> {
        if plan.resources.operator.jacobian().is_some() {
            return fail!(Argument, "the plan belongs to another integrator");
        }
        plan.resources.operator.check_field("integrator", T::COMPLEX)?;
        Self::new(plan.size() * width(T::COMPLEX), T::COMPLEX, Some(function("g", g)?), Scheme::Exprk4s6)
    }

    /// The problem, and the plan for its Jacobian.
    pub fn general<T: Scalar>(
        n: usize,
        f: impl FnMut(f64, &[T], &mut [T]) -> Code + 'a,
        jacobian: Option<impl FnMut(f64, &[T], &[T], &mut [T]) -> Code + 'a>,
    ) -> Result<(Self, Plan<'a>)> {
        let derivative = jacobian.map(|mut jacobian| -> Result<Derivative> {
            Ok(memory::boxed(move |t, u: &[f64], x: &[f64], y: &mut [f64]| {
                jacobian(t, cast_slice(u), cast_slice(x), cast_slice_mut(y))
            })?)
        });
        let len = n.saturating_mul(width(T::COMPLEX));
        let plan = Plan::new(Operator::linearised(len, function("f", f)?, derivative.transpose()?)?)?;
        Ok((Self::new(len, T::COMPLEX, None, Scheme::Exprb43)?, plan))
    }

    /// n: the entries of the state on this rank.
    pub fn size(&self) -> usize {
        self.work.stage.len() / width(self.complex)
    }

    /// The doubles in an entry of the plan's vectors.
    pub(super) fn plan_width(&self) -> usize {
        width(self.complex && self.g.is_some())
    }

    /// Refuses data of the other field.
    pub fn check_field<T: Scalar>(&self) -> Result<()> {
        match (self.complex, T::COMPLEX) {
            (true, false) => fail!(Argument, "the integrator is complex, and the call is real"),
            (false, true) => fail!(Argument, "the integrator is real, and the call is complex"),
            _ => Ok(()),
        }
    }

    pub fn set_scheme(&mut self, scheme: Scheme) -> Result<()> {
        let form = |general| if general { "u' = f(t, u)" } else { "u' = A u + g(t, u)" };
        let (table, general) = (scheme.table(), self.g.is_none());
        if table.general != general {
            return fail!(
                Argument,
                "the scheme {} is for {}, not for {}",
                table.name,
                form(table.general),
                form(general)
            );
        }
        self.scheme = scheme;
        Ok(())
    }

    pub fn set_step_size(&mut self, h: f64) -> Result<()> {
        if !(h.is_finite() && h > 0.0) {
            return fail!(Argument, "the step size h = {h:?} must be finite and positive");
        }
        (self.stepping, self.grid) = (Stepping::Fixed(h), None);
        Ok(())
    }

    pub fn set_tolerances(&mut self, rtol: f64, atol: f64) -> Result<()> {
        check_size("atol", atol)?;
        if !(0.0..1.0).contains(&rtol) {
            return fail!(Argument, "rtol = {rtol:?} must be at least 0 and less than 1");
        } else if rtol == 0.0 && atol == 0.0 {
            return fail!(Argument, "rtol and atol must not both be 0");
        }
        (self.stepping, self.proposal) = (Stepping::Adaptive { rtol: rtol.max(LEAST_RTOL), atol }, None);
        Ok(())
    }

    pub fn set_max_step_size(&mut self, h: f64) -> Result<()> {
        if h.is_nan() || h < 0.0 {
            return fail!(Argument, "max_step_size = {h:?} must be positive, or 0 for no limit");
        }
        self.max_step_size = if h == 0.0 { f64::INFINITY } else { h };
        Ok(())
    }

    pub fn set_max_steps(&mut self, count: u64) {
        self.max_steps = if count == 0 { DEFAULT_MAX_STEPS } else { count };
    }

    pub fn set_observer<T: Scalar>(&mut self, mut observer: impl FnMut(f64, &[T]) -> bool + 'a) -> Result<()> {
        self.check_field::<T>()?;
        self.observer = Some(memory::boxed(move |t, u: &[f64]| observer(t, cast_slice(u)))?);
        Ok(())
    }

    pub fn set_progress(&mut self, progress: impl FnMut(f64) -> bool + 'a) -> Result<()> {
        self.progress = Some(memory::boxed(progress)?);
        Ok(())
    }
}
