//! Retuning one block, so that it gives the angles that it gave before.
//!
//! Each pulse first moves to the new centre-of-mass mode, and designed tones are shaped again. The strengths of the pulses
//! are then fitted by least squares.

use std::f64::consts::TAU;
use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::bounded::least_squares;
use super::slot::{self, Effect, Slot, pulse_of};
use super::spectra::Spectra;
use crate::block::hardware::Hardware;
use crate::device::{AmplitudeControl, LaserSigns};
use crate::drive::{self, Drive, Timed};
use crate::schedule::{BeatTone, Event, IsingPulse, LaserSign, Op, Schedule, Ticks};
use crate::support::error::Result;
use crate::support::memory;
use crate::support::monitor::Monitor;
use crate::synth::{EXACT, pairs};

/// The most fits of the strengths. A pulse's angles are not quite proportional to its power, so each leaves a little.
const ROUNDS: usize = 8;
/// A pulse keeps at least this share of the strongest one's angles, so that it stays in the schedule.
const LEAST_SHARE: f64 = 1e-6;
/// In one fit a pulse gains at most this many times the strongest one's angles.
const MOST_SHARE: f64 = 1.0;
/// A pulse that has to grow is made this much stronger than it needs to be, so that the next fit seldom retimes it.
const HEADROOM: f64 = 1.01;
/// The other laser sign may stand in for a negative weight if its angles are this near to the opposite ones.
const MIRRORED: f64 = 0.3;

pub(super) struct Retuner<'a> {
    stored: &'a Schedule,
    old: Hardware<'a>,
    new: Hardware<'a>,
    drive: &'static dyn Drive,
    spectra: Spectra<'a>,
    /// Each block that is done: its place among the stored events, its margin, its new events and their error.
    done: Vec<(Range<usize>, f64, Vec<Event>, f64)>,
}

impl<'a> Retuner<'a> {
    pub fn new(
        stored: &'a Schedule,
        old: Hardware<'a>,
        new: Hardware<'a>,
        monitor: &'a Monitor,
    ) -> Self {
        Self {
            stored,
            old,
            new,
            drive: drive::of(new.device),
            spectra: Spectra::new(stored, old, new, monitor),
            done: Vec::new(),
        }
    }

    pub fn into_spectra(self) -> Vec<Vec<BeatTone>> {
        self.spectra.new
    }

    /// Retunes `events`, which stand for this range of the stored ones. Returns the Frobenius norm by which their angles
    /// then differ from the stored block's.
    pub fn block(
        &mut self,
        range: Range<usize>,
        events: &mut [Event],
        margin_ticks: f64,
    ) -> Result<f64> {
        let stored = self.stored;
        let played = |range: &Range<usize>| {
            let own = &stored.events[range.clone()];
            own.iter().map(|it| (it.at.0 - own[0].at.0, it.ticks, &it.op))
        };
        let is_same = |it: &&(Range<usize>, f64, _, _)| {
            it.1 == margin_ticks && it.0.len() == range.len() && played(&it.0).eq(played(&range))
        };
        if let Some((.., known, off_rad)) = self.done.iter().find(is_same) {
            events.clone_from_slice(known);
            return Ok(*off_rad);
        }
        let off_rad = self.fitted(&stored.events[range.clone()], events, margin_ticks)?;
        self.done.push((range, margin_ticks, events.to_vec(), off_rad));
        Ok(off_rad)
    }

