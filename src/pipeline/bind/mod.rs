//! A stored schedule at other angles, with no new search.

pub(super) mod again;
pub(crate) mod binder;
mod migration;

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::program::Angles;
use crate::schedule::{MAX_EVENTS, Schedule};
use crate::sim::trotter;
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;
use crate::support::parallel;
use crate::support::units::significant;
use crate::verify::NOTABLE_INFIDELITY;
use binder::Binder;

/// The same patterns and flips at other angles. The result has passed [`verify`](crate::verify()).
///
/// Where the amplitude is variable, the cost blocks also keep their timing, for any γ up to the
/// compiled one and of the same sign. Otherwise pulses change their length or are repeated. Fields
/// and a warm start follow the new angles. For a quench, γ is the time of each step.
///
/// A circuit takes [`Angles::params`]. If its blocks then change other than by a factor that the pulses can
/// give, they are synthesised again, with a warning. An analog evolution gets a pulse of the new length.
///
/// # Errors
/// If the schedule fails `verify` or was not made by ionweave; if the angles are not for as many
/// layers; if the pulses cannot give a γ of that sign; or if, at a fixed amplitude, γ is too small
/// for the clock or the flips.
pub fn bind(schedule: &Schedule, angles: &Angles) -> Result<Schedule> {
    with_trotter_warning(schedule, Binder::new(schedule)?.at(angles)?, &Monitor::default())
}

/// Warns if longer steps than the stored ones have a notable Trotter error.
fn with_trotter_warning(
    stored: &Schedule,
    mut bound: Schedule,
    monitor: &Monitor,
) -> Result<Schedule> {
    let [before, now] = [stored, &bound]
        .map(|it| it.program.front_end().trotter_error_estimate(&it.program, it.hamiltonian()));
    // The estimate is at least a third of the true value.
    if now > before && now > Some(NOTABLE_INFIDELITY / 3.0) {
        let found =
            trotter::error(&bound, monitor)?.filter(|it| it.infidelity > NOTABLE_INFIDELITY);
        bound.warnings.extend(found.map(|it| {
            let size = significant(it.infidelity, 2);
            format!("steps of this length have a Trotter error of about {size}; compile again with more of them")
        }));
    }
    Ok(bound)
}

/// [`bind`] at each of `points`, in parallel.
///
/// # Errors
/// As [`bind`], for the first point that fails; if the schedules together would be too large; or if
/// the monitor stops the scan.
pub fn scan(schedule: &Schedule, points: &[Angles], monitor: &Monitor) -> Result<Vec<Schedule>> {
    let (count, events) = (points.len(), schedule.events.len());
    if count.saturating_mul(events) > MAX_EVENTS {
        return Err(Error::limit(format!(
            "{count} points of {events} events each are more than the limit of {MAX_EVENTS} events"
        ))
        .with_help("split the scan into several"));
    }
    let (binder, done) = (Binder::new(schedule)?, AtomicUsize::new(0));
    let point = |angles: &Angles| {
        monitor.step("bind", done.fetch_add(1, Ordering::Relaxed), count)?;
        with_trotter_warning(schedule, binder.at(angles)?, monitor)
    };
    parallel::try_map(points, point)
}
