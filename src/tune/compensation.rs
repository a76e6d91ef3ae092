//! Choosing the ways to cancel systematic errors that pay on a device.

use super::forecast::Forecast;
use super::job::Job;
use crate::device::{Axis, DriveKind};
use crate::lower::flip::flipper::Flipper;
use crate::support::error::Result;
use crate::synth::plan::Plan;
use crate::synth::recipe::Compensation;

/// Time counts as at least this much infidelity for each ion and second, so that no cure is used
/// for a gain that could never be measured.
const LEAST_LOSS_RATE: f64 = 0.1;

/// The plan with the compensation that leaves the least error from noise, time included. A device
/// of the spin-only model gets none.
pub(super) fn best(job: &Job<'_>, mut plan: Plan) -> Result<Plan> {
    let choices = choices(job, &plan);
    let mut best = (f64::INFINITY, choices[0]);
    for &choice in choices.iter().filter(|_| choices.len() > 1) {
        plan.recipe.compensation = choice;
        let (forecast, gamma) = (Forecast::new(job, &plan), job.typical_gamma);
        let duration_s = forecast.exposure(gamma)?.duration_s;
        let loss = forecast.infidelity_per_ion(&[gamma])? + LEAST_LOSS_RATE * duration_s;
        if loss < best.0 {
            best = (loss, choice);
        }
    }
    plan.recipe.compensation = best.1;
    Ok(plan)
}

/// Those that the device can play and has an error for, the plainest first.
fn choices(job: &Job<'_>, plan: &Plan) -> Vec<Compensation> {
    let (device, asked) = (job.device(), plan.recipe.compensation);
    if device.is_spin_only() {
        return vec![asked];
    }
    let (noise, kind) = (&device.noise, device.drive_kind());
    let flipper = Flipper::new(job.beam().hardware, false);
    let (is_always_on, flips_err) =
        (kind == DriveKind::AlwaysOn, noise.over_rotation != 0.0 || noise.crosstalk != 0.0);
    let is_shifted = noise.stark_shift_hz != 0.0 && !is_always_on;
    let mut choices = vec![Compensation { alternation: flipper.axis != Axis::Z, ..asked }];
    let mut offer = |is_offered: bool, with: fn(Compensation) -> Compensation| {
        let more: Vec<_> = choices.iter().filter(|_| is_offered).map(|&it| with(it)).collect();
        choices.extend(more);
    };
    // Flips in the xy plane alternate for free. Light shifts need global π pulses for it.
    offer(flipper.axis == Axis::Z && (flips_err || is_shifted), |it| Compensation {
        alternation: true,
        ..it
    });
    // A composite flip changes its phase with no gap.
    offer(
        flipper.axis != Axis::Z
            && flips_err
            && !is_always_on
            && job.beam().hardware.dead_ticks().0 == 0,
        |it| Compensation { composite_flips: true, ..it },
    );
    let can_split =
        asked.parts() > 1 || 2 * plan.sequence.pulse_count() <= job.limits.goal.max_pulses;
    let has_loops = kind == DriveKind::Laser && plan.spectra.is_none();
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
