//! A block of a stored schedule, and how its pulses are played at another angle.
//!
//! The amplitudes change as far as they can. Beyond that, the drive chooses how the pulses grow.

use std::ops::Range;

use super::controls::{mean_of_lit, power_for};
use super::drift::{self, Excess};
use super::events::EventList;
use super::hardware::Hardware;
use crate::device::{AmplitudeControl, Axis, PerIon};
use crate::physics::pulse::{PulseAngles, Response};
use crate::schedule::{Event, IsingPulse, LaserSign, MAX_EVENTS, Op, Schedule, Ticks};
use crate::support::error::{Error, Result};

/// The most by which a pulse at full amplitude may fall short of its angle, before it is repeated.
const MAX_SHORTFALL: f64 = 1e-3;

/// The new angle of a stored block.
#[derive(Clone, Copy)]
pub(crate) struct Rescaling {
    pub angle: f64,
    /// The block's margin in the stored circuit, and in the new one.
    pub margins_ticks: (f64, f64),
}

/// How pulses give more than their greatest amplitude allows.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Growth {
    Longer,
    /// They keep their length, so that their loops stay closed.
    Repeated,
}

/// A stored pulse. At an amplitude a, its angles are proportional to `a²·(1 − carrier_saturation·a²)`.
struct StoredPulse<'a> {
    angles: PulseAngles<'a>,
    /// The root mean square of its angles, and their Frobenius norm.
    sizes: (f64, f64),
    /// `Σ(Ω/μ)²` of a Mølmer–Sørensen carrier for each ion. It is empty if all ions are alike.
    saturation_by_ion: Vec<f64>,
    /// The mean of that over the ions.
    carrier_saturation: f64,
}

impl<'a> StoredPulse<'a> {
    fn new(schedule: &'a Schedule, response: &Response<'a>, event: &Event) -> Option<Self> {
        let Op::Ising(pulse) = &event.op else { return None };
        let (device, ions) = (&schedule.device, schedule.ions.len());
        let angles = response.angles(pulse, event.ticks, &schedule.spectra);
        let sizes = drift::sizes(ions, device.couples_alike(), |i, j| angles.get(i, j));
        let full = IsingPulse { amplitude: 1.0, ..*pulse };
        let own = |ion: usize| response.carrier_saturation(&full, ion, &schedule.spectra);
        let (saturation_by_ion, carrier_saturation) = match device.coupling.rabi_hz {
            _ if !device.has_carrier() || device.axis != Axis::X => (Vec::new(), 0.0),
            _ if pulse.has_own_tones() => {
                let each = Vec::from_iter((0..ions).map(own));
                let mean = mean_of_lit(&each);
                (each, mean)
            }
            Some(PerIon::Each(_)) => {
                ((0..ions).map(own).collect(), (0..ions).map(own).sum::<f64>() / ions as f64)
            }
            Some(PerIon::Uniform(_)) | None => (Vec::new(), own(0)),
        };
        Some(Self { angles, sizes, saturation_by_ion, carrier_saturation })
    }

    fn strength(&self, amplitude: f64) -> f64 {
        amplitude * amplitude * (1.0 - self.carrier_saturation * amplitude * amplitude)
    }

    /// For each ion, the factor by which its force changes between two amplitudes, relative to an ion
    /// with the mean carrier. It is empty if all ions are alike.
    fn unevenness(&self, from: f64, to: f64) -> Vec<f64> {
        let kept =
            |saturation: f64| (1.0 - saturation * to * to) / (1.0 - saturation * from * from);
        let relative = |&own: &f64| (kept(own) / kept(self.carrier_saturation)).sqrt();
        self.saturation_by_ion.iter().map(relative).collect()
    }
}

/// The events of a block in a stored schedule.
pub(crate) struct StoredBlock<'a> {
    pub hardware: Hardware<'a>,
    pub angle: f64,
    pub events: &'a [Event],
    /// One entry for each event.
    pulses: Vec<Option<StoredPulse<'a>>>,
}

impl<'a> StoredBlock<'a> {
    pub fn new(
        schedule: &'a Schedule,
        hardware: Hardware<'a>,
        events: Range<usize>,
        angle: f64,
    ) -> Self {
        let (events, response) =
            (&schedule.events[events], Response::new(hardware.device, hardware.ions));
        let pulses = events.iter().map(|it| StoredPulse::new(schedule, &response, it)).collect();
        Self { hardware, angle, events, pulses }
    }

    /// How many times as long the pulses must be to give `angle`. It is at least 1.
    pub fn stretch(&self, angle: f64) -> f64 {
        let (ratio, greatest) = ((angle / self.angle).abs(), self.hardware.greatest_amplitude());
        let needs = self.pulses.iter().zip(self.events).filter_map(|(stored, event)| {
            let (Some(stored), Op::Ising(pulse)) = (stored, &event.op) else { return None };
            let need = ratio * stored.strength(pulse.amplitude) / stored.strength(greatest);
            // Designed tones reach full scale at their own angle. A pulse that was scaled down from there must be able to
            // return, although its amplitude has been rounded.
            let rounding =
                self.hardware.controls.amplitude_step.filter(|_| !pulse.spectra_range().is_empty());
            (need > 1.0 + rounding.map_or(0.0, |step| (step / pulse.amplitude).min(MAX_SHORTFALL)))
                .then_some(need)
        });
        needs.filter(|&need| need > 1.0 + 1e-12).fold(1.0, f64::max)
    }

