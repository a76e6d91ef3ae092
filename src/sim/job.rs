//! A schedule and options, resolved into one run of one engine.

use std::sync::OnceLock;

use super::engines::{MAX_TERM_ERROR, Plan, Prediction, Request, statevector};
use super::model::{Detail, Evolution, Model, Modes, build};
use super::options::{Engine, SimulateOptions};
use crate::device::Noise;
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};
use crate::support::units::significant;
use crate::verify::{self, Cause, CoherentError, Effort};

/// `auto` takes an engine that plays the coherent errors exactly if that needs at most so many nanoseconds.
const EXACT_WORK_OF_AUTO: f64 = 1e10;
/// Any engine estimates them if playing them would need more than this.
const MAX_EXACT_WORK: f64 = 3e10;
/// `auto` takes `motion`, if that is quick, in place of an engine that would estimate or leave out this
/// much infidelity from the modes.
const NOTABLE_MOTION: f64 = 0.02;

pub(crate) struct Job<'a> {
    pub evolution: Evolution<'a>,
    pub request: Request,
    /// The model, with the detail that was chosen.
    pub model: Model,
    /// The engine that is reported: the one that was named, or the choice of `auto`.
    pub engine: Engine,
    plan: Plan,
    /// Whether `auto` has chosen the engine.
    is_chosen: bool,
    pulse_errors: OnceLock<CoherentError>,
}

impl<'a> Job<'a> {
    pub fn new(schedule: &'a Schedule, options: &SimulateOptions) -> Result<Self> {
        Self::with_request(schedule, options, Request::full(options, schedule.ions.len()))
    }

    /// A job that gives the mean of each ion and of each coupled pair, and no fidelity.
    pub fn for_scoring(schedule: &'a Schedule, options: &SimulateOptions) -> Result<Self> {
        let request = Request::full(options, schedule.ions.len());
        Self::with_request(
            schedule,
            options,
            Request {
                correlations: true,
                spins: true,
                fidelity: request.needs_fidelity,
                ..request
            },
        )
    }

    fn with_request(
        schedule: &'a Schedule,
        options: &SimulateOptions,
        mut request: Request,
    ) -> Result<Self> {
        if options.std_error.is_some() && !schedule.program.has_a_graph() {
            return Err(Error::input(
                "option `std_error` is that of the cut, and this program has no graph",
            )
            .with_help("give option `trajectories`"));
        }
        let model = model_for(schedule, options)?;
        // Without a graph, the exact engines give the correlations only through the bit strings.
        if request.correlations && !schedule.program.has_a_graph() {
            let is_large =
                options.engine == Engine::Auto && schedule.ions.len() > statevector::MAX_IONS;
            request.coupled_pairs =
                is_large || matches!(options.engine, Engine::Pauli | Engine::Wigner);
            request.bit_strings |= !request.coupled_pairs;
        }
        let mut job = Self::plan(schedule, model, options.engine, request)?;
        if options.engine == Engine::Auto {
            job = job.with_exact_motion().unwrap_or(job);
        }
        if !schedule.program.is_measured() && !options.from_plus {
            let note = match schedule.program.has_a_graph() {
                true => {
                    "a block leaves |0…0⟩ as it is; option `from_plus` shows what it does to |+…+⟩"
                }
                false => {
                    "this circuit has no preparation, so it starts from |0…0⟩, or under option `from_plus` from |+…+⟩"
                }
            };
            job.evolution.notes.push(note.into());
        }
        Ok(job)
    }

    pub fn plan(
        schedule: &'a Schedule,
        mut model: Model,
        engine: Engine,
        request: Request,
    ) -> Result<Self> {
        let is_chosen = engine == Engine::Auto;
        let (engine, detail, evolution) =
            match model.detail.or(engine.simulator().detail(schedule.ions.len())) {
                Some(detail) => (engine, detail, build::evolution(schedule, &model, detail)?),
                None => choose_detail(schedule, &model, engine, &request)?,
            };
        model.detail = Some(detail);
        let plan = engine.plan(&evolution, &request).map_err(|reason| {
            match engine == Engine::Auto || reason.help().is_some() {
                true => reason,
                false => reason.with_help(suggest_engine(schedule, &model, &request)),
            }
        })?;
        plan.ensure_memory(evolution.ions)?;
        let engine = if engine == Engine::Auto { plan.engine } else { engine };
        Ok(Self {
            evolution,
            request,
            model,
            engine,
            plan,
            is_chosen,
            pulse_errors: OnceLock::new(),
        })
    }

