//! Improving angles by simulating the lowered schedule.

use super::estimate::{Tuning, has_closed_form, is_closed_form_exact, mean};
use super::evaluator::{Evaluator, without_signs};
use super::gradient::{self, Ascent};
use super::search;
use crate::estimate::is_noiseless;
use crate::program::Angles;
use crate::sim::quick;
use crate::support::error::{Error, Result};
use crate::support::monitor::Monitor;
use crate::synth::plan::Plan;
use crate::tune::job::Job;

/// One layer is refined by simulation up to this size; above it the closed form stands.
const REFINED_IONS: usize = 24;
/// The fewest and the most evaluations for each angle that is searched.
const EVALUATIONS: (usize, usize) = (12, 60);
/// The same for angles that are already near their best, and the nanoseconds that they may take.
const POLISH_EVALUATIONS: (usize, usize) = (6, 20);
const POLISH_WORK: f64 = 3e9;
/// Their first steps are this share of the usual ones.
const POLISH_STRIDE: f64 = 0.5;
/// The share of a search's work that goes on comparing the angles that the gradient has found.
const COMPARING_SHARE: f64 = 0.1;
/// The share of the forecast's damping with which the gradient is climbed a second time.
const WEAK_DAMPING: f64 = 0.4;
/// A search with a smaller budget than this only ranks candidates, and takes no Pauli strings.
const LEAST_SKETCHING_WORK: f64 = 1e9;
/// The most ions and nanoseconds for playing a running coupling exactly.
const PLAYED_IONS: usize = 7;
const PLAYING_WORK: f64 = 1e8;

/// Improves an estimate by simulating the lowered schedule, in about `work` nanoseconds.
pub(crate) fn refine(
    job: &Job<'_>,
    plan: &Plan,
    mut tuning: Tuning,
    work: f64,
    monitor: &Monitor,
) -> Result<Tuning> {
    let (request, depth) = (job.request, job.request.depth);
    let is_too_large = job.ions() > REFINED_IONS && has_closed_form(job);
    if !request.seeks_cut() || is_too_large || (depth == 1 && is_closed_form_exact(job)) {
        return Ok(tuning);
    }
    let searched = usize::from(request.program.gamma.is_empty())
        + usize::from(request.program.beta.is_empty());
    let is_cold = request.program.warm_start.is_none();
    if is_cold && depth > 1 && searched == 2 && gradient::is_affordable(job, work) {
        return by_gradient(job, plan, tuning, COMPARING_SHARE * work, monitor);
    }
    // The layers grow one by one only if all their angles are free.
    let depths = if searched == 2 { 1..=depth } else { depth..=depth };
    let angle_count: usize = depths.clone().map(|depth| searched * depth).sum();
    let least = EVALUATIONS.0 * angle_count + 1;
    let mut evaluator = Evaluator::new(job, plan, &tuning.angles, work, least, monitor)?;
    if evaluator.is_none() && depth > 1 && searched > 0 && work >= LEAST_SKETCHING_WORK {
        evaluator = Evaluator::by_strings((job, plan), &tuning.angles, (work, least), monitor)?;
    }
    let Some(evaluator) = evaluator else {
        if depth > 1 && searched > 0 {
            tuning.notes.push(format!(
                "{} ions are too many to simulate {depth} layers in a search; instead the best one-layer angles, \
                 under the noise of {depth} blocks, were spread into a linear ramp",
                job.ions()
            ));
        }
        return Ok(tuning);
    };
    let per_angle = (evaluator.evaluations / angle_count.max(1)).min(EVALUATIONS.1);
    let mut best: Option<(Angles, f64)> = None;
    for depth in depths {
        let first = |angles: &[f64]| mean(angles).into_iter().collect::<Vec<_>>();
        let start = match &best {
            Some((Angles { gamma, beta, .. }, _)) => {
                Angles::qaoa(search::interpolated(gamma), search::interpolated(beta))
            }
            None if depth < request.depth => {
                Angles::qaoa(first(&tuning.angles.gamma), first(&tuning.angles.beta))
            }
            None => tuning.angles.clone(),
        };
        let start = if best.is_none() { evaluator.best_start(start)? } else { start };
        let found = evaluator.climb(start, 1.0, per_angle * searched * depth)?;
        best = Some(best.filter(|shallower| shallower.1 > found.1).unwrap_or(found));
    }
    if searched > 0 {
        note_damping(job, &evaluator, &mut tuning);
    }
    if let Some((angles, _)) = best.as_ref().filter(|it| it.1.is_finite()) {
        tuning.relative_error = evaluator.relative_error(angles)?;
    }
    Ok(best.into_iter().fold(tuning, |tuning, best| adopt(job, tuning, best)))
}

