//! The infidelity between the steps of a program and the evolution that they stand for.

use super::engines::{Request, statevector};
use super::model::Evolution;
use crate::program::Program;
use crate::schedule::Schedule;
use crate::support::error::Result;
use crate::support::monitor::Monitor;

/// The exact evolution is stood in for by steps that are at least this many times as short. The error's
/// amplitude falls as the square of that.
const LEAST_PARTS: usize = 16;
/// They are made shorter still until their own estimated infidelity is below this.
const MAX_REFERENCE_ERROR: f64 = 1e-4;
/// The most steps, ions and nanoseconds for that evolution.
const MAX_STEPS: usize = 20_000;
const MAX_IONS: usize = 24;
const MAX_WORK: f64 = 3e9;

#[derive(Debug, Clone, Copy)]
pub(crate) struct TrotterError {
    pub infidelity: f64,
    /// Whether it is an estimate from commutators, and not from state vectors.
    pub is_estimate: bool,
}

/// None if the program has no Trotter steps.
pub(crate) fn error(schedule: &Schedule, monitor: &Monitor) -> Result<Option<TrotterError>> {
    let (program, front_end) = (&schedule.program, schedule.program.front_end());
    let estimate =
        |program: &Program| front_end.trotter_error_estimate(program, schedule.hamiltonian());
    let Some(infidelity) = estimate(program) else { return Ok(None) };
    let steps = schedule.circuit().blocks().count();
    let parts = std::iter::successors(Some(LEAST_PARTS), |parts| Some(2 * parts));
    let finer = parts
        .take_while(|parts| parts * steps <= MAX_STEPS && schedule.ions.len() <= MAX_IONS)
        .filter_map(|parts| front_end.with_finer_steps(program, parts))
        .find(|finer| estimate(finer).is_some_and(|it| it <= MAX_REFERENCE_ERROR));
    if let Some(program) = finer {
        let reference = Schedule { program, ..schedule.clone() };
        let (exact, stepped) =
            (Evolution::ideal(&reference, false)?, Evolution::ideal(schedule, false)?);
        if statevector::work(&exact, 0.0, false)? <= MAX_WORK {
            let request =
                Request { fidelity: true, monitor: monitor.clone(), ..Request::default() };
            let fidelity = statevector::fidelity_between(&exact, &stepped, &request)?;
            return Ok(Some(TrotterError {
                infidelity: (1.0 - fidelity).max(0.0),
                is_estimate: false,
            }));
        }
    }
    Ok(Some(TrotterError { infidelity, is_estimate: true }))
}
