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

use crate::schedule::Schedule;
use crate::support::error::Result;
use engines::choice;
use engines::request::Request;
use job::Job;
use model::build;
use model::errors::{Detail, Model};
use results::report;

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

/// The device's noise as the default engine counts it, with coherent errors by their estimate.
fn cheap_model(schedule: &Schedule) -> Model {
    let (model, _) = Model::new(&schedule.device, &schedule.device.noise, Engine::Auto);
    Model { detail: Some(Detail::Estimated), ..model }
}

/// `Σc/2 − ⟨Σ c ZZ + Σ h Z⟩/2` of a consistent schedule, which without fields is the expected cut,
/// by the cheapest engine that is right. The systematic errors count by their estimate, and so do
/// the modes under `physics: full`. `samples` counts trajectories or histories, if any are needed.
pub(crate) fn expected_cut(schedule: &Schedule, samples: usize, seed: u64) -> Result<f64> {
    let request = Request { samples: Some(samples.max(2)), seed, ..Request::default() };
    Ok(Job::plan(schedule, cheap_model(schedule), Engine::Auto, request)?.run()?.cut.mean)
}

/// Above so many ions times events, adding up the systematic errors alone takes over a second.
const MOST_ION_EVENTS: usize = 4_000_000;

/// [`estimated_work`] for a search: also `None` if even the estimate would be slow.
pub(crate) fn quickly_estimated_work(schedule: &Schedule, samples: usize) -> Option<f64> {
    let ion_events = schedule.ions.len().saturating_mul(schedule.events.len());
    if !schedule.device.is_spin_only() && ion_events > MOST_ION_EVENTS {
        return None;
    }
    estimated_work(schedule, samples)
}

/// Roughly the nanoseconds that [`expected_cut`] takes on one core; `None` if no engine fits.
pub(crate) fn estimated_work(schedule: &Schedule, samples: usize) -> Option<f64> {
    let (evolution, _) =
        build::evolution(schedule, &cheap_model(schedule), Detail::Estimated).ok()?;
    let request = Request { samples: Some(samples.max(2)), ..Request::default() };
    let (_, cost) = choice::cheapest(&evolution, &request).ok()?;
    let (ions, coupling) = (evolution.ions as f64, &schedule.device.coupling);
    let pairs = if coupling.is_uniform() { 0.0 } else { ions * ions };
    let pulse = (1000.0 + 2.0 * pairs) * coupling.modes.len() as f64;
    // The closed form of a pulse's angles takes time in the square of its number of tones.
    let tones: usize = schedule.spectra.iter().map(|tones| tones.len().pow(2)).sum();
    let pulses = pulse * schedule.pulse_count() as f64 + 250.0 * tones as f64;
    Some(cost.work + 30.0 * ions * evolution.steps.len() as f64 + pulses)
}
