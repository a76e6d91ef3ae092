//! A schedule and options, resolved into one run of one engine.

use super::engines::prediction::Prediction;
use super::engines::request::Request;
use super::engines::{analytic, choice, laser, lindblad, statevector, trajectory};
use super::model::build;
use super::model::errors::{Detail, Model};
use super::model::evolution::Evolution;
use super::options::{Engine, SimulateOptions};
use crate::program::ProgramKind;
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};

/// Coherent errors are played exactly while that takes at most so many nanoseconds: under `auto`,
/// and under an engine that is named.
const EXACT_WORK: [f64; 2] = [3e9, 3e10];

pub(crate) struct Job<'a> {
    pub evolution: Evolution<'a>,
    pub request: Request,
    /// With the detail that was chosen.
    pub model: Model,
    /// The engine that is named, and the one that does the work.
    pub engine: Engine,
    worker: Engine,
    pub notes: Vec<String>,
}

impl<'a> Job<'a> {
    pub fn new(schedule: &'a Schedule, options: &SimulateOptions) -> Result<Self> {
        let (model, notes) = Model::asked(schedule, options)?;
        let request = Request::full(options, schedule.ions.len());
        let mut job = Self::plan(schedule, model, options.engine, request)?;
        job.notes.splice(..0, notes);
        if schedule.program.kind == ProgramKind::Block && !options.from_plus {
            let note =
                "a block leaves |0…0⟩ as it is; option `from_plus` shows what it does to |+…+⟩";
            job.notes.push(note.into());
        }
        Ok(job)
    }

    pub fn plan(
        schedule: &'a Schedule,
        model: Model,
        engine: Engine,
        request: Request,
    ) -> Result<Self> {
        let (detail, (evolution, notes)) = match model.detail {
            Some(detail) => (detail, build::evolution(schedule, &model, detail)?),
            None => match exact_if_cheap(schedule, &model, engine, &request)? {
                Some(exact) => (Detail::Exact, exact),
                None => (Detail::Estimated, build::evolution(schedule, &model, Detail::Estimated)?),
            },
        };
        let worker = worker(engine, &evolution, &request).map_err(|reason| {
            let (spins, _) = Model::new(&schedule.device, &model.noise, Engine::Auto);
            let other = || -> Result<_> {
                choice::cheapest(
                    &build::evolution(schedule, &spins, Detail::Estimated)?.0,
                    &request,
                )
            };
            match engine {
                Engine::Auto | Engine::Laser => reason,
                _ => reason.with_help(match other() {
                    Ok((other, _)) if engine == Engine::Motion => {
                        format!("option `engine={other}` can simulate the spins alone")
                    }
                    Ok((other, _)) => format!("option `engine={other}` can simulate this schedule"),
                    Err(none) => none.message().to_owned(),
                }),
            }
        })?;
        choice::ensure_room(worker, &evolution, &request)?;
        let engine = if engine == Engine::Auto { worker } else { engine };
        Ok(Self {
            evolution,
            request,
            model: Model { detail: Some(detail), ..model },
            engine,
            worker,
            notes,
        })
    }

    pub fn run(&self) -> Result<Prediction> {
        run(self.worker, &self.evolution, &self.request)
    }
}

/// What the program would give on a perfect machine.
pub(crate) fn run_ideal(
    schedule: &Schedule,
    from_plus: bool,
    request: &Request,
) -> Result<Prediction> {
    let evolution = Evolution::ideal(schedule, from_plus)?;
    let (worker, _) = choice::cheapest(&evolution, request)?;
    choice::ensure_room(worker, &evolution, request)?;
    run(worker, &evolution, request)
}

fn run(worker: Engine, evolution: &Evolution, request: &Request) -> Result<Prediction> {
    let run = match worker {
        Engine::Statevector => statevector::run,
        Engine::Lindblad => lindblad::run,
        Engine::Trajectory => trajectory::run,
        Engine::Laser => laser::run,
        _ => analytic::run,
    };
    run(evolution, request)
}

/// The engine that does the work, or why there is none.
fn worker(engine: Engine, evolution: &Evolution, request: &Request) -> Result<Engine, Error> {
    match engine {
        Engine::Auto => Ok(choice::cheapest(evolution, request)?.0),
        Engine::Laser => laser::ensure_able(evolution).map(|()| engine),
        Engine::Motion if !evolution.drifts() => choice::under_motion(evolution, request),
        _ => choice::cost(engine, evolution, request).map(|_| engine),
    }
}

/// The evolution with every coherent error in it, unless that is too slow. The number of samples
/// has no say in it, so that batches agree with one run.
fn exact_if_cheap<'a>(
    schedule: &'a Schedule,
    model: &Model,
    engine: Engine,
    request: &Request,
) -> Result<Option<(Evolution<'a>, Vec<String>)>> {
    if engine == Engine::Laser || build::coherent_errors(schedule, model).is_empty() {
        return build::evolution(schedule, model, Detail::Exact).map(Some);
    }
    if engine == Engine::Analytic || schedule.ions.len() > statevector::MAX_IONS {
        return Ok(None);
    }
    let (exact, notes) = build::evolution(schedule, model, Detail::Exact)?;
    let engine = if engine == Engine::Auto && request.expects_trajectories(exact.dissipates) {
        Engine::Trajectory
    } else {
        engine
    };
    let request = Request { samples: None, ..request.clone() };
    let cost = worker(engine, &exact, &request).and_then(|it| choice::cost(it, &exact, &request));
    let is_cheap =
        cost.is_ok_and(|cost| cost.work <= EXACT_WORK[usize::from(engine != Engine::Auto)]);
    Ok(is_cheap.then_some((exact, notes)))
}
