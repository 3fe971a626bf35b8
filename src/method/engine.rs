//! Computes each trajectory of a call: surveys the spectrum, runs a method, and judges the result. When a method
//! fails, the next best takes over, with Taylor as the last.

use super::choice::Costs;
use super::dense::{self, Dense};
use super::inputs::Inputs;
use super::krylov::{Krylov, Rival};
use super::march::{Ending, MAX_TARGETS, SCRATCH, STATE, Target, too_much_work};
use super::outputs::{Output, Weighting};
use super::series::{self, Series};
use super::survey::{Question, Survey};
use super::{Method, Settings};
use crate::Result;
use crate::kernel::{Slot, memory, scan};
use crate::scalar::{C, UNIT, Wide, ZERO, abs, relative};
use crate::space::Space;
use crate::spectrum::Spectrum;

/// Up to this ‖tA‖ one unshifted Taylor step is as cheap as any, and the shape of the spectrum is not needed. A
/// loose tolerance allows the cancellation of a longer one.
const MILD: [f64; 2] = [1.2, 3.0];
const LOOSE: f64 = 1e-11;
/// Beyond this ‖tA‖ the squares in a survey could overflow.
const MAX_REACH: f64 = 1e100;
/// Surveys that are kept: a scheme's few different t.
const KEPT_SURVEYS: usize = 8;
/// Above this ‖tA‖ a run is long enough to spend a matvec on seeing that the operator has not changed.
const LONG_RUN: f64 = 2000.0;
/// Krylov needs no probe, but above this ‖tA‖ one tells whether A is badly scaled, or the work hopeless.
const KRYLOV_MILD: f64 = 1e4;
/// From this tolerance on it could stop before it has met a growing mode, so it takes the probe of the series.
const KRYLOV_LOOSE: f64 = 1e-6;
/// A vector that t A magnifies by less than this part of its spectral radius sees little of the spectrum.
const SMOOTH: f64 = 0.03;
/// A method's estimate may be this many times u‖tA‖, the error of conditioning alone, before Taylor is preferred.
const NATURAL_LOSS: f64 = 10.0;
/// Rounding errors may be this many times their estimate.
const ROUNDING_MARGIN: f64 = 5.0;
/// To better a doubtful result, Taylor may take this many times the matvecs spent so far, or else this much work in
/// copied doubles, which is some seconds.
const SECOND_OPINION: (f64, f64) = (30.0, 1e10);

pub struct Engine {
    pub spectrum: Spectrum,
    pub dense: Dense,
    pub(super) series: Series,
    pub(super) krylov: Krylov,
    /// Whether the workspace holds a Krylov basis, and whether this call has probed.
    pub(super) has_basis: bool,
    probed: bool,
    pub(super) targets: Vec<Target>,
    surveys: [Option<(Question, Survey)>; KEPT_SURVEYS],
    surveyed: usize,
    /// The spectrum's version and the transient growth for which a second run found nothing amiss.
    pub(super) cleared: Option<(u64, f64)>,
    /// Of the current call: the method of the trajectory with most work, that work, and the steps of all.
    pub method: Method,
    most_work: u64,
    pub steps: u64,
    /// The steps of the latest march.
    pub(super) last_steps: u64,
}

/// One trajectory of a call.
pub(super) struct Task<'a> {
    pub inputs: &'a Inputs<'a>,
    pub settings: &'a Settings,
    pub weighting: Weighting,
    pub t: C,
    pub alpha: Wide,
    pub progress: (f64, f64),
    /// A result slot that no output uses.
    pub spare: usize,
}

impl Task<'_> {
    /// Whether an output is safely within the tolerance, or as accurate as ‖tA‖ = reach allows and not to be flagged.
    pub fn is_natural(&self, output: &Output, reach: f64) -> bool {
        output.truncation + ROUNDING_MARGIN * output.rounding <= self.settings.tolerance
            || output.estimate() <= (NATURAL_LOSS * UNIT * reach.max(4.0)).min(self.settings.flag_level())
    }
}