    /// The same job under `motion`, if this one would be rough on the modes. That must be quick and exact, unless the
    /// schedule is a single pulse, such as a probe, whose open loops are what it measures.
    fn with_exact_motion(&self) -> Option<Self> {
        let (schedule, model) = (self.evolution.schedule, &self.model);
        let has_state = matches!(self.engine, Engine::Statevector | Engine::Lindblad);
        let is_one_pulse =
            schedule.pulse_count() == 1 && self.evolution.estimated.motion > NOTABLE_MOTION;
        if !(has_state || is_one_pulse) || model.modes != Modes::Estimated {
            return None;
        }
        let rough =
            self.evolution.estimated.motion + self.pulse_errors().alone[Cause::PhaseBetweenLoops];
        let traced = Model { modes: Modes::Traced, detail: None, ..model.clone() };
        let job = (rough > NOTABLE_MOTION)
            .then(|| Self::plan(schedule, traced, Engine::Motion, self.request.clone()));
        job?.ok().filter(|job| {
            let is_exact = job.plan.engine == Engine::Lindblad && job.model.detail == model.detail;
            is_one_pulse || (is_exact && job.work() <= EXACT_WORK_OF_AUTO)
        })
    }

    /// About the nanoseconds that it takes on one core.
    pub fn work(&self) -> f64 {
        self.plan.total_work()
    }

    /// The job under `auto` with the first of these numbers of samples at which it takes at most the work beside it.
    pub fn within(self, budgets: &[(usize, f64)]) -> Option<Self> {
        let fitting = |&(count, work): &(usize, f64)| {
            let request = Request { samples: Some(count), ..self.request.clone() };
            let plan = Engine::Auto.plan(&self.evolution, &request).ok()?;
            (plan.total_work() <= work).then_some((request, plan))
        };
        let (request, plan) = budgets.iter().find_map(fitting)?;
        Some(Self { engine: plan.engine, request, plan, ..self })
    }

    /// Everything that the pulses do wrong on the nominal device, whether or not the engine models it.
    pub fn pulse_errors(&self) -> &CoherentError {
        let schedule = self.evolution.schedule;
        self.pulse_errors.get_or_init(|| verify::coherent_error(schedule, Effort::ClassicalSpins))
    }

    /// Saves working those out again.
    pub fn knowing(self, pulse_errors: &CoherentError) -> Self {
        Self { pulse_errors: pulse_errors.clone().into(), ..self }
    }

    pub fn run(&self) -> Result<Prediction> {
        self.accepted((self.plan.run)(&self.evolution, &self.request)?)
    }

    /// Refuses a prediction that is too rough, unless the user has named the engine.
    pub fn accepted(&self, prediction: Prediction) -> Result<Prediction> {
        if self.is_chosen && prediction.term_error > MAX_TERM_ERROR {
            let (engine, error) = (self.engine, significant(prediction.term_error, 2));
            let message = format!(
                "no engine can simulate this schedule well: {} ions are too many for the exact ones, and under `{engine}` a correlation may be off by {error}",
                self.evolution.ions
            );
            return Err(Error::limit(message).with_help("option `engine=pauli` or option `engine=wigner` gives a rough result with its error"));
        }
        Ok(prediction)
    }

    /// The notes on everything that this prediction leaves out or approximates.
    pub fn notes(&self, prediction: &Prediction) -> Vec<String> {
        let mut notes = [&self.model.notes[..], &self.evolution.notes, &prediction.notes].concat();
        let Self { engine, plan, .. } = self;
        notes.extend(
            (plan.engine != *engine && plan.engine != Engine::Lindblad).then(|| {
                format!("under `{engine}`, the spins were simulated by `{}`", plan.engine)
            }),
        );
        notes
    }
}

