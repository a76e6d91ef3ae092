//! Simulators that read only the schedule.

mod budget;
mod options;
mod result;

pub use budget::{Budget, BudgetItem};
pub use options::{Engine, SimulateOptions};
pub use result::{BestCut, Simulation};

use crate::{Error, Result, Schedule};

/// Predicts the outcome of a schedule.
pub fn simulate(schedule: &Schedule, options: &SimulateOptions) -> Result<Simulation> {
    schedule.ensure_consistent()?;
    options.check()?;
    Err(Error::unsupported("`simulate` is not built yet"))
}

/// What the approximation and each noise source cost in expected cut.
pub fn error_budget(_: &Schedule, _: &SimulateOptions) -> Result<Budget> {
    Err(Error::unsupported("the error budget is not built yet"))
}

/// The expected cut alone, by the cheapest engine that is right, without the motion keys.
pub(crate) fn expected_cut(_: &Schedule, _samples: usize, _seed: u64) -> Result<f64> {
    Err(Error::unsupported("`simulate` is not built yet"))
}

/// Roughly the nanoseconds that [`expected_cut`] takes on one core; `None` if no engine fits.
pub(crate) fn estimated_work(_: &Schedule, _samples: usize) -> Option<f64> {
    None
}
