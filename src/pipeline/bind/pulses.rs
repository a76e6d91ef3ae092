//! A stored cost block at another γ, under a drive that can be switched off.
//!
//! The amplitudes change where they can. Where they cannot, a static coupling's pulses change their
//! length, and pulses on modes, whose loops must stay closed, are repeated.

use super::cut::StoredBlock;
use super::drift::{self, Excess};
use crate::device::{AmplitudeControl, Axis, PerIon};
use crate::lower::events::EventList;
use crate::physics::pulse::{PulseAngles, Response};
use crate::schedule::{Event, IsingPulse, LaserSign, Op, Schedule, Ticks};
use crate::support::error::Result;

/// A stored pulse. At an amplitude a its angles go as `a²·(1 − rocking·a²)`.
struct Stored<'a> {
    angles: PulseAngles<'a>,
    /// The root mean square of its angles, and their Frobenius norm.
    sizes: (f64, f64),
    /// `Σ(Ω/μ)²` of a Mølmer–Sørensen carrier: for each ion if they differ, and as a mean.
    saturation_by_ion: Vec<f64>,
    carrier_saturation: f64,
}

impl Stored<'_> {
    fn strength(&self, amplitude: f64) -> f64 {
        amplitude * amplitude * (1.0 - self.carrier_saturation * amplitude * amplitude)
    }

    /// The square of the amplitude that has this strength.
    fn power(&self, strength: f64) -> f64 {
        2.0 * strength / (1.0 + (1.0 - 4.0 * self.carrier_saturation * strength).max(0.0).sqrt())
    }

    /// For each ion, what its own carrier leaves of the change from one amplitude to another,
    /// against what the mean carrier does. Empty if all are alike.
    fn unevenness(&self, from: f64, to: f64) -> Vec<f64> {
        let left = |carrier_saturation: f64| {
            (1.0 - carrier_saturation * to * to) / (1.0 - carrier_saturation * from * from)
        };
        self.saturation_by_ion
            .iter()
            .map(|&own| (left(own) / left(self.carrier_saturation)).sqrt())
            .collect()
    }
}

/// What each event of a block gives, if it is a pulse.
pub(super) struct Pulses<'a>(Vec<Option<Stored<'a>>>);

impl<'a> Pulses<'a> {
    pub fn new(schedule: &'a Schedule, response: &Response<'a>, block: &StoredBlock<'_>) -> Self {
        let (device, ions) = (&schedule.device, schedule.ions.len());
        let saturates = device.has_carrier() && device.axis == Axis::X;
        let differ = matches!(device.coupling.rabi_hz, Some(PerIon::Each(_)));
        let stored = |event: &Event| {
            let Op::Ising(pulse) = &event.op else { return None };
            let angles = response.angles(pulse, event.ticks, &schedule.spectra);
            let sizes = drift::sizes(ions, device.coupling.is_uniform(), |i, j| angles.get(i, j));
            let tones = IsingPulse { amplitude: 1.0, ..*pulse }.tones(&schedule.spectra);
            let own =
                |ion: usize| response.carrier_saturation_s2(&tones) * response.rabi(ion).powi(2);
            let (saturation_by_ion, carrier_saturation) = match (saturates, differ) {
                (true, true) => {
                    ((0..ions).map(own).collect(), (0..ions).map(own).sum::<f64>() / ions as f64)
                }
                _ => (Vec::new(), if saturates { own(0) } else { 0.0 }),
            };
            Some(Stored { angles, sizes, saturation_by_ion, carrier_saturation })
        };
        Self(block.events.iter().map(stored).collect())
    }

    /// How many times as long the pulses must be to give `ratio` times their angles; at least 1.
    pub fn stretch(&self, block: &StoredBlock<'_>, ratio: f64, greatest_amplitude: f64) -> f64 {
        let needs = self.0.iter().zip(block.events).filter_map(|(stored, event)| {
            let (Some(stored), Op::Ising(pulse)) = (stored, &event.op) else { return None };
            Some(
                ratio.abs() * stored.strength(pulse.amplitude)
                    / stored.strength(greatest_amplitude),
            )
        });
        needs.filter(|&need| need > 1.0 + 1e-12).fold(1.0, f64::max)
    }

    /// Appends the block with `ratio` times its angles. A negative ratio takes the other laser sign.
    pub fn play(
        &self,
        block: &StoredBlock<'_>,
        ratio: f64,
        list: &mut EventList<'_>,
    ) -> Result<Vec<Excess<'_>>> {
        let (hardware, events) = (list.hardware, block.events);
        let (is_static, dead) =
            (hardware.device.coupling.modes.is_empty(), hardware.dead_ticks().0);
        let is_fixed = hardware.controls.amplitude == AmplitudeControl::Fixed;
        let stretch = self.stretch(block, ratio, hardware.greatest_amplitude());
        // All pulses grow alike, and the idle time beside them too, so that an echo stays balanced.
        let repeats = if is_static { 1 } else { stretch.ceil() as u64 };
        let mut excesses = Vec::new();
        for (index, (event, stored)) in events.iter().zip(&self.0).enumerate() {
            if let Some(before) = index.checked_sub(1) {
                let gap = event.at.0 - events[before].end().0;
                let grows = gap > dead && (stored.is_some() || self.0[before].is_some());
                list.wait(Ticks(if grows { gap.saturating_mul(repeats) } else { gap }))?;
            }
            let (Op::Ising(old), Some(stored)) = (&event.op, stored) else {
                list.push(event.ticks, event.op.clone())?;
                continue;
            };
            let length = event.ticks.0 as f64;
            let ticks = match (is_static, is_fixed) {
                (true, true) => (length * ratio.abs()).round(),
                (true, false) => (length * stretch).ceil(),
                (false, _) => length,
            };
            let (before, longer) =
                (stored.strength(old.amplitude), repeats as f64 * ticks / length);
            let amplitude = match is_fixed || (ratio.abs(), longer) == (1.0, 1.0) {
                true => old.amplitude,
                false => hardware.amplitude(stored.power(ratio.abs() * before / longer)),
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

/// Plays a pulse so many times. One that gives nothing leaves its time idle.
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
