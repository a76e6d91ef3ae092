//! The plan of one pulse with no flip, at the detuning that fits the graph best.

use super::job::Job;
use crate::block::controls::Designs;
use crate::block::detuning::{self, nearest_multiple};
use crate::block::refit::Fitted;
use crate::place::placed::Placed;
use crate::support::error::{Error, Result};
use crate::support::units::significant;
use crate::synth::method::Method;
use crate::synth::plan::Plan;
use crate::synth::recipe::Recipe;
use crate::synth::{Pattern, Pulse, Sequence, Setting, dense};
use crate::verify::COARSE;

/// One pulse is taken for the graph itself if its coupling error is at most this. A pulse of some tens of
/// loops misses its own steady couplings by up to a few parts in a thousand.
pub(crate) const NATIVE_ERROR: f64 = 0.01;
/// The search for a detuning grows as the cube of the ions, and takes about 0.1 s at this size.
const MAX_SEARCHED_IONS: usize = 100;
/// A rotating crystal is searched only for nearly uniform graphs, for which one pulse saves far more time than it takes.
const MAX_SEARCHED_IN_CRYSTAL: usize = 300;

/// The best cut need not come from the nearest couplings. So `auto` also tries the least and the greatest detuning
/// whose coupling error is within this factor of the best.
const NEARLY_BEST: f64 = 1.2;

/// The coupling error that one pulse may have if the user allows none. The far modes of a rotating crystal put any pulse
/// off a uniform graph by some percent, which costs far less than the pulses that would correct it.
pub(crate) fn native_error(placed: &Placed) -> f64 {
    let is_uniform = || {
        let (wanted, ones) =
            (dense(placed.ions, &placed.reduced_edges), Setting::Uniform(1.0).matrix(placed.ions));
        [1.0, -1.0]
            .into_iter()
            .any(|sign| nearest_multiple(&wanted, &(&ones * sign)).1 <= NATIVE_ERROR)
    };
    if placed.device.coupling.rotates() && is_uniform() { COARSE } else { NATIVE_ERROR }
}

/// The detunings to try, with the one that fits best first. There are none unless other modes shape the couplings.
fn detunings_hz(job: &Job<'_>) -> Vec<f64> {
    let wanted = || dense(job.ions(), &job.placed.reduced_edges);
    let fits = if job.beam().modes_are_crowded || job.device().coupling.rotates() {
        detuning::fits(job.beam().hardware, &wanted())
    } else {
        Vec::new()
    };
    let near = fits
        .iter()
        .filter(|fit| fit.error <= NEARLY_BEST * fits[0].error)
        .map(|fit| fit.detuning_hz.abs());
    let mut found = Vec::from_iter(near.clone().take(1));
    for end in [near.clone().reduce(f64::max), near.reduce(f64::min)].into_iter().flatten() {
        found.extend((!found.contains(&end)).then_some(end));
    }
    found
}

/// There is no plan if no pulse comes nearer to the graph than none.
fn plan_at(job: &Job<'_>, detuning_hz: Option<f64>) -> Result<Option<Plan>> {
    let (ions, task) = (job.ions(), job.setup.task());
    let wanted = dense(ions, &job.placed.reduced_edges);
    let fitted = detuning_hz
        .map(|hz| job.setup.drive.beam(job.beam().hardware, &Designs::at(hz)))
        .transpose()?;
    let settings = &fitted.as_ref().unwrap_or(job.beam()).settings;
    let fit = |(setting, own): (usize, &Setting)| {
        let (weight, error) = nearest_multiple(&wanted, &own.matrix(ions));
        (Pulse { pattern: Pattern::default(), setting, weight }, error)
    };
    let best = settings.iter().enumerate().map(fit).min_by(|a, b| a.1.total_cmp(&b.1));
    let Some((pulse, _)) = best.filter(|(pulse, _)| pulse.weight > 0.0) else { return Ok(None) };
    let recipe = Recipe { is_one_pulse: true, detuning_hz, ..job.recipe(Method::Pursuit) };
    let sequence = Sequence { ions, pulses: vec![pulse] };
    let plan = Plan::of_one_pulse(task, recipe, sequence.clone(), sequence.couplings(settings))?;
    if !job.beam().needs_refit() {
        return Ok(Some(plan));
    }
    let Fitted { beam, sequence: real, .. } = job.setup.fit(&plan, job.typical_gamma, 0.0)?;
    Plan::of_one_pulse(task, recipe, sequence, real.couplings(&beam.settings)).map(Some)
}

/// The candidates of `auto`, on a device whose couplings depend much on the detuning.
pub(crate) fn candidates(job: &Job<'_>, may_approximate: bool) -> Vec<Plan> {
    let (rotates, wanted) =
        (job.device().coupling.rotates(), || dense(job.ions(), &job.placed.reduced_edges));
    // In a rotating crystal, the detuning changes the couplings too little to suit a graph that is far from uniform.
    let is_near = |own: &Setting| nearest_multiple(&wanted(), &own.matrix(job.ions())).1 <= COARSE;
    if job.device().has_own_beams() || (rotates && !job.beam().settings.iter().any(is_near)) {
        return Vec::new();
    }
    let most = if rotates { MAX_SEARCHED_IN_CRYSTAL } else { MAX_SEARCHED_IONS };
    let detunings = if job.ions() <= most { detunings_hz(job) } else { Vec::new() };
    let plans = detunings.into_iter().filter_map(|hz| plan_at(job, Some(hz)).ok().flatten());
    let allowed = match may_approximate {
        true if job.request.bounds_error() => 1.0,
        true => COARSE,
        false => native_error(job.placed),
    };
    let shortest = rotates.then(|| plan_at(job, None).ok().flatten()).flatten();
    // If the best fit is too far off to be of use, so are the others.
    plans
        .take_while(|plan| plan.error <= allowed)
        .chain(shortest.filter(|plan| plan.error <= allowed))
        .collect()
}

/// The plan for a device that cannot flip single ions.
pub(crate) fn without_addressing(job: &Job<'_>) -> Result<Plan> {
    let usual = if job.request.seeks_cut() { COARSE } else { native_error(job.placed) };
    let allowed = job.request.tolerance.unwrap_or(usual);
    match plan_at(job, detunings_hz(job).first().copied())? {
        Some(plan) if plan.error <= allowed + 1e-6 => Ok(plan),
        other => Err(Error::unsupported(format!(
            "target {} cannot flip single ions, so it needs couplings that one pulse can make; the nearest have a \
             coupling error of {}, above the allowed {allowed}",
            job.device().target,
            significant(other.map_or(1.0, |plan| plan.error), 2)
        ))
        .with_help("`ionweave targets` with option `detuning` writes such graphs, and option `tolerance` allows an error")),
    }
}
