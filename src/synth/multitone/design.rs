//! The designer's steps in order.

use std::f64::consts::TAU;

use nalgebra::DVector;

use super::patterns;
use super::polish::{polish, solve, true_angles};
use super::request::{Request, TonePlan, TonePulse};
use super::shape::{Shaper, Stage};
use super::trap::Trap;
use super::walk::FlipCost;
use crate::schedule::BeatTone;
use crate::support::error::{Error, Result};

/// The highest envelope. The rest is room for a checker's coarser bound, and for a later trim.
const CEILING: f64 = 0.995;
/// The stages: the moment's squarings, the rounds, and the final peak power over the moment's.
const STAGES: [(u32, usize, f64); 8] = [
    (1, 4, 1.35),
    (1, 3, 1.35),
    (2, 3, 1.25),
    (2, 3, 1.25),
    (3, 3, 1.2),
    (4, 3, 1.14),
    (5, 3, 1.1),
    (5, 3, 1.1),
];
/// The stage that follows each further change of length.
const LAST: Stage = Stage { squarings: 6, rounds: 4 };
const MOST_CHANGES: usize = 16;
/// The tones have converged below this relative error.
const CONVERGED: f64 = 1e-6;
/// The decimals of an amplitude or a phase where the device states no step.
const DECIMALS: f64 = 1e10;

/// About the nanoseconds that [`design`] takes on one core.
pub(crate) fn work(ions: usize) -> f64 {
    let ions = ions as f64;
    2.5e6 * ions.powi(2) + 150.0 * ions.powi(5)
}

/// Finds patterns and tones for the angles of a request.
pub(crate) fn design(request: &Request<'_>) -> Result<TonePlan> {
    let trap = Trap::new(request.device, request.ions)?;
    let plays = if request.echo { 2.0 } else { 1.0 };
    let wanted =
        DVector::from_fn(trap.pairs.len(), |pair, _| request.angles[trap.pairs[pair]] / plays);
    let norm = wanted.norm();
    if norm == 0.0 {
        return Ok(TonePlan { converged: true, ..TonePlan::default() });
    }
    if !(1e-30..1e30).contains(&norm) {
        return Err(Error::limit(format!(
            "angles of {norm:e} rad are beyond pulses of many tones"
        )));
    }
    let is_idle = |ion: &usize| request.idle_ions.contains(ion);
    let idle: Vec<bool> = trap.pairs.iter().map(|(i, j)| is_idle(i) || is_idle(j)).collect();
    let choice = patterns::choose(request, &trap, &idle, &wanted)?;
    let mut shaper = Shaper::new(&trap, &choice, request.seed)?;
    let settled = settle(request, &mut shaper)?;
    let spectra = rounded_spectra(&mut shaper);
    let angles = true_angles(&trap, &shaper.signs, &spectra, shaper.duration_s());
    let phases = shaper.model.phases(&shaper.pulses);
    let patterns = FlipCost::new(&trap).patterns(&choice.walk);
    let pulse = |(index, (pattern, tones))| TonePulse {
        pattern,
        tones,
        ticks: shaper.model.comb.ticks,
        ramp: trap.ramp,
        // A closed loop has `dφ/dω = 2∫|α|² dt`.
        loop_sizes_s3: (0..trap.modes())
            .map(|it| phases[(index, trap.modes() + it)] / 2.0)
            .collect(),
    };
    Ok(TonePlan {
        pulses: patterns.into_iter().zip(spectra).enumerate().map(pulse).collect(),
        error: (angles - &wanted).norm() / norm,
        converged: settled && choice.meets_goal,
    })
}

/// The length at which pulses of this peak power would just fit. The power falls with the square of
/// the length, and faster while the modes are not resolved.
fn fitting_s(shaper: &Shaper<'_>, power: f64) -> f64 {
    shaper.duration_s() * power.powf(0.4).clamp(0.7, 1.6)
}

/// Finds the length and the tones, and tells whether they give the angles within full scale.
fn settle(request: &Request<'_>, shaper: &mut Shaper<'_>) -> Result<bool> {
    let mut power = None;
    for (index, (squarings, rounds, excess)) in STAGES.into_iter().enumerate() {
        request.monitor.step("shaping tones", index, STAGES.len() + 1)?;
        let stage = Stage { squarings, rounds };
        if let Some(power) = power {
            shaper.resize(fitting_s(shaper, power), stage)?;
        }
        power = Some(excess * shaper.run(stage));
    }
    let mut next_s = fitting_s(shaper, power.unwrap_or(1.0));
    // Rounding adds to the envelope like noise.
    let controls = shaper.trap.controls;
    let rounding = controls.amplitude_step.unwrap_or(0.0) * (shaper.model.comb.len() as f64).sqrt()
        + controls.phase_step_rad.unwrap_or(0.0);
    let ceiling = (CEILING - rounding).max(0.5);
    for _ in 0..MOST_CHANGES {
        request.monitor.step("shaping tones", STAGES.len(), STAGES.len() + 1)?;
        shaper.resize(next_s, LAST)?;
        shaper.run(LAST);
        let angles = shaper.angles;
        let left = (solve(shaper, angles)? - angles).norm() / angles.norm();
        let mut peak = shaper.model.comb.peak(&shaper.pulses);
        if left > 1e-4 {
            peak = peak.max(1.2);
        } else if peak <= ceiling {
            let error = polish(shaper)?;
            peak = shaper.model.comb.peak(&shaper.pulses);
            if peak <= ceiling {
                return Ok(error <= CONVERGED.max(0.005 * request.goal.tolerance));
            }
        }
        next_s = fitting_s(shaper, (1.005 * peak / ceiling).powi(2));
    }
    Ok(false)
}

/// Each pulse's tones in the device's steps, turned down if their envelope would pass the ceiling.
fn rounded_spectra(shaper: &mut Shaper<'_>) -> Vec<Vec<BeatTone>> {
    let (comb, controls) = (&shaper.model.comb, shaper.trap.controls);
    let round = |value: f64, step: Option<f64>| match step {
        Some(step) => (value / step).round() * step,
        None => (value * DECIMALS).round() / DECIMALS,
    };
    let rounded = |tone: BeatTone| BeatTone {
        amplitude: round(tone.amplitude, controls.amplitude_step),
        phase: round(tone.phase - TAU * (tone.phase / TAU).round(), controls.phase_step_rad),
        ..tone
    };
    loop {
        let tones =
            |pulse: usize| comb.tones(&shaper.pulses, pulse).into_iter().map(rounded).collect();
        let mut spectra: Vec<Vec<BeatTone>> = (0..shaper.pulses.nrows()).map(tones).collect();
        let peak = comb.peak(&comb.pulses(&spectra));
        if peak <= CEILING + 1e-6 {
            spectra.iter_mut().for_each(|tones| tones.retain(|tone| tone.amplitude > 0.0));
            return spectra;
        }
        shaper.pulses *= 0.999 * CEILING / peak;
    }
}
