//! Designing one laser pulse: its loops, its ramps and the phase of its beat note.
//!
//! A pulse of length T + τ with sin² edges of length τ is a square one of length T, smoothed. So
//! it closes the same loops, and leaves `edge_factor(δτ)` of any other displacement. The carrier is
//! such a displacement at the beat note μ. It vanishes for τ = (k + ½)·2π/μ. Where the device fixes
//! τ, it vanishes if T is a whole number of half periods of μ and the phase is −μτ/2.

use std::f64::consts::{PI, TAU};

use crate::block::controls::{Motion, Shape};
use crate::block::hardware::{Hardware, clock_overflow};
use crate::block::loops::{self, Closure, EXTRA_LOOPS, LEAST_DECAY_RATE, ModeMeans};
use crate::device::{Axis, Mode};
use crate::physics::square::edge_factor;
use crate::schedule::{IsingPulse, LaserSign, MAX_TICKS, Ticks};
use crate::support::error::Result;

/// The shortest edge that the compiler chooses, in periods of the beat note. At this null of the
/// carrier a timing error of some tens of nanoseconds hardly matters.
const LEAST_RAMP_PERIODS: f64 = 2.5;
/// Each edge that is tried is so much longer than the last.
const RAMP_RATIO: f64 = 1.2;
/// Open loops count this many times their cost on average, since those of several pulses can add
/// up in phase.
const OPEN_LOOP_WEIGHT: f64 = 8.0;

/// Designs the pulses of one laser sign.
pub(super) struct Designer<'a> {
    hardware: Hardware<'a>,
    pub sign: LaserSign,
    means: ModeMeans<'a>,
    /// The greatest detuning of the shortest pulses.
    max_hz: f64,
}

impl<'a> Designer<'a> {
    pub fn new(hardware: Hardware<'a>, sign: LaserSign) -> Self {
        Self {
            hardware,
            sign,
            means: ModeMeans::new(hardware),
            max_hz: hardware.detuning_range_hz().1,
        }
    }

    /// The same with a lower limit on the detuning of its shortest pulses, if one is given.
    pub fn up_to(self, max_hz: Option<f64>) -> Self {
        Self { max_hz: max_hz.unwrap_or(self.max_hz), ..self }
    }

    fn beat_hz(&self, detuning_hz: f64) -> f64 {
        self.means.com_hz + self.sign.value() * detuning_hz
    }

    /// The device's own ramp, or else the shortest from `least_s` on for which the carrier cancels.
    pub fn ramp(&self, detuning_hz: f64, least_s: f64) -> Ticks {
        if let Some(ramp_s) = self.hardware.controls.ramp_s {
            return self.hardware.ticks(ramp_s);
        }
        let beat_hz = self.beat_hz(detuning_hz);
        let periods = ((least_s * beat_hz - 0.5).ceil() + 0.5).max(LEAST_RAMP_PERIODS);
        Ticks((periods / beat_hz / self.hardware.device.tick_s).round() as u64)
    }

    /// So many loops at `wanted_hz` or just below it. If the device fixes the ramp, their length
    /// is one at which the carrier cancels.
    pub fn closure(&self, loops: u64, wanted_hz: f64) -> Result<Option<Closure>> {
        let Hardware { device, controls, .. } = self.hardware;
        if controls.ramp_s.is_none() {
            return Closure::near(self.hardware, loops, wanted_hz);
        }
        // The carrier of a dipole force has its nulls at whole periods, whatever the phase.
        let nulls_per_period = if device.axis == Axis::X { 2.0 } else { 1.0 };
        let on_null = |length_s: f64, hz: f64, round: fn(f64) -> f64| {
            round(length_s * hz * nulls_per_period) / (hz * nulls_per_period)
        };
        let (min_hz, max_hz) = self.hardware.detuning_range_hz();
        let length_s = on_null(loops as f64 / wanted_hz.min(max_hz), self.means.com_hz, f64::ceil);
        let Some(step) = controls.frequency_step_hz else {
            let ticks = (length_s / device.tick_s).round();
            return Closure::near(self.hardware, loops, loops as f64 / (ticks * device.tick_s));
        };
        let detuning_hz = (loops as f64 / length_s / step + 1e-9).floor() * step;
        let length_s = on_null(loops as f64 / detuning_hz, self.beat_hz(detuning_hz), f64::round);
        let ticks = (length_s / device.tick_s).round();
        let fits = detuning_hz >= min_hz && (1.0..=MAX_TICKS as f64).contains(&ticks);
        Ok(fits.then_some(Closure { ticks: Ticks(ticks as u64), detuning_hz }))
    }