    fn fitted(&mut self, stored: &[Event], events: &mut [Event], margin_ticks: f64) -> Result<f64> {
        let ions = self.new.ions;
        let slots = slot::slots(stored, ions);
        memory::ensure(
            "retuning the pulses",
            12.0 * (ions * ions + slots.len()) as f64 * slots.len() as f64,
        )?;
        let played = slot::effects(self.old, &self.stored.spectra, stored, &slots)?;
        let wanted =
            slot::total(&played, ions) + self.lost_outside_the_pulses(stored, margin_ticks);
        self.spectra.retune(&slots, stored, events, &wanted)?;
        let old_com_hz = self.old.device.coupling.com_hz;
        for slot in slots.iter().filter(|_| old_com_hz != self.new.device.coupling.com_hz) {
            self.change(slot, events, |this, timed| {
                this.drive.retimed(this.new, Timed { com_hz: old_com_hz, ..timed }, 1.0)
            })?;
        }
        let mirrors = self.mirrors(&slots, events)?;
        let (mut best, mut last_rad) =
            (None::<(f64, Vec<Event>, Vec<Vec<BeatTone>>)>, f64::INFINITY);
        for round in 1..=ROUNDS {
            slot::lay_out(events, stored, self.old, self.new);
            slots.iter().for_each(|slot| self.keep_the_loops_paired(slot, stored, events));
            let effects = slot::effects(self.new, &self.spectra.new, events, &slots)?;
            for (&index, &typical) in slots
                .iter()
                .zip(&effects)
                .flat_map(|(slot, it)| slot.events.iter().zip(&it.typical))
            {
                if let Op::Ising(pulse) = &mut events[index].op {
                    pulse.theta = pulse.theta.and(Some(typical));
                }
            }
            let missing = &wanted - slot::total(&effects, ions);
            let off_rad = missing.norm();
            if best.as_ref().is_none_or(|best| off_rad < best.0) {
                best = Some((off_rad, events.to_vec(), self.spectra.of_this_block().to_vec()));
            }
            let has_stalled =
                (off_rad / std::mem::replace(&mut last_rad, off_rad) - 1.0).abs() < 0.01;
            if off_rad <= EXACT * wanted.norm() || has_stalled || round == ROUNDS {
                break;
            }
            for (slot, factor) in
                slots.iter().zip(self.factors(&slots, events, &effects, &missing, mirrors))
            {
                self.change(slot, events, |this, timed| this.scaled(timed, factor))?;
            }
        }
        let Some((off_rad, best, spectra)) = best else { return Ok(0.0) };
        events.clone_from_slice(&best);
        self.spectra.of_this_block().clone_from_slice(&spectra);
        Ok(off_rad)
    }

    /// A coupling that is always on also acts outside the pulses. Returns how much less it gives there than before.
    fn lost_outside_the_pulses(&self, events: &[Event], margin_ticks: f64) -> DVector<f64> {
        let (ions, coupling) = (self.new.ions, &self.new.device.coupling);
        let mut ticks = DVector::from_element(ions * (ions - 1) / 2, margin_ticks);
        let (Some(old), Some(new), true) =
            (&self.old.device.coupling.rate, &coupling.rate, coupling.always_on)
        else {
            return ticks * 0.0;
        };
        // Half of each rotation counts for the pattern before it, and half for the one after it.
        let half = |event: &Event| {
            if pulse_of(event).is_some() { 0.0 } else { event.ticks.0 as f64 / 2.0 }
        };
        slot::follow_spins(events, ions, |index, spins| {
            let (event, before) =
                (&events[index], index.checked_sub(1).map(|before| &events[before]));
            let span =
                half(event) + before.map_or(0.0, |it| half(it) + (event.at.0 - it.end().0) as f64);
            ticks
                .iter_mut()
                .zip(pairs(ions))
                .for_each(|(sum, (i, j))| *sum += span * spins[i] * spins[j]);
        });
        ticks.add_scalar_mut(events.last().map_or(0.0, half));
        let rates =
            pairs(ions).map(|(i, j)| (old.get(i, j) - new.get(i, j)) * self.new.device.tick_s);
        ticks.component_mul(&DVector::from_iterator(ticks.len(), rates))
    }

    /// Whether the other laser sign gives about the opposite angles.
    fn mirrors(&self, slots: &[Slot], events: &[Event]) -> Result<bool> {
        let first = slots.first().filter(|_| self.new.controls.laser_sign == LaserSigns::Both);
        let first = first
            .and_then(|slot| Some((&events[slot.events[0]], pulse_of(&events[slot.events[0]])?)));
        let Some((event, pulse)) = first.filter(|it| it.1.spectra_range().is_empty()) else {
            return Ok(false);
        };
        let both = [*pulse, IsingPulse { sign: opposite(pulse.sign), ..*pulse }]
            .map(|it| Event { op: Op::Ising(it), ..event.clone() });
        let effects = slot::effects(self.new, &[], &both, &slot::slots(&both, self.new.ions))?;
        Ok(slot::total(&effects, self.new.ions).norm() < MIRRORED * effects[0].angles.norm())
    }

    /// The factor on each slot's angles that best makes up for what is missing.
    fn factors(
        &self,
        slots: &[Slot],
        events: &[Event],
        effects: &[Effect],
        missing: &DVector<f64>,
        mirrors: bool,
    ) -> Vec<f64> {
        let sizes =
            Vec::from_iter(effects.iter().map(|it| it.angles.norm().max(f64::MIN_POSITIVE)));
        let strongest = sizes.iter().copied().fold(0.0, f64::max);
        let bounds = |(slot, size): (&Slot, &f64)| {
            let event = &events[slot.events[0]];
            let most = match pulse_of(event).filter(|pulse| self.spectra.is_designed(pulse)) {
                Some(pulse) => (self.new.greatest_amplitude() / pulse.amplitude).powi(2),
                None => 1.0 + MOST_SHARE * strongest / size,
            };
            let least = match self.new.controls.amplitude {
                _ if mirrors => -most,
                AmplitudeControl::Variable => LEAST_SHARE * strongest / size,
                AmplitudeControl::Fixed => {
                    self.new.dead_ticks().0.max(1) as f64 / event.ticks.0 as f64
                }
            };
            [least.min(1.0) - 1.0, most.max(1.0) - 1.0]
        };
        let columns =
            DMatrix::from_fn(missing.len(), effects.len(), |pair, slot| effects[slot].angles[pair]);
        least_squares(columns, missing, &Vec::from_iter(slots.iter().zip(&sizes).map(bounds)))
            .iter()
            .map(|it| 1.0 + it)
            .collect()
    }

