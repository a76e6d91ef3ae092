//! Closing the centre-of-mass mode's phase-space loop, and the other modes' as nearly as can be.

use std::f64::consts::PI;

use crate::device::Mode;
use crate::lower::hardware::{Hardware, clock_overflow};
use crate::schedule::{IsingPulse, LaserSign, MAX_TICKS, Ticks};
use crate::support::error::{Error, Result};
use crate::synth::pairs;

/// How many loop counts past the least are tried.
pub(super) const EXTRA_LOOPS: u64 = 48;
/// Time counts as at least this much loss of coherence in 1/s, so that no pulse is long for free.
pub(crate) const LEAST_DECAY_RATE: f64 = 1.0;
/// The pulse angles on which a detuning is judged.
const TYPICAL_ANGLES: [f64; 3] = [0.01, 0.03, 0.1];

/// A duration and detuning that make a whole number of loops.
#[derive(Debug, Clone, Copy)]
pub(super) struct Closure {
    pub loops: u64,
    pub ticks: Ticks,
    pub detuning_hz: f64,
}

impl Closure {
    /// So many loops at `wanted_hz`, or just below it, within the detuning range.
    pub fn at(hardware: Hardware<'_>, loops: u64, wanted_hz: f64) -> Result<Self> {
        Self::near(hardware, loops, wanted_hz)?.ok_or_else(|| no_closure(hardware))
    }

    pub fn near(hardware: Hardware<'_>, loops: u64, wanted_hz: f64) -> Result<Option<Self>> {
        let (min_hz, max_hz) = hardware.detuning_range_hz();
        let ticks_at = |hz: f64| loops as f64 / (hz * hardware.device.tick_s);
        let wanted_hz = wanted_hz.min(max_hz);
        let (ticks, detuning_hz) = match hardware.controls.frequency_step_hz {
            Some(step) => {
                let hz = (wanted_hz / step + 1e-9).floor() * step;
                (ticks_at(hz.max(step)).round(), hz)
            }
            None => {
                let ticks = (ticks_at(wanted_hz) * (1.0 - 1e-14)).ceil();
                (ticks, ticks_at(ticks))
            }
        };
        if ticks.is_nan() || ticks > MAX_TICKS as f64 {
            return Err(clock_overflow());
        }
        let in_range = detuning_hz >= min_hz * (1.0 - 1e-13) && ticks >= 1.0;
        Ok(in_range.then(|| Self {
            loops,
            ticks: Ticks(ticks as u64),
            detuning_hz: detuning_hz.clamp(min_hz, max_hz),
        }))
    }

    pub fn pulse(self, sign: LaserSign, amplitude: f64) -> IsingPulse {
        IsingPulse::square(sign, amplitude, Some(self.detuning_hz))
    }
}

pub(super) fn no_closure(hardware: Hardware<'_>) -> Error {
    let (min_hz, max_hz) = hardware.detuning_range_hz();
    Error::unsupported(format!(
        "no detuning from {min_hz} to {max_hz} Hz closes the loop in whole ticks"
    ))
    .with_help("widen the detuning range, or refine tick_s or controls.frequency_step_hz")
}

/// The shortest closed pulse on one mode with `θ/g² ≥ area_s2`. In k loops `θ/g² = t²/4πk`, so
/// the fewest loops win that keep the detuning `k/t` above its least.
pub(super) fn shortest(hardware: Hardware<'_>, area_s2: f64) -> Result<Closure> {
    let area_s2 = area_s2 / hardware.greatest_amplitude().powi(2);
    let min_hz = hardware.detuning_range_hz().0;
    let min_hz = hardware
        .controls
        .frequency_step_hz
        .map_or(min_hz, |step| (min_hz / step - 1e-9).ceil() * step);
    let fewest = (4.0 * PI * area_s2 * min_hz * min_hz).ceil().clamp(1.0, MAX_TICKS as f64) as u64;
    for loops in fewest..fewest + EXTRA_LOOPS {
        if let Some(closure) =
            Closure::near(hardware, loops, (loops as f64 / (4.0 * PI * area_s2)).sqrt())?
        {
            return Ok(closure);
        }
    }
    Err(no_closure(hardware))
}

/// The coupling rate of a pair at a detuning, leaving out the terms that oscillate.
pub(super) fn steady_rate(modes: &[Mode], signed_detuning_hz: f64, i: usize, j: usize) -> f64 {
    modes
        .iter()
        .map(|mode| mode.g.get(i) * mode.g.get(j) / (2.0 * mode.delta(signed_detuning_hz)))
        .sum()
}