/// How a method has done.
pub(super) enum Verdict {
    Sound,
    /// The outputs are formed, but Taylor might do better.
    Doubtful,
    Unfinished(Ending),
}

impl Engine {
    pub fn new() -> Result<Self> {
        Ok(Self {
            spectrum: Spectrum::new()?,
            dense: Dense::default(),
            series: Series::new()?,
            krylov: Krylov::new()?,
            targets: memory::with_capacity(MAX_TARGETS)?,
            surveys: [None; KEPT_SURVEYS],
            surveyed: 0,
            cleared: None,
            has_basis: false,
            probed: false,
            method: Method::Auto,
            most_work: 0,
            steps: 0,
            last_steps: 0,
        })
    }

    /// Starts a call.
    pub fn begin(&mut self) {
        (self.method, self.most_work, self.steps, self.probed) = (Method::Auto, 0, 0, false);
        (self.spectrum.confirmed, self.dense.confirmed) = (false, false);
    }

    /// Forms every output in its result slot, and reorders `outputs`.
    pub fn solve(
        &mut self,
        space: &mut Space,
        settings: &Settings,
        inputs: &Inputs,
        outputs: &mut [Output],
    ) -> Result<()> {
        let (weighting, spare) = (Weighting::of(inputs), outputs.len());
        weighting.sort(outputs);
        let mut rest = outputs;
        while !rest.is_empty() {
            let (before, trajectory) = weighting.split_last(rest);
            let last = trajectory[trajectory.len() - 1];
            let progress = (
                (spare - before.len() - trajectory.len()) as f64 / spare as f64,
                trajectory.len() as f64 / spare as f64,
            );
            let task = Task { inputs, settings, weighting, t: last.t, alpha: weighting.alpha(&last), progress, spare };
            let nothing = inputs.p == 0 && inputs.columns()[0].norm == 0.0;
            let start = space.matvecs;
            let method = if last.t == ZERO || nothing {
                without_operator(space, inputs, trajectory)?
            } else {
                self.trajectory(space, &task, trajectory)?
            };
            if space.matvecs - start >= self.most_work {
                (self.method, self.most_work) = (method, space.matvecs - start);
            }
            rest = before;
        }
        Ok(())
    }

    fn trajectory(&mut self, space: &mut Space, task: &Task, outputs: &mut [Output]) -> Result<Method> {
        let asked = match task.settings.method {
            Method::Auto if task.settings.scaling.is_some() => Method::Taylor,
            method => method,
        };
        let mut failed = [false; Method::ALL.len()];
        loop {
            let wanted = if failed[asked as usize] { Method::Taylor } else { asked };
            let survey = if wanted == Method::Dense { Survey::default() } else { self.survey(space, task, wanted)? };
            let (method, rival) = match wanted {
                Method::Auto => self.choose(space, task, &survey, outputs, &failed)?,
                _ => (wanted, None),
            };
            let verdict = match method {
                Method::Dense => self.by_matrices(space, task, outputs)?,
                _ => self.by_steps(space, task, method, &survey, rival, outputs)?,
            };
            match verdict {
                Verdict::Unfinished(Ending::Misinformed) => continue,
                Verdict::Unfinished(_) if method == Method::Taylor => return too_much_work(space, 1.0 / UNIT),
                Verdict::Unfinished(_) if !task.settings.hand_over => {
                    return fail!(WorkLimit, "the method gave up, and no other may take over");
                }
                Verdict::Doubtful if !task.settings.hand_over => return Ok(method),
                Verdict::Unfinished(_) => {}
                Verdict::Doubtful if method != Method::Taylor && self.can_afford_taylor(space, task)? => {}
                Verdict::Sound | Verdict::Doubtful => return Ok(method),
            }
            failed[method as usize] = true;
        }
    }

