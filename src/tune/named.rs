//! The plan and the angles for one method, when there is no choice among methods to make.

use super::angles::estimate::{Tuning, estimate};
use super::angles::refine::{polish, refine};
use super::job::Job;
use super::{compensation, flip_price, one_pulse};
use crate::lower::schedule::Lowered;
use crate::support::error::{Error, Result};
use crate::support::units::significant;
use crate::synth::method::Method;
use crate::synth::plan::Plan;

/// The method that the user has named, or the one that `auto` stands for when it has nothing to choose.
pub(crate) fn method(job: &Job<'_>) -> Option<Method> {
    let request = job.request;
    if request.method != Method::Auto {
        return Some(request.method);
    }
    if has_many_own_tones(job) {
        return Some(Method::Multitone);
    } else if lacks_addressing(job) {
        return Some(Method::Pursuit);
    }
    let keeps_layers =
        request.is_decomposed && job.setup.task().suits_stars() && !request.bounds_error();
    keeps_layers.then_some(Method::Stars)
}

/// Whether each ion's beam has enough tones to make the graph in one pulse. No other plan can then do better.
fn has_many_own_tones(job: &Job<'_>) -> bool {
    job.device().has_own_beams() && job.setup.task().check_method(Method::Multitone).is_ok()
}

/// Whether `auto` has to make do with one pulse.
fn lacks_addressing(job: &Job<'_>) -> bool {
    job.request.method == Method::Auto
        && job.beam().hardware.controls.addressed_axes.is_empty()
        && !job.device().has_own_beams()
}

pub(crate) fn plan(job: &Job<'_>, method: Method) -> Result<Plan> {
    let plan = match job.request.flip_price {
        _ if lacks_addressing(job) => one_pulse::without_addressing(job)?,
        Some(price) if price > 0.0 && !job.device().has_own_beams() => {
            flip_price::cheapest(job, price)?
        }
        _ => Plan::new(job.setup.task(), job.recipe(method), job.monitor())?,
    };
    compensation::best(job, plan)
}

/// The best angles for a plan, among those that the user has left open.
pub(crate) fn tuning(job: &Job<'_>, plan: &Plan) -> Result<Tuning> {
    let mut tuning = estimate(job, plan)?;
    if job.request.flip_price.is_some() && job.device().has_own_beams() {
        tuning.notes.push(
            "option `flip_price` changes nothing, since a beam for each ion needs no flip".into(),
        );
    } else if job.request.flip_price.is_some() {
        tuning.notes.push(format!("the flip price led to {}", plan.recipe));
    }
    tuning = refine(job, plan, tuning, job.search_work(), job.monitor())?;
    if lacks_addressing(job) {
        tuning
            .notes
            .push(format!("the target cannot flip single ions, so a block is {}", plan.recipe));
    } else if job.request.method == Method::Auto && has_many_own_tones(job) {
        tuning.notes.push(
            "auto chose multitone, since each ion's own beam makes any couplings in one pulse"
                .into(),
        );
    } else if job.request.method == Method::Auto && method(job).is_some() {
        let note = "the layers are lowered as they stand, by stars; name another method to start \
                    from their sum";
        tuning.notes.push(note.into());
    }
    polish(job, plan, tuning)
}

/// Refuses a schedule with more pulses, or a greater error, than the user allows.
pub(crate) fn ensure_within_limits(job: &Job<'_>, plan: &Plan, lowered: &Lowered) -> Result<()> {
    let (method, budget) = (plan.recipe.method, job.limits.goal.max_pulses);
    let pulses = lowered.schedule.pulse_count().div_ceil(lowered.blocks.max(1));
    if pulses > budget {
        let message = format!(
            "{method} needs {pulses} pulses a block, more than option `max_pulses={budget}`"
        );
        return Err(
            Error::unsupported(message).with_help("pursuit and nested can keep to a budget")
        );
    }
    match job.request.tolerance.filter(|_| job.request.max_pulses.is_none()) {
        Some(tolerance) if lowered.misses(tolerance) => Err(Error::unsupported(format!(
            "{method} reaches a coupling error of {}, above option `tolerance={tolerance}`",
            significant(lowered.plan_error, 3)
        ))),
        _ => Ok(()),
    }
}