/// Checks the schedule and the options, and returns the model that they ask for.
pub(crate) fn model_for(schedule: &Schedule, options: &SimulateOptions) -> Result<Model> {
    schedule.ensure_consistent()?;
    options.check()?;
    if options.budget && !schedule.program.has_a_graph() {
        return Err(Error::unsupported(
            "option `budget` shows what each error costs the cut, and this program has no graph",
        )
        .with_help(
            "option `set` switches one source of noise off, and the fidelity shows what it cost",
        ));
    }
    if options.from_plus && schedule.program.is_measured() {
        return Err(Error::input("only a block can start from |+…+⟩: this program prepares it"));
    }
    let (device, no_noise) = (&schedule.device, Noise::default());
    let noise = if options.noiseless { &no_noise } else { &device.noise };
    let mut model = options.engine.simulator().model(device, noise);
    let is_calibrated_warm = device.has_carrier() && device.noise.mean_phonons > 0.0;
    if options.noiseless && model.modes == Modes::Integrated && is_calibrated_warm {
        let note = "the modes are cold, which makes the force stronger than at the \
                    noise.mean_phonons that the pulses allow for";
        model.notes.push(note.into());
    }
    Ok(Model { from_plus: options.from_plus, ..model })
}

/// The help for a refusal: the engine that `auto` would take, or why there is none.
fn suggest_engine(schedule: &Schedule, model: &Model, request: &Request) -> String {
    let spins = Model::of_spins(&schedule.device, &model.noise);
    let evolution = build::evolution(schedule, &spins, Detail::Estimated);
    let what = if model.modes.are_simulated() { "the spins alone" } else { "this schedule" };
    match evolution.and_then(|evolution| Engine::Auto.plan(&evolution, request)) {
        Ok(plan) => format!("option `engine={}` can simulate {what}", plan.engine),
        Err(reason) => reason.message().to_owned(),
    }
}

/// Decides whether the coherent errors are played or estimated. Under `auto` it also chooses the engine,
/// such that naming that engine gives the same result. The choice ignores the number of samples, so that
/// batches of any size agree with a single run.
fn choose_detail<'a>(
    schedule: &'a Schedule,
    model: &Model,
    engine: Engine,
    request: &Request,
) -> Result<(Engine, Detail, Evolution<'a>)> {
    let build = |detail| build::evolution(schedule, model, detail);
    if model.coherent_errors(&schedule.device).is_empty() {
        return Ok((engine, Detail::Exact, build(Detail::Exact)?));
    }
    if schedule.ions.len() > statevector::MAX_IONS {
        return Ok((engine, Detail::Estimated, build(Detail::Estimated)?));
    }
    let (exact, usual) = (build(Detail::Exact)?, Request { samples: None, ..request.clone() });
    let means_trajectory = engine == Engine::Auto && request.expects_trajectories(&exact);
    let means_trajectory = means_trajectory && Engine::Trajectory.plan(&exact, &usual).is_ok();
    let engine = if means_trajectory { Engine::Trajectory } else { engine };
    let exact_plan = |engine: Engine| {
        let plan = engine
            .plan(&exact, &usual)
            .ok()
            .filter(|_| engine.simulator().detail(exact.ions).is_none());
        plan.filter(|plan| plan.total_work() <= MAX_EXACT_WORK)
    };
    if engine != Engine::Auto {
        return Ok(match exact_plan(engine) {
            Some(_) => (engine, Detail::Exact, exact),
            None => (engine, Detail::Estimated, build(Detail::Estimated)?),
        });
    }
    let candidates = Engine::candidates(&exact, request);
    let quick = candidates.iter().filter_map(|&engine| exact_plan(engine));
    let quick = quick.filter(|plan| plan.total_work() <= EXACT_WORK_OF_AUTO);
    if let Some(plan) = Plan::cheapest(quick, request) {
        return Ok((plan.engine, Detail::Exact, exact));
    }
    let estimated = build(Detail::Estimated)?;
    let as_named =
        |&engine: &Engine| exact_plan(engine).or_else(|| engine.plan(&estimated, request).ok());
    Ok(match Plan::cheapest(candidates.iter().filter_map(as_named), request) {
        Some(plan) if exact_plan(plan.engine).is_some() => (plan.engine, Detail::Exact, exact),
        plan => (plan.map_or(Engine::Auto, |plan| plan.engine), Detail::Estimated, estimated),
    })
}