    /// The pulse with these loops and edges. Its `unit_angle` is left for the caller to set.
    pub fn shape(&self, closure: Closure, ramp: Ticks) -> Shape {
        let Hardware { device, controls, .. } = self.hardware;
        let (length_s, ramp_s) =
            (self.hardware.seconds(closure.ticks), self.hardware.seconds(ramp));
        let beat = TAU * self.beat_hz(closure.detuning_hz);
        let saturates = device.axis == Axis::X;
        let phase = if saturates && controls.ramp_s.is_some() { -beat * ramp_s / 2.0 } else { 0.0 };
        let pulse =
            IsingPulse { ramp, phase: self.hardware.phase(phase), ..closure.pulse(self.sign, 1.0) };
        let (hz, error_hz) = (pulse.signed_detuning_hz(), device.noise.mode_error_hz);
        let open = |shift_hz: f64| -> f64 {
            let left = |(mode, g_squared): (&Mode, f64)| {
                let smoothed = edge_factor(mode.delta(hz + shift_hz) * ramp_s);
                g_squared * (mode.reach_s(hz + shift_hz, length_s) * smoothed).powi(2)
            };
            self.means.modes().map(left).sum()
        };
        let driven = self.means.modes().filter(|(mode, _)| mode.offset_hz == 0.0);
        let motion = Motion {
            open: open(0.0),
            drifted: (open(error_hz).max(open(-error_hz)) - open(0.0)).max(0.0),
            excursion_s: driven.map(|it| it.1).sum::<f64>() * length_s / (2.0 * (TAU * hz).powi(2)),
            angle_drift: 2.0 * (error_hz / hz).abs(),
        };
        let carrier_saturation = self.means.carrier_saturation(&pulse.tones(&[]));
        Shape {
            ticks: Ticks(closure.ticks.0 + ramp.0),
            pulse,
            unit_angle: 0.0,
            carrier_saturation,
            motion,
        }
    }

    /// Finds the shortest pulse that gives `angle` when one mode dominates. `strength` is the root
    /// mean square of that mode's `g_i·g_j`. In k loops `θ/g²` is about `T²/4πk`.
    pub fn shortest(&self, strength: f64, angle: f64) -> Result<Shape> {
        let hardware = self.hardware;
        let full = hardware.greatest_amplitude();
        let (min_hz, max_hz) = (hardware.detuning_range_hz().0, self.max_hz);
        let ramp_s = hardware.seconds(self.ramp(max_hz, 0.0).max(self.ramp(min_hz, 0.0)));
        let mut area_s2 = angle / strength / (full * full);
        for _ in 0..EXTRA_LOOPS {
            let fewest =
                (4.0 * PI * area_s2 * min_hz * min_hz).max(ramp_s * min_hz).ceil().max(1.0);
            if fewest.is_nan() || fewest > MAX_TICKS as f64 {
                return Err(clock_overflow());
            }
            let closures = (fewest as u64..fewest as u64 + EXTRA_LOOPS).map(|loops| {
                let length_s = (4.0 * PI * loops as f64 * area_s2).sqrt().max(ramp_s);
                self.closure(loops, (loops as f64 / length_s).min(max_hz))
            });
            let Some(closure) = closures.filter_map(Result::transpose).next().transpose()? else {
                break;
            };
            let mut shape = self.shape(closure, self.ramp(closure.detuning_hz, 0.0));
            let force = self.means.response.force(&shape.pulse, shape.ticks, &[]);
            shape.unit_angle =
                strength * self.sign.value() * force.mode_phases(&[TAU * self.means.com_hz])[0];
            let reached = shape.angle_at(full) / angle;
            if reached >= 1.0 && shape.pulse.ramp <= closure.ticks {
                return Ok(shape);
            }
            let played_s2 = hardware.seconds(closure.ticks) / (2.0 * TAU * closure.detuning_hz);
            area_s2 = 1.002 * played_s2 / reached.clamp(0.25, 1.0);
        }
        Err(loops::no_closure(hardware))
    }