    /// A pulse whose angles are about `factor` times those of this one.
    fn scaled(&self, mut timed: Timed, factor: f64) -> Result<Timed> {
        let hardware = self.new;
        if hardware.controls.amplitude == AmplitudeControl::Fixed {
            timed.ticks = Ticks((timed.ticks.0 as f64 * factor.abs()).round().max(1.0) as u64);
        }
        if factor < 0.0 {
            // The beat note moves to the other side of the mode, and `retimed` sees that as a change of `com_hz`.
            timed.com_hz = timed.com_hz.map(|hz| hz + 2.0 * timed.pulse.signed_detuning_hz());
            timed.pulse.sign = opposite(timed.pulse.sign);
            timed = self.drive.retimed(hardware, timed, 1.0)?;
        }
        if hardware.controls.amplitude == AmplitudeControl::Variable {
            let mut power = timed.pulse.amplitude.powi(2) * factor.abs();
            let growth = power / hardware.greatest_amplitude().powi(2);
            if growth > 1.0 && timed.pulse.spectra_range().is_empty() {
                let longer = self.drive.retimed(hardware, timed, HEADROOM * growth)?;
                (power, timed) =
                    (power * timed.strength(hardware) / longer.strength(hardware), longer);
            }
            timed.pulse.amplitude =
                hardware.amplitude(power).max(hardware.controls.amplitude_step.unwrap_or(1e-9));
        }
        Ok(timed)
    }

    /// Changes each pulse of a slot. One tone on each ion is changed as the same tone on a global beam would be.
    fn change(
        &mut self,
        slot: &Slot,
        events: &mut [Event],
        change: impl Fn(&Self, Timed) -> Result<Timed>,
    ) -> Result<()> {
        let mut moved = None;
        for &index in &slot.events {
            let Event { ticks, op: Op::Ising(pulse), .. } = &mut events[index] else { continue };
            let plain = self.spectra.as_one_tone(pulse);
            let timed = change(
                self,
                Timed {
                    pulse: plain.unwrap_or(*pulse),
                    ticks: *ticks,
                    com_hz: self.new.device.coupling.com_hz,
                },
            )?;
            *ticks = timed.ticks;
            match plain {
                None => *pulse = timed.pulse,
                Some(_) => {
                    let IsingPulse { amplitude, ramp, phase, .. } = timed.pulse;
                    *pulse = IsingPulse { amplitude, ramp, phase, ..*pulse };
                    moved = Some((pulse.spectra_range(), timed.pulse.signed_detuning_hz()));
                }
            }
        }
        if let Some((range, detuning_hz)) = moved {
            self.spectra.new[range]
                .iter_mut()
                .flatten()
                .for_each(|tone| tone.detuning_hz = detuning_hz);
        }
        Ok(())
    }

    /// Gives each later pulse of a slot the phase at which its loop lies against the one before as it did.
    fn keep_the_loops_paired(&self, slot: &Slot, stored: &[Event], events: &mut [Event]) {
        let Some(com_hz) = self.old.device.coupling.com_hz else { return };
        for &[before, index] in slot.events.array_windows() {
            let phases = |events: &[Event]| {
                [before, index].map(|it| pulse_of(&events[it]).map_or(0.0, |pulse| pulse.phase))
            };
            let delay = |events: &[Event]| Ticks(events[index].at.0 - events[before].at.0);
            let turn = phases(stored)[1]
                - phases(stored)[0]
                - TAU * (com_hz * self.old.seconds(delay(stored))).fract();
            let has_moved =
                delay(events) != delay(stored) || self.new.device.coupling.com_hz != Some(com_hz);
            let phase = self
                .drive
                .following_phase(self.new, phases(events)[0], delay(events), turn)
                .filter(|_| has_moved);
            if let (Op::Ising(pulse), Some(phase)) = (&mut events[index].op, phase) {
                pulse.phase = if self.spectra.is_designed(pulse) { pulse.phase } else { phase };
            }
        }
    }
}

fn opposite(sign: LaserSign) -> LaserSign {
    match sign {
        LaserSign::Plus => LaserSign::Minus,
        LaserSign::Minus => LaserSign::Plus,
    }
}