/// The exponent by which a pulse's open loops lower an ion's coherence, averaged over the ions:
/// `2 Σ_m |α_im|² (2n̄ + 1)`.
pub(crate) fn motion_loss(hardware: Hardware<'_>, pulse: &IsingPulse, ticks: Ticks) -> f64 {
    let duration_s = ticks.seconds(hardware.device.tick_s);
    let open =
        hardware.device.coupling.modes.iter().filter(|mode| mode.offset_hz != 0.0).map(|mode| {
            let mean_g2 = (0..hardware.ions).map(|ion| mode.g.get(ion).powi(2)).sum::<f64>()
                / hardware.ions as f64;
            mean_g2 * mode.reach_s(pulse.signed_detuning_hz(), duration_s).powi(2)
        });
    2.0 * pulse.amplitude.powi(2)
        * open.sum::<f64>()
        * (2.0 * hardware.device.noise.mean_phonons + 1.0)
}

/// Of the pulses at one detuning that last at least `needed_s`, the one that loses least
/// coherence to open loops and to time together, with that loss.
pub(super) fn least_loss(
    hardware: Hardware<'_>,
    sign: LaserSign,
    detuning_hz: f64,
    needed_s: f64,
) -> Result<(f64, Closure)> {
    let noise = &hardware.device.noise;
    let needed_s = needed_s / hardware.greatest_amplitude().powi(2);
    let fewest = (needed_s * detuning_hz).ceil().clamp(1.0, MAX_TICKS as f64) as u64;
    let mut best: Option<(f64, Closure)> = None;
    for loops in fewest..fewest + EXTRA_LOOPS {
        let Some(closure) = Closure::near(hardware, loops, detuning_hz)? else { continue };
        let duration_s = closure.ticks.seconds(hardware.device.tick_s);
        let amplitude = (needed_s / duration_s).sqrt();
        let rate = (noise.dephasing
            + amplitude * (noise.rayleigh + noise.raman_01 + noise.raman_10))
            / 2.0;
        let decay = rate.max(LEAST_DECAY_RATE) * duration_s;
        if best.is_some_and(|(least, _)| decay >= least) {
            break;
        }
        let loss = decay + motion_loss(hardware, &closure.pulse(sign, amplitude), closure.ticks);
        if best.is_none_or(|(least, _)| loss < least) {
            best = Some((loss, closure));
        }
    }
    best.ok_or_else(|| no_closure(hardware))
}

/// The detuning for a drive on several modes at which typical pulses lose least. A pulse's time
/// is set by the weak pairs, so the rate that counts is the harmonic mean. `loss` takes a detuning
/// and the time needed at full power.
pub(super) fn best_detuning(
    hardware: Hardware<'_>,
    sign: LaserSign,
    loss: impl Fn(f64, f64) -> Result<f64>,
) -> Result<f64> {
    const STEPS: i32 = 96;
    let (min_hz, max_hz) = hardware.detuning_range_hz();
    let modes = &hardware.device.coupling.modes;
    let judged = (0..=STEPS).filter_map(|step| {
        let hz = min_hz * (max_hz / min_hz).powf(f64::from(step) / f64::from(STEPS));
        let hz = hardware.controls.frequency_step_hz.map_or(hz, |step| (hz / step).round() * step);
        let rates =
            pairs(hardware.ions).map(|(i, j)| steady_rate(modes, sign.value() * hz, i, j).abs());
        let slowness: Vec<f64> = rates.filter(|&rate| rate > 0.0).map(f64::recip).collect();
        let mean_s = slowness.iter().sum::<f64>() / slowness.len() as f64;
        // Nearer to a mode than this, the steady rate no longer describes a pulse.
        let clear = modes
            .iter()
            .all(|mode| (sign.value() * hz - mode.offset_hz).abs() >= min_hz * (1.0 - 1e-9));
        let losses =
            TYPICAL_ANGLES.map(|angle| Some(loss(hz, angle * mean_s).ok()? / angle.sqrt()));
        losses
            .into_iter()
            .sum::<Option<f64>>()
            .filter(|loss| clear && loss.is_finite())
            .map(|loss| (loss, hz))
    });
    judged.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, hz)| hz).ok_or_else(|| {
        let side = if sign == LaserSign::Plus { "above" } else { "below" };
        Error::unsupported(format!("no detuning {side} the centre-of-mass mode stays {min_hz} Hz clear of every mode and couples the ions"))
            .with_help("widen the detuning range, or set controls.laser_sign to the other side")
    })
}