    /// For crowded modes: among the pulses at one detuning that give the angle of `needed_s` at full
    /// power, finds the one that loses the least coherence to open loops and to its duration together.
    /// Returns that loss and the pulse, whose `unit_angle` is in seconds at full power.
    pub fn least_loss(&self, detuning_hz: f64, needed_s: f64) -> Result<(f64, Shape)> {
        let hardware = self.hardware;
        let (noise, hz) = (&hardware.device.noise, self.sign.value() * detuning_hz);
        let needed_s = needed_s / hardware.greatest_amplitude().powi(2);
        let mut ramps = vec![self.ramp(detuning_hz, 0.0)];
        let least_s = hardware.seconds(ramps[0]);
        if hardware.controls.ramp_s.is_none() {
            let longest_s = (needed_s + 4.0 / detuning_hz).min(40.0 / detuning_hz);
            let lengths = std::iter::successors(Some(least_s), |it| Some(it * RAMP_RATIO));
            ramps.extend(
                lengths.take_while(|&it| it < longest_s).map(|it| self.ramp(detuning_hz, it)),
            );
            ramps.dedup();
        }
        let smoothing = |ramp: &Ticks| -> Vec<f64> {
            let ramp_s = hardware.seconds(*ramp);
            self.means
                .modes()
                .map(|(mode, g2)| g2 * edge_factor(mode.delta(hz) * ramp_s).powi(2))
                .collect()
        };
        let smoothings: Vec<Vec<f64>> = ramps.iter().map(smoothing).collect();
        let fewest =
            (needed_s.max(least_s) * detuning_hz).ceil().clamp(1.0, MAX_TICKS as f64) as u64;
        let mut best: Option<(f64, Closure, Ticks)> = None;
        for loops in fewest..fewest + EXTRA_LOOPS + (10.0 * least_s * detuning_hz) as u64 {
            let Some(closure) = self.closure(loops, detuning_hz)? else { continue };
            let length_s = hardware.seconds(closure.ticks);
            let scattering = noise.rayleigh + noise.raman_01 + noise.raman_10;
            let rate = (noise.dephasing + (needed_s / length_s).sqrt() * scattering) / 2.0;
            let rate = rate.max(LEAST_DECAY_RATE);
            if best.is_some_and(|(least, ..)| rate * length_s >= least) {
                break;
            }
            let played_hz = self.sign.value() * closure.detuning_hz;
            let reach = |(mode, _): (&Mode, f64)| {
                let at = |shift_hz: f64| mode.reach_s(played_hz + shift_hz, length_s).powi(2);
                match noise.mode_error_hz {
                    0.0 => at(0.0),
                    error_hz => (6.0 * at(0.0) + at(error_hz) + at(-error_hz)) / 8.0,
                }
            };
            let reaches: Vec<f64> = self.means.modes().map(reach).collect();
            for (&ramp, smoothing) in ramps.iter().zip(&smoothings) {
                let ramp_s = hardware.seconds(ramp);
                let power = needed_s / (length_s - ramp_s / 4.0);
                let open: f64 = reaches.iter().zip(smoothing).map(|(a, b)| a * b).sum();
                let loss = rate * (length_s + ramp_s)
                    + OPEN_LOOP_WEIGHT * 2.0 * power * open * (2.0 * noise.mean_phonons + 1.0);
                if power <= 1.0 && ramp <= closure.ticks && best.is_none_or(|it| loss < it.0) {
                    best = Some((loss, closure, ramp));
                }
            }
        }
        let (loss, closure, ramp) = best.ok_or_else(|| loops::no_closure(hardware))?;
        let mut shape = self.shape(closure, ramp);
        // The mean of f² over an edge is ⅜. The weakening by the carrier is counted in the setting's couplings.
        let length_s = hardware.seconds(closure.ticks) - hardware.seconds(ramp) / 4.0;
        shape.unit_angle = length_s / (1.0 - shape.carrier_saturation);
        Ok((loss, shape))
    }
}
