//! Simulators that read only the schedule, and the scoring of measured counts.
//!
//! [`simulate`] is the front door. [`error_budget`] says what each source of error costs,
//! [`run_batch`] and [`merge_batches`] split trajectories among processes, and [`score`] sets
//! measured counts beside the prediction.

mod analytic;
mod angles;
mod batch;
mod budget;
mod channel;
mod choice;
mod couplings;
mod evolution;
mod job;
mod jumps;
mod kernel;
mod laser;
mod lindblad;
mod motion;
mod options;
mod outcomes;
mod prediction;
mod register;
mod report;
mod request;
mod result;
mod sampling;
mod score;
mod statevector;
mod trajectory;
mod turn;

pub use batch::{Batch, merge_batches, run_batch};
pub use budget::error_budget;
pub use options::{Engine, SimulateOptions};
pub use result::{BestCut, Budget, BudgetItem, Simulation};
pub use score::{BitOrder, Comparison, Counts, Score, score};

use crate::schedule::Schedule;
use crate::support::error::Result;
use evolution::Evolution;
use job::{Job, spin_only};
use request::Request;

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

/// The expected cut alone of a consistent schedule, by the cheapest engine that is right, without
/// the motion keys. `samples` counts trajectories or histories, if any are needed.
pub(crate) fn expected_cut(schedule: &Schedule, samples: usize, seed: u64) -> Result<f64> {
    let evolution = Evolution::new(schedule, spin_only(&schedule.device.noise), false)?;
    let request = Request { samples: Some(samples.max(2)), seed, ..Request::default() };
    Ok(Job::of(evolution, Engine::Auto, request)?.run()?.cut.mean)
}

/// Roughly the nanoseconds that [`expected_cut`] takes on one core; `None` if no engine fits.
pub(crate) fn estimated_work(schedule: &Schedule, samples: usize) -> Option<f64> {
    let evolution = Evolution::new(schedule, spin_only(&schedule.device.noise), false).ok()?;
    let request = Request { samples: Some(samples.max(2)), ..Request::default() };
    let (_, cost) = choice::cheapest(&evolution, &request).ok()?;
    Some(cost.work + 30.0 * (evolution.ions * evolution.steps.len()) as f64)
}
