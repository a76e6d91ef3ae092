//! The simulator: a model of the schedule, the engines that run it, and their results.

pub(crate) mod engines;
pub(crate) mod job;
pub(crate) mod kernel;
pub(crate) mod model;
pub(crate) mod options;
pub(crate) mod quick;
pub(crate) mod results;
pub(crate) mod trotter;

pub(crate) use engines::gradient::IdealQaoa;
pub use options::{Engine, SimulateOptions};
pub use results::batch::{Batch, merge_batches, run_batch};
pub use results::budget::error_budget;
pub use results::result::{BestCut, Budget, BudgetItem, Simulation, Upgrade};

use crate::schedule::Schedule;
use crate::support::error::Result;
use job::Job;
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