/// Climbs the noiseless gain, damped by the forecast, one depth after the other. Under noise a few
/// simulations then choose the depth, and how strongly to damp.
fn by_gradient(
    job: &Job<'_>,
    plan: &Plan,
    mut tuning: Tuning,
    work: f64,
    monitor: &Monitor,
) -> Result<Tuning> {
    let first = |angles: &[f64]| Vec::from_iter(mean(angles));
    let start = Angles::qaoa(first(&tuning.angles.gamma), first(&tuning.angles.beta));
    let (ascent, depth) = (Ascent::new(job, plan, start.gamma[0], monitor)?, job.request.depth);
    let climbed = |damping: f64| {
        let mut by_depth = vec![ascent.climb(&start, damping)?];
        for shallower in 0..depth - 1 {
            let Angles { gamma, beta, .. } = &by_depth[shallower].0;
            let start = Angles::qaoa(search::interpolated(gamma), search::interpolated(beta));
            by_depth.push(ascent.climb(&start, damping)?);
        }
        Ok::<_, Error>(by_depth)
    };
    let mut by_depth = climbed(1.0)?;
    let evaluator = match is_noiseless(job.device()) {
        true => None,
        false => Evaluator::new(job, plan, &by_depth[depth - 1].0, work, 2 * depth, monitor)?,
    };
    if let Some(evaluator) = &evaluator {
        note_damping(job, evaluator, &mut tuning);
        // A later layer corrects some of the earlier noise, which the forecast leaves out.
        by_depth.extend(climbed(WEAK_DAMPING)?.into_iter().skip(1));
        for (angles, gain) in &mut by_depth {
            *gain = evaluator.gain(angles)?;
        }
        tuning.wants_polish = evaluator.samples.is_some();
    }
    let best = by_depth.into_iter().max_by(|a, b| a.1.total_cmp(&b.1));
    Ok(best.into_iter().fold(tuning, |tuning, best| adopt(job, tuning, best)))
}

/// Searches near the angles that the gradient has found, on the noisy simulation itself.
pub(crate) fn polish(job: &Job<'_>, plan: &Plan, mut tuning: Tuning) -> Result<Tuning> {
    let Angles { gamma, beta, .. } = &tuning.angles;
    let depth = gamma.iter().rposition(|&gamma| gamma != 0.0).map_or(0, |last| last + 1);
    if !tuning.wants_polish || depth == 0 {
        return Ok(tuning);
    }
    let start = Angles::qaoa(&gamma[..depth], &beta[..depth]);
    let (least, most) = (POLISH_EVALUATIONS.0 * 2 * depth, POLISH_EVALUATIONS.1 * 2 * depth);
    let evaluator = Evaluator::new(job, plan, &start, POLISH_WORK, least, job.monitor())?;
    if let Some(evaluator) = evaluator.filter(|evaluator| evaluator.samples.is_some()) {
        let (found, gain) =
            evaluator.climb(start, POLISH_STRIDE, evaluator.evaluations.min(most))?;
        tuning.angles.gamma[..depth].copy_from_slice(&found.gamma);
        tuning.angles.beta[..depth].copy_from_slice(&found.beta);
        tuning.gain = gain;
    }
    Ok(tuning)
}

fn note_damping(job: &Job<'_>, evaluator: &Evaluator<'_>, tuning: &mut Tuning) {
    if evaluator.samples.is_none() && !is_noiseless(job.device()) {
        tuning.notes.push(
            "simulating the noise is too slow for a search; instead the noiseless state was simulated, \
             and its gain damped by the noise that each schedule is exposed to"
                .into(),
        );
    }
}

/// Takes the angles that a search has found, if they can be played. Layers that they lack are empty.
fn adopt(job: &Job<'_>, mut tuning: Tuning, (mut angles, gain): (Angles, f64)) -> Tuning {
    if !gain.is_finite() {
        return Tuning { wants_polish: false, ..tuning };
    }
    let depth = job.request.depth;
    if angles.gamma.len() < depth {
        let empty = depth - angles.gamma.len();
        tuning.notes.push(format!(
            "{empty} of the {depth} layers would lose more to noise than they gain, so their angles are 0"
        ));
    }
    angles.gamma.resize(depth, 0.0);
    angles.beta.resize(depth, 0.0);
    Tuning { angles, gain, is_simulated: true, ..tuning }
}

/// The search only estimates what a coupling does while ions turn. This plays it at the angles that were
/// found, if that is quick.
pub(crate) fn with_running_coupling(
    job: &Job<'_>,
    plan: &Plan,
    mut tuning: Tuning,
) -> Result<Tuning> {
    if tuning.is_simulated && job.device().couples_during_rotations() && job.ions() <= PLAYED_IONS {
        let schedule = without_signs(job.lower(plan, &tuning.angles)?.schedule);
        let exact = quick::exact_gain(&schedule, PLAYING_WORK)?;
        tuning.gain = exact.map_or(tuning.gain, |gain| gain / job.placed.unit);
    }
    Ok(tuning)
}