    /// Appends the block at a new angle. An angle of the other sign takes the other laser sign.
    pub fn replay(
        &self,
        Rescaling { angle, .. }: Rescaling,
        growth: Growth,
        list: &mut EventList<'_>,
    ) -> Result<Vec<Excess<'_>>> {
        let (hardware, events, ratio) = (self.hardware, self.events, angle / self.angle);
        if growth == Growth::Repeated && ratio.abs() * events.len() as f64 > MAX_EVENTS as f64 {
            return Err(Error::limit(format!(
                "γ is {angle}, too far above the compiled {} to be reached by repeating pulses",
                self.angle
            )));
        }
        let is_fixed = hardware.controls.amplitude == AmplitudeControl::Fixed;
        let (stretch, dead) = (self.stretch(angle), hardware.dead_ticks().0);
        // All pulses grow alike, and so does the idle time beside them, so that an echo stays balanced.
        let repeats = if growth == Growth::Repeated { stretch.ceil() as u64 } else { 1 };
        let mut excesses = Vec::new();
        for (index, (event, stored)) in events.iter().zip(&self.pulses).enumerate() {
            if let Some(before) = index.checked_sub(1) {
                let gap = event.at.0 - events[before].end().0;
                let grows = gap > dead && (stored.is_some() || self.pulses[before].is_some());
                list.wait(Ticks(if grows { gap.saturating_mul(repeats) } else { gap }))?;
            }
            let (Op::Ising(old), Some(stored)) = (&event.op, stored) else {
                list.push(event.ticks, event.op.clone())?;
                continue;
            };
            let length = event.ticks.0 as f64;
            let ticks = match growth {
                Growth::Longer if is_fixed => (length * ratio.abs()).round(),
                Growth::Longer => (length * stretch).ceil(),
                Growth::Repeated => length,
            };
            let (before, longer) =
                (stored.strength(old.amplitude), repeats as f64 * ticks / length);
            let amplitude = match is_fixed || (ratio.abs(), longer) == (1.0, 1.0) {
                true => old.amplitude,
                false => hardware
                    .amplitude(power_for(ratio.abs() * before / longer, stored.carrier_saturation)),
            };
            let (gain, uneven) = (
                longer * stored.strength(amplitude) / before,
                stored.unevenness(old.amplitude, amplitude),
            );
            let is_even = uneven.is_empty();
            let factor =
                move |i: usize, j: usize| if is_even { gain } else { gain * uneven[i] * uneven[j] };
            let typical = match is_even {
                true => gain * stored.sizes.0,
                false => {
                    drift::sizes(hardware.ions, false, |i, j| {
                        factor(i, j) * stored.angles.get(i, j)
                    })
                    .0
                }
            };
            let angle = move |i, j| (factor(i, j) - ratio.abs()) * stored.angles.get(i, j);
            let norm = match is_even {
                true => (gain - ratio.abs()).abs() * stored.sizes.1,
                false => drift::sizes(hardware.ions, false, &angle).1,
            };
            excesses.push(Excess { event: index, norm, angle: Box::new(angle) });
            let is_plus = (old.sign == LaserSign::Plus) == (ratio >= 0.0);
            let sign = if is_plus { LaserSign::Plus } else { LaserSign::Minus };
            let theta = Some(sign.value() * typical / repeats as f64);
            fire(
                IsingPulse { sign, amplitude, theta, ..*old },
                Ticks(ticks as u64),
                repeats,
                list,
            )?;
        }
        Ok(excesses)
    }
}

/// Plays a pulse so many times. A pulse of no amplitude becomes idle time.
fn fire(pulse: IsingPulse, ticks: Ticks, repeats: u64, list: &mut EventList<'_>) -> Result<()> {
    let (device, dead) = (list.hardware.device, list.hardware.dead_ticks().0);
    // Repeats follow each other by whole periods of the mode, which keeps the phases of Walsh pairs.
    let pause = device.coupling.com_hz.map_or(0, |com_hz| {
        let period = 1.0 / (com_hz * device.tick_s);
        let spacing = (((ticks.0 + dead) as f64 / period).ceil() * period).round() as u64;
        spacing.saturating_sub(ticks.0)
    });
    for repeat in 0..repeats {
        list.wait(Ticks(if repeat > 0 { pause } else { 0 }))?;
        list.push(ticks, Op::Ising(pulse))?;
        if ticks.0 == 0 || pulse.amplitude == 0.0 {
            list.events.pop();
        }
    }
    Ok(())
}
