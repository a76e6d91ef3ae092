//! Choosing the ways to cancel systematic errors that are worth their time on a device.

use std::sync::Arc;

use super::job::Job;
use crate::block::flip::flipper::Flipper;
use crate::block::refit::Fitted;
use crate::device::Axis;
use crate::drive;
use crate::support::error::{Error, Result};
use crate::synth::method::Method;
use crate::synth::plan::Plan;
use crate::synth::pursuit::DIRECT_IONS;
use crate::synth::recipe::Compensation;
use crate::verify::COARSE;

/// Each ion is assumed to lose at least this much fidelity in a second, so that a longer schedule is
/// never chosen for a gain too small to measure.
const LEAST_LOSS_RATE: f64 = 0.1;
/// A fit of the weights makes up for far modes, unless they raise a plan's error by this factor and this much besides.
const NOTABLY_WORSE: (f64, f64) = (1.3, 0.02);

/// Adds the correcting pulses that a plan needs, and the compensation that leaves it the least error,
/// including the noise during the added time. A device of the spin-only model gets no compensation.
pub(crate) fn best(job: &Job<'_>, plan: Plan) -> Result<Plan> {
    let mut plan = with_corrections(job, plan)?;
    let choices = choices(job, &plan);
    let mut best = (f64::INFINITY, choices[0]);
    for &choice in choices.iter().filter(|_| choices.len() > 1) {
        plan.recipe.compensation = choice;
        let (forecast, gamma) = (job.forecast(&plan), job.typical_gamma);
        let duration_s = forecast.exposure(gamma)?.duration_s;
        let loss = forecast.losses(&[gamma])?.infidelity_per_ion() + LEAST_LOSS_RATE * duration_s;
        if loss < best.0 {
            best = (loss, choice);
        }
    }
    plan.recipe.compensation = best.1;
    Ok(plan)
}

/// If far modes perturb the pulses of a plan, adds the pulses that keep it exact or within the user's tolerance. Lowering
/// fits the weights again, but the plan now shows how many pulses and flips it really takes. Any other plan gets its
/// real couplings, if those are much further off.
fn with_corrections(job: &Job<'_>, mut plan: Plan) -> Result<Plan> {
    if !job.beam().needs_corrections() || plan.spectra.is_some() || plan.recipe.is_one_pulse {
        return Ok(plan);
    }
    let is_stars = plan.recipe.method.builds_stars();
    let is_chosen = job.request.method == Method::Auto
        && !job.request.is_decomposed
        && job.device().coupling.rotates();
    if !plan.is_exact || (is_stars && is_chosen) {
        let given = job.setup.rough_couplings(&plan, job.typical_gamma)?;
        let (real, tolerance) =
            (plan.clone().giving(job.setup.task(), &given), job.request.tolerance);
        // The far modes add up over all stars, so that correcting them takes more pulses than the graph itself would.
        if is_stars && is_chosen && real.error > tolerance.unwrap_or(0.0).max(COARSE) {
            return Err(Error::unsupported(format!(
                "the other modes of the crystal spoil {}",
                plan.recipe
            )));
        }
        let may_be_off =
            tolerance.map_or(is_stars || plan.recipe.goal.tolerance == 0.0, |it| real.error <= it);
        if !plan.is_exact && real.error <= NOTABLY_WORSE.0 * plan.error + NOTABLY_WORSE.1 {
            return Ok(plan);
        } else if !plan.is_exact && may_be_off {
            return Ok(real);
        }
    }
    let Fitted { beam, sequence, .. } = job.setup.fit(&plan, job.typical_gamma, 0.0)?;
    let mut sequence = Arc::unwrap_or_clone(sequence);
    sequence.pulses.iter_mut().for_each(|pulse| pulse.setting = beam.side_of(pulse.setting));
    let uncorrected = std::mem::replace(&mut plan.sequence, Arc::new(sequence));
    plan.uncorrected = (job.ions() > DIRECT_IONS).then_some(uncorrected);
    Ok(plan)
}

/// The compensations that the device can play and that cancel an error it has, the simplest first.
fn choices(job: &Job<'_>, plan: &Plan) -> Vec<Compensation> {
    let (device, asked) = (job.device(), plan.recipe.compensation);
    if device.is_spin_only() {
        return vec![asked];
    }
    let (noise, drive) = (&device.noise, drive::of_plan(device, plan).properties());
    let flipper = Flipper::new(job.beam().hardware, false);
    let has_flips = plan.spectra.is_none() || !device.has_own_beams();
    let flips_err = has_flips && (noise.over_rotation != 0.0 || noise.crosstalk != 0.0);
    let is_shifted = noise.stark_shift_hz != 0.0 && drive.has_stark_shift;
    let alternation = has_flips && flipper.axis != Axis::Z && !plan.recipe.is_one_pulse;
    let mut choices = vec![Compensation { alternation, ..asked }];
    let mut offer = |is_offered: bool, with: fn(Compensation) -> Compensation| {
        let more: Vec<_> = choices.iter().filter(|_| is_offered).map(|&it| with(it)).collect();
        choices.extend(more);
    };
    // Flips about x or y alternate at no cost, but light shifts need global π pulses to do so.
    offer(has_flips && flipper.axis == Axis::Z && (flips_err || is_shifted), |it| Compensation {
        alternation: true,
        ..it
    });
    // A composite flip must change its phase without a gap, so it needs a dead time of 0.
    offer(
        flipper.axis != Axis::Z
            && flips_err
            && drive.allows_composite_flips
            && job.beam().hardware.dead_ticks().0 == 0,
        |it| Compensation { composite_flips: true, ..it },
    );
    let can_split =
        asked.parts() > 1 || 2 * plan.sequence.pulse_count() <= job.limits.goal.max_pulses;
    let has_loops = drive.allows_walsh_loops;
    offer(can_split && has_loops && noise.mode_error_hz != 0.0, |it| Compensation {
        walsh_loops: true,
        ..it
    });
    let is_in_a_field = is_shifted || noise.field_offset_hz != 0.0 || noise.field_sigma_hz != 0.0;
    offer(can_split && is_in_a_field && job.request.echo.is_none(), |it| Compensation {
        echo: true,
        ..it
    });
    if has_loops && !job.beam().modes_are_crowded && job.limits.goal.max_pulses == usize::MAX {
        let paired = choices.iter().filter(|it| it.parts() > 1);
        choices.extend(
            paired.map(|&it| Compensation { short_pulses: true, ..it }).collect::<Vec<_>>(),
        );
    }
    choices
}
