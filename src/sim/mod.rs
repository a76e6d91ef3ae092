//! The simulator: a model of the schedule, the engines that run it, and their results.

pub(crate) mod engines;
pub(crate) mod job;
pub(crate) mod kernel;
pub(crate) mod model;
pub(crate) mod options;
pub(crate) mod results;

pub(crate) use engines::gradient::IdealQaoa;
pub use options::{Engine, SimulateOptions};
pub use results::batch::{Batch, merge_batches, run_batch};
pub use results::budget::error_budget;
pub use results::result::{BestCut, Budget, BudgetItem, Simulation};

use crate::estimate::tracker::EstimatedErrors;
use crate::schedule::Schedule;
use crate::support::error::Result;
use engines::Request;
use job::Job;
use model::{Detail, Model, build};
use results::report;

/// Above so many ions times events, adding up the coherent errors alone takes over a second.
const MOST_ION_EVENTS: usize = 4_000_000;
/// The nanoseconds to build an evolution: for each mode in each pulse, and for each pair of ions
/// there if the coupling is not uniform.
const NS_PER_MODE: f64 = 1000.0;
const NS_PER_MODE_AND_PAIR: f64 = 2.0;
/// The same for each pair of tones in a spectrum, and for each ion in each step.
const NS_PER_TONE_PAIR: f64 = 250.0;
const NS_PER_ION_STEP: f64 = 30.0;

/// Predicts the outcome of a schedule from its events alone.
///
/// The same schedule and options give the same result at any number of threads.
///
/// # Errors
/// If the schedule is inconsistent; if the engine cannot model it or give what is asked for, in
/// which case the help names one that can; if the run would not fit in memory; or if the monitor
/// stops it.
pub fn simulate(schedule: &Schedule, options: &SimulateOptions) -> Result<Simulation> {
    let job = Job::new(schedule, options)?;
    report::finish(&job, job.run()?, options)
}

/// The model of the default engine, with the coherent errors always estimated.
fn cheap_model(schedule: &Schedule) -> Model {
    let model = Model::of_spins(&schedule.device, &schedule.device.noise);
    Model { detail: Some(Detail::Estimated), ..model }
}

/// `Σc/2 − ⟨Σ c ZZ + Σ h Z⟩/2` of a consistent schedule, which is the expected cut if there are no
/// fields. It uses the cheapest engine that can simulate the schedule, and estimates the coherent
/// errors and the motion. `samples` counts trajectories or histories, if any are needed.
pub(crate) fn expected_cut(schedule: &Schedule, samples: usize, seed: u64) -> Result<f64> {
    let request = Request { samples: Some(samples.max(2)), seed, ..Request::default() };
    Ok(Job::plan(schedule, cheap_model(schedule), Engine::Auto, request)?.run()?.cut.mean)
}

fn is_too_long_to_estimate(schedule: &Schedule) -> bool {
    schedule.ions.len().saturating_mul(schedule.events.len()) > MOST_ION_EVENTS
}

/// The errors that the default engine estimates for the events of a consistent schedule, where a
/// block starts from |+…+⟩. `None` if that would be slow, or if the simulator refuses the schedule.
pub(crate) fn estimated_errors(schedule: &Schedule) -> Option<EstimatedErrors> {
    let from_plus = !schedule.program.is_measured();
    let mut model = Model { from_plus, ..cheap_model(schedule) };
    // A shift of the modes also changes the angles, so the forecast counts its whole effect.
    model.noise.mode_error_hz = 0.0;
    if !model.modes.uses_formulas() && model.coherent_errors(&schedule.device).is_empty() {
        return Some(EstimatedErrors::default());
    }
    if is_too_long_to_estimate(schedule) {
        return None;
    }
    Some(build::evolution(schedule, &model, Detail::Estimated).ok()?.estimated)
}

/// Like [`estimated_work`], but also `None` if working it out would be slow.
pub(crate) fn quickly_estimated_work(schedule: &Schedule, samples: usize) -> Option<f64> {
    if !schedule.device.is_spin_only() && is_too_long_to_estimate(schedule) {
        return None;
    }
    estimated_work(schedule, samples)
}

/// Roughly the nanoseconds that [`expected_cut`] takes on one core; `None` if no engine fits.
pub(crate) fn estimated_work(schedule: &Schedule, samples: usize) -> Option<f64> {
    let evolution = build::evolution(schedule, &cheap_model(schedule), Detail::Estimated).ok()?;
    let request = Request { samples: Some(samples.max(2)), ..Request::default() };
    let plan = Engine::Auto.plan(&evolution, &request).ok()?;
    let (ions, coupling) = (evolution.ions as f64, &schedule.device.coupling);
    let pairs = if coupling.is_uniform() { 0.0 } else { ions * ions };
    let pulse = (NS_PER_MODE + NS_PER_MODE_AND_PAIR * pairs) * coupling.modes.len() as f64;
    let pulses =
        pulse * schedule.pulse_count() as f64 + NS_PER_TONE_PAIR * schedule.tone_pairs() as f64;
    Some(plan.total_work() + NS_PER_ION_STEP * ions * evolution.steps.len() as f64 + pulses)
}
