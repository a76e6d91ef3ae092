//! The public stages from a placement to a schedule.

use super::certificate;
use super::options::CompileOptions;
use super::plan::{Plan, Steps};
use super::report::Report;
use crate::block::controls::Designs;
use crate::lower::exact;
use crate::lower::schedule::Lowered;
use crate::place::placed::Placed;
use crate::schedule::Schedule;
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;
use crate::synth::method::Method;
use crate::synth::{self, Pattern, Pulse, Sequence};
use crate::tune::angles::estimate::{Tuning, can_gain};
use crate::tune::auto::choose::{self, Choice};
use crate::tune::job::{Job, Request};
use crate::tune::{compensation, named, placement};

/// Searches for the placement on which an exact sequence is shortest.
///
/// # Errors
/// If the device cannot be driven, or if the monitor stops the search.
pub fn place(placed: Placed, seed: u64, monitor: &Monitor) -> Result<Placed> {
    placement::improve(placed, seed, monitor)
}

/// Finds the patterns and their weights. It reads the options for synthesis, and those for the
/// program, by which `auto` judges its candidates.
///
/// # Errors
/// If the options make no sense, or if the method cannot run on this device or at this size.
pub fn synthesize(placed: &Placed, options: &CompileOptions) -> Result<Plan> {
    plan_for(placed, &options.request(placed)?, &Designs::default(), &options.monitor)
}

/// As [`synthesize`], with the pulses that have been designed for this device so far.
pub(super) fn plan_for(
    placed: &Placed,
    request: &Request,
    designs: &Designs,
    monitor: &Monitor,
) -> Result<Plan> {
    let job = Job::new(placed, request, designs, monitor)?.with_typical_gamma()?;
    let (pulses, tried) = match named::method(&job) {
        Some(method) => (named::plan(&job, method)?, None),
        None => {
            let job = Job { judges_cut: can_gain(&job)?, ..job };
            let Choice { plan, tuning, lowered } = choose::choose(&job)?;
            let tried = Steps::found(placed, &plan, request, (tuning, Some(lowered)));
            (plan, Some(tried))
        }
    };
    Ok(Plan {
        pulses,
        request: request.clone(),
        placed: placed.identity.clone(),
        designs: designs.clone(),
        tried,
    })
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
    let (designs, monitor) = (Designs::default(), Monitor::default());
    let job = Job::new(placed, &request, &designs, &monitor)?.with_typical_gamma()?;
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
    let custom =
        synth::plan::Plan::custom(job.setup.task(), job.recipe(Method::Optimal), sequence)?;
    let pulses = compensation::best(&job, custom)?;
    Ok(Plan {
        pulses,
        request: request.clone(),
        placed: placed.identity.clone(),
        designs,
        tried: None,
    })
}

/// The program that the options ask for: QAOA, a block or a quench. Angles that they leave out are
/// searched for, under the device's noise.
///
/// # Errors
/// If the options make no sense, if the plan is for another problem or device, or if the monitor
/// stops the search.
pub fn choose_angles(placed: &Placed, plan: &Plan, options: &CompileOptions) -> Result<Steps> {
    let request = options.request(placed)?;
    let is_reusable = |it: &&Steps| it.request == request && it.tuning(placed, plan).is_some();
    if let Some(tried) = plan.tried.as_ref().filter(is_reusable) {
        return Ok(tried.clone());
    }
    let job = job_for(placed, plan, &request, &options.monitor)?;
    let tuning = named::tuning(&job, &plan.pulses)?;
    Ok(Steps::found(placed, &plan.pulses, &request, (tuning, None)))
}

/// Times a plan's steps for the device that it was made for. The schedule has passed
/// [`verify`](crate::verify()), and is the same as that of [`certify`].
///
/// # Errors
/// If the plan is for another problem or device, or if the schedule would exceed the device's or
/// the clock's limits.
pub fn lower(placed: &Placed, plan: &Plan, steps: &Steps) -> Result<Schedule> {
    let monitor = Monitor::default();
    let job = job_for(placed, plan, &steps.request, &monitor)?;
    let mut lowered = lowered(&job, plan, steps)?;
    certificate::store_warnings(&job, &plan.pulses, &mut lowered, &|| tuning(&job, plan, steps))?;
    Ok(lowered.schedule)
}

/// As [`lower`], but it also holds the schedule to the options that the plan was made with, and
/// gathers its figures.
///
/// # Errors
/// As [`lower`]; if the schedule misses the tolerance or the pulse budget; if the clock is too coarse
/// for its angles; or if the monitor stops the work.
pub fn certify(
    placed: &Placed,
    plan: &Plan,
    steps: &Steps,
    monitor: &Monitor,
) -> Result<(Schedule, Report)> {
    let job = job_for(placed, plan, &steps.request, monitor)?;
    let mut lowered = lowered(&job, plan, steps)?;
    named::ensure_within_limits(&job, &plan.pulses, &lowered)?;
    let tuning = tuning(&job, plan, steps)?;
    let report = certificate::certify(&job, &plan.pulses, &mut lowered, tuning)?;
    Ok((lowered.schedule, report))
}

fn job_for<'a>(
    placed: &'a Placed,
    plan: &Plan,
    request: &'a Request,
    monitor: &'a Monitor,
) -> Result<Job<'a>> {
    let job = Job::new(placed, request, &plan.designs_for(placed), monitor)?;
    plan.pulses.check_is_for(job.setup.task())?;
    Ok(job)
}

fn lowered(job: &Job<'_>, plan: &Plan, steps: &Steps) -> Result<Lowered> {
    steps.program.check(job.ions()).map_err(Error::input)?;
    let made = steps.take_lowered(job.placed, plan);
    exact::lower(&job.setup, &plan.pulses, &steps.program, made)
}

/// What a search for angles predicts for the steps.
fn tuning(job: &Job<'_>, plan: &Plan, steps: &Steps) -> Result<Tuning> {
    if let Some(tuning) = steps.tuning(job.placed, plan) {
        return Ok(tuning.clone());
    }
    let given = Request { program: steps.program.clone(), ..steps.request.clone() };
    named::tuning(&job_for(job.placed, plan, &given, job.monitor())?, &plan.pulses)
}
