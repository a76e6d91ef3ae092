//! A schedule and options, resolved into one run of one engine.

use super::engines::{Plan, Prediction, Request, statevector};
use super::model::{Detail, Evolution, Model, Modes, build};
use super::options::{Engine, SimulateOptions};
use crate::device::Noise;
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};

/// Under `auto`, coherent errors are simulated exactly if that takes at most so many nanoseconds.
const EXACT_WORK_OF_AUTO: f64 = 3e9;
/// The same limit for an engine that the user has named.
const EXACT_WORK_OF_NAMED: f64 = 3e10;

pub(crate) struct Job<'a> {
    pub evolution: Evolution<'a>,
    pub request: Request,
    /// The model, with the detail that was chosen.
    pub model: Model,
    /// The engine that is reported: the one that was named, or the choice of `auto`.
    pub engine: Engine,
    plan: Plan,
}

impl<'a> Job<'a> {
    pub fn new(schedule: &'a Schedule, options: &SimulateOptions) -> Result<Self> {
        let model = model_for(schedule, options)?;
        let request = Request::full(options, schedule.ions.len());
        let mut job = Self::plan(schedule, model, options.engine, request)?;
        if !schedule.program.is_measured() && !options.from_plus {
            let note =
                "a block leaves |0…0⟩ as it is; option `from_plus` shows what it does to |+…+⟩";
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
        let (detail, evolution) = match model.detail.or(engine.simulator().detail()) {
            Some(detail) => (detail, build::evolution(schedule, &model, detail)?),
            None => match exact_if_cheap(schedule, &model, engine, &request)? {
                Some(exact) => (Detail::Exact, exact),
                None => (Detail::Estimated, build::evolution(schedule, &model, Detail::Estimated)?),
            },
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
        Ok(Self { evolution, request, model, engine, plan })
    }

    pub fn run(&self) -> Result<Prediction> {
        (self.plan.run)(&self.evolution, &self.request)
    }

    /// The notes on everything that this prediction leaves out or approximates.
    pub fn notes(&self, prediction: &Prediction) -> Vec<String> {
        [&self.model.notes[..], &self.evolution.notes, &prediction.notes].concat()
    }
}

/// Checks the schedule and the options, and returns the model that they ask for.
pub(crate) fn model_for(schedule: &Schedule, options: &SimulateOptions) -> Result<Model> {
    schedule.ensure_consistent()?;
    options.check()?;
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

/// The evolution with every coherent error as a step, unless that is too slow. The choice ignores
/// the number of samples, so that batches of any size agree with a single run.
fn exact_if_cheap<'a>(
    schedule: &'a Schedule,
    model: &Model,
    engine: Engine,
    request: &Request,
) -> Result<Option<Evolution<'a>>> {
    if model.coherent_errors(&schedule.device).is_empty() {
        return build::evolution(schedule, model, Detail::Exact).map(Some);
    }
    if schedule.ions.len() > statevector::MAX_IONS {
        return Ok(None);
    }
    let exact = build::evolution(schedule, model, Detail::Exact)?;
    let means_trajectory = engine == Engine::Auto && request.expects_trajectories(&exact);
    let engine = if means_trajectory { Engine::Trajectory } else { engine };
    let limit = if engine == Engine::Auto { EXACT_WORK_OF_AUTO } else { EXACT_WORK_OF_NAMED };
    let plan = engine.plan(&exact, &Request { samples: None, ..request.clone() });
    Ok(plan.is_ok_and(|plan| plan.total_work() <= limit).then_some(exact))
}
