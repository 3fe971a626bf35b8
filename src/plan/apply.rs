//! A call: checks the arguments, computes every column in the workspace, and only then writes w.

use std::hash::{DefaultHasher, Hash, Hasher};

use bytemuck::{cast_slice, cast_slice_mut};

use super::{Plan, Statistics, check_shape};
use crate::kernel::{Columns, ColumnsMut, Slot, memory, scan};
use crate::method::inputs::Inputs;
use crate::method::outputs::Output;
use crate::operator::Operator;
use crate::scalar::{C, ONE, abs, exp, largest, ln};
use crate::space::Space;
use crate::{Complex64, ErrorKind, MAX_P, MAX_R, Result, Scalar};

/// The paper's Taylor degree m.
const DEFAULT_DEGREE: usize = 61;
const MAX_DEGREE: usize = 1000;

/// The inputs of a call.
pub(crate) struct Request<'r, T> {
    pub t: &'r [T],
    pub alpha: Option<&'r [T]>,
    pub v0: Option<&'r [T]>,
    /// The p columns, unless they come measured.
    pub v: Columns<'r, T>,
    pub p: usize,
}

impl<T: Scalar> Request<'_, T> {
    /// Checks the sizes, which must be done before arrays of those sizes are believed.
    pub fn check_sizes(r: usize, p: usize, has_v0: bool) -> Result<()> {
        if r > MAX_R {
            fail!(Argument, "r = {r} is above the limit of {MAX_R}")
        } else if p > MAX_P {
            fail!(Argument, "p = {p} is above the limit of {MAX_P}")
        } else if p == 0 && !has_v0 {
            fail!(Argument, "v0 is absent and p = 0: there is no vector to act on")
        } else {
            Ok(())
        }
    }

    fn measure(&self, space: &mut Space) -> Result<Inputs<'_>> {
        let mut vectors = [self.v0.map(cast_slice); MAX_P + 1];
        for j in 0..self.p {
            vectors[j + 1] = Some(cast_slice(self.v.column(j)));
        }
        Inputs::new(space, &vectors[..=self.p])
    }

    fn check(&self, operator: &Operator) -> Result<()> {
        Self::check_sizes(self.t.len(), self.p, self.v0.is_some() || operator.n == 0)?;
        if operator.complex && !T::COMPLEX {
            return fail!(Argument, "the plan's operator is complex, so the call must be complex too");
        }
        for (name, values) in [("t", self.t), ("alpha", self.alpha.unwrap_or(&[]))] {
            if let Some((i, value)) = scan::first_not_finite(cast_slice(values), T::COMPLEX) {
                return fail!(NotFinite, "{name}[{i}], counting from 0, is {value}");
            }
        }
        Ok(())
    }
}

