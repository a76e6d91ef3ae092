//! What the drives on modes share: closing the loop of the centre-of-mass mode, and choosing a detuning.

use super::controls::Designs;
use super::hardware::{Hardware, clock_overflow};
use crate::device::{Device, Mode};
use crate::physics::pulse::Response;
use crate::schedule::{BeatTone, IsingPulse, LaserSign, MAX_TICKS, Ticks};
use crate::support::error::{Error, Result};
use crate::support::linalg::{Part, Strips, product};
use crate::synth::{Matrix, pairs};

/// How many numbers of loops are tried beyond the least that is possible.
pub(crate) const EXTRA_LOOPS: u64 = 48;
/// The least rate in 1/s at which coherence is assumed to decay, so that even without noise a shorter
/// pulse is preferred.
pub(crate) const LEAST_DECAY_RATE: f64 = 1.0;
/// The pulse angles on which a detuning is judged.
const TYPICAL_ANGLES: [f64; 3] = [0.01, 0.03, 0.1];

/// The means over the ions of how strongly they couple to the carrier and to each mode.
#[derive(Clone)]
pub(crate) struct ModeMeans<'a> {
    pub device: &'a Device,
    pub response: Response<'a>,
    pub com_hz: f64,
    rabi_squared: f64,
    g_squared: Vec<f64>,
}

impl<'a> ModeMeans<'a> {
    pub fn new(Hardware { device, ions, .. }: Hardware<'a>) -> Self {
        let response = Response::new(device, ions);
        let mean = |value: &dyn Fn(usize) -> f64| {
            (0..ions).map(|ion| value(ion).powi(2)).sum::<f64>() / ions as f64
        };
        Self {
            device,
            com_hz: device.coupling.com_hz.unwrap_or(0.0),
            rabi_squared: mean(&|ion| response.rabi(ion)),
            g_squared: device.coupling.modes.iter().map(|it| mean(&|ion| it.g.get(ion))).collect(),
            response,
        }
    }

    /// Each mode with its mean g².
    pub fn modes(&self) -> impl Iterator<Item = (&'a Mode, f64)> {
        self.device.coupling.modes.iter().zip(self.g_squared.iter().copied())
    }

    /// The mean `Σ(Ω/μ)²` of a Mølmer–Sørensen carrier under these tones.
    pub fn carrier_saturation(&self, tones: &[BeatTone]) -> f64 {
        self.rabi_squared * self.response.carrier_saturation_s2(tones)
    }
}

/// A duration and detuning that make a whole number of loops.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Closure {
    pub ticks: Ticks,
    pub detuning_hz: f64,
}

impl Closure {
    /// So many loops at `wanted_hz`, or just below it. None if that is outside the detuning range.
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
            ticks: Ticks(ticks as u64),
            detuning_hz: detuning_hz.clamp(min_hz, max_hz),
        }))
    }

    pub fn pulse(self, sign: LaserSign, amplitude: f64) -> IsingPulse {
        IsingPulse::square(sign, amplitude, Some(self.detuning_hz))
    }
}

pub(crate) fn no_closure(hardware: Hardware<'_>) -> Error {
    let (min_hz, max_hz) = hardware.detuning_range_hz();
    Error::unsupported(format!(
        "no detuning from {min_hz} to {max_hz} Hz closes the loop in whole ticks"
    ))
    .with_help("widen the detuning range, or refine tick_s or controls.frequency_step_hz")
}

/// The coupling rate of a pair at a detuning, leaving out the terms that oscillate.
pub(crate) fn steady_rate(modes: &[Mode], signed_detuning_hz: f64, i: usize, j: usize) -> f64 {
    modes
        .iter()
        .map(|mode| mode.g.get(i) * mode.g.get(j) / (2.0 * mode.delta(signed_detuning_hz)))
        .sum()
}

/// For a drive among several modes, finds the detuning at which typical pulses lose the least coherence.
/// The weakly coupled pairs set a pulse's time, so the harmonic mean of the rates is used. `loss` takes
/// a detuning and the time that is needed at full power.
pub(crate) fn best_detuning(
    hardware: Hardware<'_>,
    sign: LaserSign,
    known: &Designs,
    loss: impl Fn(f64, f64) -> Result<f64>,
) -> Result<f64> {
    const STEPS: i32 = 96;
    let known = &known.of(sign).detuning_hz;
    if let Some(&hz) = known.get() {
        return Ok(hz);
    }
    let (min_hz, max_hz) = hardware.detuning_range_hz();
    let modes = &hardware.device.coupling.modes;
    let forces = Matrix::from_fn(hardware.ions, modes.len(), |ion, mode| modes[mode].g.get(ion));
    let judged = (0..=STEPS).filter_map(|step| {
        let hz = min_hz * (max_hz / min_hz).powf(f64::from(step) / f64::from(STEPS));
        let hz = hardware.controls.frequency_step_hz.map_or(hz, |step| (hz / step).round() * step);
        let weights = Vec::from_iter(modes.iter().map(|mode| 0.5 / mode.delta(sign.value() * hz)));
        let steady =
            product(&Strips::whole(&forces).scaled(&weights), &Strips::whole(&forces), Part::Lower);
        let rates = pairs(hardware.ions).map(|(i, j)| steady[(j, i)].abs());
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
    judged.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, hz)| *known.get_or_init(|| hz)).ok_or_else(|| {
        let side = if sign == LaserSign::Plus { "above" } else { "below" };
        Error::unsupported(format!("no detuning {side} the centre-of-mass mode stays {min_hz} Hz clear of every mode and couples the ions"))
            .with_help("widen the detuning range, or set controls.laser_sign to the other side")
    })
}