    /// A doubtful result is better than none, so it is given up only if Taylor is within reach.
    fn can_afford_taylor(&mut self, space: &mut Space, task: &Task) -> Result<bool> {
        match self.survey(space, task, Method::Taylor) {
            Err(error) if error.kind() == crate::ErrorKind::WorkLimit => Ok(false),
            survey => {
                let survey = survey?;
                let (matvecs, cost) =
                    (survey.taylor.matvecs, self.costs(space, task, &survey, 1).series(&survey.taylor));
                let modest = matvecs <= SECOND_OPINION.0 * space.matvecs as f64 || cost <= SECOND_OPINION.1;
                Ok(modest && matvecs <= space.products_left() / 10.0)
            }
        }
    }

    pub(super) fn costs<'a, 's>(
        &'a self,
        space: &'a Space<'s>,
        task: &'a Task,
        survey: &'a Survey,
        outputs: usize,
    ) -> Costs<'a, 's> {
        Costs { space, spectrum: &self.spectrum, settings: task.settings, survey, p: task.inputs.p, outputs }
    }

    /// AUTO's next method, and for Krylov the series that it must beat.
    fn choose(
        &mut self,
        space: &mut Space,
        task: &Task,
        survey: &Survey,
        outputs: &[Output],
        failed: &[bool],
    ) -> Result<(Method, Option<Rival>)> {
        if self.costs(space, task, survey, outputs.len()).hangs_on_density() {
            space.operator.density = Some(density(space)?);
        }
        let costs = self.costs(space, task, survey, outputs.len());
        let (method, rival) = (costs.cheapest(failed), costs.rival());
        // The model knows the operator but not the vectors: smooth ones spare Krylov, and only Krylov, most of the
        // spectrum. A call that has not probed must not be the first to allocate a basis.
        let open = method != Method::Krylov && method != Method::Dense && !failed[Method::Krylov as usize];
        if open && (self.has_basis || self.probed) && costs.is_worth_a_trial() && is_smooth(space, task, survey)? {
            return Ok((Method::Krylov, Some(Rival { trial: true, ..rival })));
        }
        Ok((method, Some(rival)))
    }

    /// Probes as far as `method` needs, and surveys the trajectory.
    fn survey(&mut self, space: &mut Space, task: &Task, method: Method) -> Result<Survey> {
        let settings = task.settings;
        let scaling = settings.scaling.filter(|_| method == Method::Taylor);
        let mild = match (method, scaling) {
            (Method::Krylov, _) if settings.tolerance < KRYLOV_LOOSE => KRYLOV_MILD,
            (_, Some((_, Some(_)))) => f64::INFINITY,
            _ => MILD[usize::from(settings.tolerance >= LOOSE)],
        };
        // Nor may a stale estimate get a call refused: Taylor takes well under 50 matvecs for each unit of ‖tA‖.
        let long = LONG_RUN.min(space.products_left() / 50.0);
        self.spectrum.announced |= !self.spectrum.confirmed && self.spectrum.reach(task.t) > long;
        self.probed |= self.spectrum.prepare(space, task.t, mild, settings.vectors())?;
        let reach = self.spectrum.reach(task.t);
        if reach > MAX_REACH {
            return fail!(WorkLimit, "the norm of t A, about {reach:.0e}, is beyond any limit of work");
        }
        let question = Question {
            t: task.t,
            forced: task.inputs.p > 0,
            real: !space.kernel.is_complex(),
            tolerance: settings.tolerance.max(self.spectrum.noise),
            method,
            scaling,
            version: self.spectrum.version,
        };
        if let Some((_, survey)) = self.surveys.iter().flatten().find(|(asked, _)| *asked == question) {
            return Ok(*survey);
        }
        self.surveyed += 1;
        Ok(self.surveys[self.surveyed % KEPT_SURVEYS].insert((question, Survey::new(&self.spectrum, &question))).1)
    }