impl Plan<'_> {
    /// Sets column i of w to exp(t_i A) v0 + Σ_{j=1..p} α_i^j φ_j(t_i A) v_j.
    ///
    /// v holds the p columns v_1 … v_p, and w one column for each t. Without `alpha`, α = t. Either v0 or v may be
    /// absent. A real plan also takes complex arguments. After a failure w is as it was.
    ///
    /// Check [`Statistics::accurate`] in the result. On a rank with no rows, v cannot tell p: use
    /// [`Plan::apply_columns`].
    pub fn apply<T: Scalar>(
        &mut self,
        t: &[T],
        alpha: Option<&[T]>,
        v0: Option<&[T]>,
        v: &[T],
        w: &mut [T],
    ) -> Result<Statistics> {
        self.apply_columns(t, alpha, v0, v.len().checked_div(self.size()).unwrap_or(0), v, w)
    }

    /// [`Plan::apply`], with the number p of columns of v stated.
    pub fn apply_columns<T: Scalar>(
        &mut self,
        t: &[T],
        alpha: Option<&[T]>,
        v0: Option<&[T]>,
        p: usize,
        v: &[T],
        w: &mut [T],
    ) -> Result<Statistics> {
        let (n, r) = (self.size(), t.len());
        let shapes = check_shape("alpha", alpha.map_or(r, <[T]>::len), r, 1)
            .and_then(|()| check_shape("v0", v0.map_or(n, <[T]>::len), n, 1))
            .and_then(|()| check_shape("v", v.len(), n, p))
            .and_then(|()| check_shape("w", w.len(), n, r));
        let statistics = self.compute(shapes.map(|()| Request { t, alpha, v0, v: Columns::packed(v, n, p), p }))?;
        self.write(ColumnsMut::packed(w, n, r));
        Ok(statistics)
    }

    /// The first half of a call. Arguments that were refused still go through it, so that all ranks learn of them.
    pub(crate) fn compute<T: Scalar>(&mut self, request: Result<Request<T>>) -> Result<Statistics> {
        let request = request.and_then(|request| request.check(&self.space.operator).map(|()| request));
        self.compute_from(request, None)
    }

    /// `compute` with α = t, for an integrator, which has measured its vectors already.
    pub(crate) fn compute_measured<T: Scalar>(&mut self, t: &[T], inputs: &Inputs) -> Result<Statistics> {
        let v = Columns::packed(&[], 0, 0);
        self.compute_from(Ok(Request { t, alpha: None, v0: None, v, p: inputs.p }), Some(inputs))
    }

    /// In place of `write`: column k is the slot times the factor.
    pub(crate) fn result(&self, k: usize) -> (Slot, C) {
        let output = self.outputs.iter().find(|output| output.column == k);
        (Slot::Result(k), output.map_or_else(C::default, |output| output.factor.over(0)))
    }

    /// The largest norm of a column.
    pub(crate) fn result_norm(&self) -> f64 {
        largest(self.outputs.iter().map(|output| abs(output.factor.times(output.norm).over(0))))
    }

    fn compute_from<T: Scalar>(&mut self, request: Result<Request<T>>, inputs: Option<&Inputs>) -> Result<Statistics> {
        self.call(
            T::COMPLEX,
            request,
            |plan, request| plan.digest(request),
            |plan, request| plan.solve(request, inputs),
        )?;
        let error_estimate = largest(self.outputs.iter().map(estimate));
        self.statistics.error_estimate = error_estimate;
        self.statistics.accurate = error_estimate <= self.settings.flag_level();
        Ok(self.statistics)
    }

    /// The second half: writes the columns.
    pub(crate) fn write<T: Scalar>(&mut self, mut w: ColumnsMut<T>) {
        let n = self.size();
        for output in self.outputs.iter().filter(|_| n > 0) {
            let column = cast_slice_mut(w.column_mut(output.column));
            scan::write_scaled(
                self.space.kernel.vector(Slot::Result(output.column)),
                T::COMPLEX,
                output.factor,
                column,
            );
        }
    }

    /// The frame of every collective call: the ranks compare their arguments before it and their fates after it.
    fn call<A, R>(
        &mut self,
        complex: bool,
        arguments: Result<A>,
        digest: impl FnOnce(&Self, &A) -> u64,
        work: impl FnOnce(&mut Self, &A) -> Result<R>,
    ) -> Result<R> {
        self.engine.begin();
        let shared =
            arguments.as_ref().map(|arguments| if self.space.is_distributed() { digest(self, arguments) } else { 0 });
        let outcome = self.space.begin(complex, shared.map_err(|error| *error)).and_then(|()| {
            let result = work(self, &arguments?)?;
            self.space.agree(Ok(())).map(|()| result)
        });
        if outcome.is_err() && self.space.is_distributed() {
            // The ranks may have got to different places; they must start the next call alike.
            self.engine.spectrum.forget();
        }
        if outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Memory) {
            // What the call did get may be all that the host has left.
            self.space.kernel.release();
            (self.engine.dense, self.outputs) = Default::default();
        }
        let (method, steps) = (self.engine.method, self.engine.steps);
        let (matvecs, reductions) = (self.space.matvecs, self.space.reductions);
        self.statistics = Statistics { method, matvecs, steps, reductions, ..Statistics::default() };
        outcome
    }

    /// A hash of all that steers a call.
    fn digest<T: Scalar>(&self, request: &Request<T>) -> u64 {
        let mut hasher = self.settings_hasher();
        (T::COMPLEX, request.p).hash(&mut hasher);
        for values in [request.t, request.alpha.unwrap_or(request.t)] {
            cast_slice::<T, u8>(values).hash(&mut hasher);
        }
        hasher.finish()
    }

    fn settings_hasher(&self) -> DefaultHasher {
        let (settings, spectrum, mut hasher) = (&self.settings, &self.engine.spectrum, DefaultHasher::new());
        let bits = |z: C| (z.re.to_bits(), z.im.to_bits());
        (settings.tolerance.to_bits(), settings.method as u8, settings.max_vectors).hash(&mut hasher);
        settings.scaling.map(|(s, shift)| (s.to_bits(), shift.map(bits))).hash(&mut hasher);
        (self.space.max_matvecs, self.space.cost().to_bits(), self.space.operator.complex).hash(&mut hasher);
        (spectrum.bounds().map(|corners| corners.map(bits)), spectrum.announced, spectrum.knowledge as u8)
            .hash(&mut hasher);
        hasher
    }

    fn solve<T: Scalar>(&mut self, request: &Request<T>, measured: Option<&Inputs>) -> Result<()> {
        let (r, space) = (request.t.len(), &mut self.space);
        self.outputs.clear();
        if r == 0 || space.rows == 0.0 {
            return Ok(());
        }
        space.defer(memory::reserve(&mut self.outputs, r))?;
        space.reserve(0, r)?;
        let alpha = request.alpha.unwrap_or(request.t);
        self.outputs.extend((0..r).map(|i| Output::new(i, request.t[i].into(), alpha[i].into())));
        let inputs = match measured {
            Some(inputs) => inputs,
            None => &request.measure(space)?,
        };
        self.engine.solve(space, &self.settings, inputs, &mut self.outputs)?;

        for output in &self.outputs {
            if output.norm.is_nan() {
                return fail!(Internal, "internal error, please report it: column {} is NaN", output.column);
            }
            let overflows = |size: f64| !abs(output.factor.times(size).over(0)).is_finite();
            // A complex factor may turn both parts of an entry into one.
            let turned = if output.factor.value.im == 0.0 { 1.0 } else { std::f64::consts::SQRT_2 };
            if overflows(output.norm)
                && overflows(turned * scan::largest_part(space.kernel.vector(Slot::Result(output.column))))
            {
                let (column, digits) = (output.column, output.factor.times(output.norm).log() / ln(10.0));
                space.defer(fail!(
                    Overflow,
                    "column {column} of w, counting from 0, has a norm of about 1e{digits:.0}"
                ))?;
            }
        }
        Ok(())
    }

    /// The paper's scaling s and shift ξ (its Algorithm 1), for Taylor steps of degree m at the plan's tolerance.
    /// A degree of 0 is the paper's 61. Values given to [`Plan::set_scaling`] are returned as they are.
    pub fn scaling(&mut self, degree: usize) -> Result<(f64, Complex64)> {
        self.find_scaling(Ok(degree))
    }

    pub(crate) fn find_scaling(&mut self, degree: Result<usize>) -> Result<(f64, Complex64)> {
        let degree = degree.and_then(|degree| match degree {
            0 => Ok(DEFAULT_DEGREE),
            1..=MAX_DEGREE => Ok(degree),
            _ => fail!(Argument, "degree = {degree} is above the limit of {MAX_DEGREE}"),
        });
        self.call(
            self.space.operator.complex,
            degree,
            |plan, _| plan.settings_hasher().finish(),
            |plan, &m| {
                let (s, shift) = plan.settings.scaling.unwrap_or((0.0, None));
                if s > 0.0 && shift.is_some() || plan.space.rows == 0.0 {
                    return Ok((s, shift.unwrap_or_default()));
                }
                plan.engine.spectrum.prepare(&mut plan.space, ONE * f64::MAX, -1.0, plan.settings.vectors())?;
                let (centre, radius) = plan.engine.spectrum.disc(!plan.space.operator.complex);
                let (shift, radius) = shift.map_or((centre, radius), |shift| (shift, radius + abs(shift - centre)));
                // A step of norm (tol m!)^(1/m) makes the first term that is left out equal to the tolerance.
                let step = exp((ln(plan.settings.tolerance) + libm::lgamma((m + 1) as f64)) / m as f64);
                Ok((if s > 0.0 { s } else { radius / step }, shift))
            },
        )
    }
}

/// An output's estimated relative error. A result that underflows is as near to zero as a double can tell.
fn estimate(output: &Output) -> f64 {
    let size = abs(output.factor.times(output.norm * output.estimate().clamp(1.0, 1e30)).over(0));
    match output.estimate() {
        _ if output.norm > 0.0 && size == 0.0 => 0.0,
        estimate if estimate.is_nan() => f64::INFINITY,
        estimate => estimate,
    }
}
