//! The stages that need more than the one before them.

use super::certificate;
use super::options::CompileOptions;
use crate::lower::schedule;
use crate::lower::setup::Setup;
use crate::place::placed::Placed;
use crate::program::Steps;
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;
use crate::synth::method::Method;
use crate::synth::plan::Plan;
use crate::synth::{Pattern, Pulse, Sequence};
use crate::tune::auto::choose;
use crate::tune::job::Job;
use crate::tune::placement;

/// Searches for the placement on which an exact sequence is shortest.
///
/// # Errors
/// If the device cannot be driven, or if the monitor stops the search.
pub fn place(placed: Placed, seed: u64, monitor: &Monitor) -> Result<Placed> {
    placement::improve(placed, seed, monitor)
}

/// Finds the patterns and weights that [`compile`](crate::compile()) would. Of the options it reads
/// those for synthesis, and the program that `auto` is to judge its candidates by.
///
/// # Errors
/// If the options make no sense, or if the method cannot run on this device or at this size.
pub fn synthesize(placed: &Placed, options: &CompileOptions) -> Result<Plan> {
    let request = options.request(placed)?;
    let job = Job::new(placed, &request)?;
    match choose::forced_method(&job) {
        Some(method) => choose::compensated(&job, choose::named(&job, method)?),
        None => Ok(choose::choose(&job)?.plan),
    }
}

/// A plan of your own pulses, as [`Plan::pulses`] lists them: the flipped ions and the weight of each.
///
/// On a uniform device a pulse of weight w adds `w·s_i·s_j` to each coupling, with s = −1 for a
/// flipped ion. Where a pulse's couplings depend on its timing, lowering refits the weights.
///
/// # Errors
/// If there is no pulse, a weight is not finite or has a sign that the device lacks, or an ion is
/// out of range or named twice.
pub fn plan_from_pulses(
    placed: &Placed,
    pulses: impl IntoIterator<Item = (Vec<usize>, f64)>,
) -> Result<Plan> {
    let request = CompileOptions { block: true, ..CompileOptions::default() }.request(placed)?;
    let job = Job::new(placed, &request)?;
    let (ions, settings) = (placed.ions, job.beam().settings.len());
    let pulse = |(index, (flipped, weight)): (usize, (Vec<usize>, f64))| {
        let (pattern, setting) = (Pattern::new(flipped.iter().copied()), usize::from(weight < 0.0));
        let fault = if flipped.iter().any(|&ion| ion >= ions)
            || !pattern.ions().is_sorted_by(|a, b| a < b)
        {
            format!("must name different ions of the {ions}, counted from 0")
        } else if !weight.is_finite() {
            format!("has the weight {weight}")
        } else if setting >= settings {
            "has a negative weight, but the device has one laser sign".to_owned()
        } else {
            return Ok(Pulse { pattern, setting, weight: weight.abs() / placed.unit });
        };
        Err(Error::input(format!("pulse {index} {fault}")))
    };
    let sequence = Sequence {
        ions,
        pulses: pulses.into_iter().enumerate().map(pulse).collect::<Result<_>>()?,
    };
    if sequence.pulse_count() == 0 {
        return Err(Error::input("a plan needs at least one pulse"));
    }
    choose::compensated(
        &job,
        Plan::custom(job.setup.task(), job.recipe(Method::Optimal), sequence)?,
    )
}

/// Times a plan's steps for the device that it was made for. The schedule has passed
/// [`verify`](crate::verify()).
///
/// # Errors
/// If the plan is for another problem or device, or if the schedule would exceed the device's or
/// the clock's limits.
pub fn lower(placed: &Placed, plan: &Plan, steps: &Steps) -> Result<Schedule> {
    let monitor = Monitor::default();
    let setup = Setup::new(placed, &monitor)?;
    plan.check_is_for(setup.task())?;
    steps.0.check(placed.ions).map_err(Error::input)?;
    let mut schedule = schedule::lower(&setup, plan, steps)?.schedule;
    let inspection = certificate::inspect(&mut schedule, false);
    certificate::ensure_passed(&inspection.verification)?;
    schedule.warnings = inspection.verification.warnings;
    Ok(schedule)
}