    /// Forms the outputs by the dense method.
    fn by_matrices(&mut self, space: &mut Space, task: &Task, outputs: &mut [Output]) -> Result<Verdict> {
        let (n, settings) = (space.operator.n, task.settings);
        if space.is_distributed() {
            return fail!(Argument, "the dense method cannot run on a distributed plan");
        } else if n > dense::MAX_SIZE {
            return fail!(Argument, "the dense method takes n up to {}, and n = {n}", dense::MAX_SIZE);
        } else if let Some(limit) = settings.max_vectors.filter(|&limit| limit < dense::vectors(n, task.inputs.p)) {
            let needed = dense::vectors(n, task.inputs.p);
            return fail!(Argument, "the dense method needs room for {needed} vectors, and max_vectors = {limit}");
        }
        let mut sound = true;
        for output in outputs {
            let Some(reach) = self.dense.solve(space, task.inputs, output, settings.max_vectors)? else {
                return Ok(Verdict::Unfinished(Ending::Stalled));
            };
            sound &= task.is_natural(output, reach);
            self.steps += 1;
        }
        Ok(if sound { Verdict::Sound } else { Verdict::Doubtful })
    }
}

/// The nonzero entries in the middle column of an operator that is not distributed. Takes one matvec.
fn density(space: &mut Space) -> Result<f64> {
    let y = Slot::Work(SCRATCH);
    space.reserve(series::VECTORS, 0)?;
    let (complex, x) = (space.kernel.is_complex(), space.kernel.vector(STATE));
    x.fill(0.0);
    x[(x.len() / 2) & !1] = 1.0;
    space.product(STATE, y)?.square(y).run();
    space.check_product(y)?;
    space.reduce()?;
    Ok(scan::count_nonzero(space.kernel.vector(y), complex) as f64)
}

/// Whether the inputs lie mostly in the slow part of the spectrum. Takes one matvec.
fn is_smooth(space: &mut Space, task: &Task, survey: &Survey) -> Result<bool> {
    let y = Slot::Work(SCRATCH);
    space.reserve(series::VECTORS, 0)?;
    let (norm, ..) = sum_at_zero(space, task.inputs, task.alpha, STATE)?;
    space.product(STATE, y)?.set(y).add(task.t, y).square(y).run();
    space.check_product(y)?;
    Ok(space.reduce()?[0].sqrt() < SMOOTH * survey.radius * norm)
}

/// Puts Σ_j α^j v_j / j! in a slot. Returns the slot's norm, the sum of its terms' norms, and its factor.
fn sum_at_zero(space: &mut Space, inputs: &Inputs, alpha: Wide, slot: Slot) -> Result<(f64, f64, Wide)> {
    let terms = inputs.weights(alpha).enumerate().scan(1.0, |factorial, (j, weight)| {
        *factorial *= j.max(1) as f64;
        Some(weight.times(1.0 / *factorial))
    });
    let exponent = terms.clone().filter_map(Wide::magnitude).max().unwrap_or(0);
    let (mut pass, mut mass) = (space.pass(), 0.0);
    pass.set(slot);
    for (column, term) in inputs.columns().iter().zip(terms) {
        column.add_to(&mut pass, term.over(exponent));
        mass += abs(term.over(exponent)) * column.norm;
    }
    pass.square(slot).run();
    Ok((space.reduce()?[0].sqrt(), mass, Wide::new(1.0, exponent)))
}

/// For t = 0, or vectors that are all zero.
fn without_operator(space: &mut Space, inputs: &Inputs, outputs: &mut [Output]) -> Result<Method> {
    for output in outputs {
        let (norm, mass, factor) = sum_at_zero(space, inputs, Wide::new(output.alpha, 0), Slot::Result(output.column))?;
        (output.factor, output.norm, output.rounding) = (factor, norm, relative(UNIT * mass, norm));
    }
    Ok(Method::Taylor)
}
