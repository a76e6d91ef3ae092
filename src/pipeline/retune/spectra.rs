//! New tones for the pulses of a block that have a spectrum.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::bounded::least_squares;
use super::slot::{self, Slot, pulse_of};
use crate::block::hardware::Hardware;
use crate::schedule::{BeatTone, Event, IsingPulse, LaserSign, Op, Schedule, Ticks};
use crate::support::error::Result;
use crate::support::monitor::Monitor;
use crate::synth::multitone::{self, StoredPulse};
use crate::synth::own_beams::{self, OwnPulse};
use crate::synth::{Matrix, dense, pairs};

/// The spectra that a stored pulse plays, and its pattern.
type Played = (Range<usize>, Vec<f64>);

/// With one tone on each ion, the ions' amplitudes are corrected in turn so many times, each time by at most this share.
const SWEEPS: usize = 30;
const MAX_CHANGE: f64 = 0.1;

/// Where a pulse's new tones are, with its length and that of its edges.
type Shape = (Range<usize>, Ticks, Ticks);

pub(super) struct Spectra<'a> {
    stored: &'a Schedule,
    old: Hardware<'a>,
    hardware: Hardware<'a>,
    monitor: &'a Monitor,
    pub new: Vec<Vec<BeatTone>>,
    /// The first of them that belongs to the present block alone.
    first_own: usize,
    /// The designs that are done, by the stored spectra and patterns that they replace.
    designed: Vec<(Vec<Played>, Vec<Shape>)>,
}

fn matrix(ions: usize, angles: &DVector<f64>) -> Matrix {
    dense(ions, &Vec::from_iter(pairs(ions).zip(angles).map(|((i, j), &angle)| (i, j, angle))))
}

impl<'a> Spectra<'a> {
    pub fn new(
        stored: &'a Schedule,
        old: Hardware<'a>,
        hardware: Hardware<'a>,
        monitor: &'a Monitor,
    ) -> Self {
        Self { stored, old, hardware, monitor, new: Vec::new(), first_own: 0, designed: Vec::new() }
    }

    /// The spectra that no other block uses.
    pub fn of_this_block(&mut self) -> &mut [Vec<BeatTone>] {
        &mut self.new[self.first_own..]
    }

    /// Whether a retuned pulse has many tones, so that only its amplitude may change.
    pub fn is_designed(&self, pulse: &IsingPulse) -> bool {
        self.new[pulse.spectra_range()].iter().any(|tones| tones.len() > 1)
    }

    /// If a retuned pulse has one tone on each ion: the same tone on a global beam.
    pub fn as_one_tone(&self, pulse: &IsingPulse) -> Option<IsingPulse> {
        let hz = self.new[pulse.spectra_range()]
            .iter()
            .flatten()
            .next()
            .filter(|_| !self.is_designed(pulse))?
            .detuning_hz;
        let sign = if hz < 0.0 { LaserSign::Minus } else { LaserSign::Plus };
        Some(IsingPulse {
            sign,
            detuning_hz: Some(hz.abs()),
            spectrum: None,
            spectra: None,
            ..*pulse
        })
    }

    /// Gives the block's pulses their new spectra. `wanted` holds the angles of the whole block.
    pub fn retune(
        &mut self,
        slots: &[Slot],
        stored: &[Event],
        events: &mut [Event],
        wanted: &DVector<f64>,
    ) -> Result<()> {
        let range = |slot: &Slot| {
            pulse_of(&stored[slot.events[0]]).map(IsingPulse::spectra_range).unwrap_or_default()
        };
        let has_many =
            |slot: &Slot| self.stored.spectra[range(slot)].iter().any(|tones| tones.len() > 1);
        let (many, others): (Vec<Slot>, Vec<Slot>) = slots.iter().cloned().partition(has_many);
        if !many.is_empty() {
            let key = Vec::from_iter(many.iter().map(|slot| (range(slot), slot.spins.clone())));
            let known = self.designed.iter().find(|it| it.0 == key).map(|it| it.1.clone());
            let shapes = known.map_or_else(|| self.design(&many, stored), Ok)?;
            many.iter().zip(&shapes).for_each(|(slot, shape)| apply(slot, shape.clone(), events));
            self.designed.push((key, shapes));
        }
        self.first_own = self.new.len();
        for slot in others.iter().filter(|slot| !range(slot).is_empty()) {
            let (event, own) =
                (&stored[slot.events[0]], self.store(self.stored.spectra[range(slot)].to_vec()));
            apply(slot, (own, event.ticks, pulse_of(event).map_or(Ticks(0), |it| it.ramp)), events);
        }
        match self.hardware.device.has_own_beams() && many.is_empty() {
            true => self.fit_each_ion(slots, events, wanted),
            false => Ok(()),
        }
    }

    fn store(&mut self, spectra: Vec<Vec<BeatTone>>) -> Range<usize> {
        let first = self.new.len();
        self.new.extend(spectra);
        first..self.new.len()
    }

    /// Shapes the tones of these slots again, for the angles that one pulse of each gave at full amplitude.
    fn design(&mut self, slots: &[Slot], stored: &[Event]) -> Result<Vec<Shape>> {
        let (Hardware { device, ions, .. }, spectra) = (self.hardware, &self.stored.spectra);
        let firsts = slots.iter().filter_map(|slot| {
            Some((slot, &stored[slot.events[0]], pulse_of(&stored[slot.events[0]])?))
        });
        let firsts = Vec::from_iter(firsts);
        if (&device.coupling, device.noise.mean_phonons)
            == (&self.old.device.coupling, self.old.device.noise.mean_phonons)
        {
            return Ok(firsts
                .iter()
                .map(|it| {
                    (self.store(spectra[it.2.spectra_range()].to_vec()), it.1.ticks, it.2.ramp)
                })
                .collect());
        }
        let full = Vec::from_iter(firsts.iter().map(|it| Event {
            op: Op::Ising(IsingPulse { amplitude: 1.0, ..*it.2 }),
            ..it.1.clone()
        }));
        let alone = Vec::from_iter(
            slots
                .iter()
                .zip(0..)
                .map(|(slot, index)| Slot { events: vec![index], spins: slot.spins.clone() }),
        );
        let effects = slot::effects(self.old, spectra, &full, &alone)?;
        if !device.has_own_beams() {
            let pulses = firsts.iter().map(|(slot, event, pulse)| StoredPulse {
                spins: &slot.spins,
                tones: &spectra[pulse.spectra_range().start],
                ticks: event.ticks,
            });
            let designed = multitone::retune(
                device,
                &slot::total(&effects, ions),
                &Vec::from_iter(pulses),
                self.monitor,
            )?;
            return Ok(designed
                .into_iter()
                .map(|it| (self.store(vec![it.tones]), it.ticks, it.ramp))
                .collect());
        }
        let mut shapes = Vec::new();
        for ((slot, event, pulse), effect) in firsts.into_iter().zip(effects) {
            let unflipped = Matrix::from_fn(ions, ions, |i, j| slot.spins[i] * slot.spins[j]);
            let mut tones = Vec::from_iter(
                (0..ions).map(|ion| spectra[pulse.on_ion(ion).spectra_range()].concat()),
            );
            tones
                .iter_mut()
                .enumerate()
                .for_each(|(ion, own)| self.make_up_for_the_force(ion, own));
            let wanted = matrix(ions, &effect.angles).component_mul(&unflipped);
            let OwnPulse { tones, ticks, ramp, .. } =
                own_beams::retune(device, &wanted, (&tones, event.ticks), self.monitor)?;
            shapes.push((self.store(tones), ticks, ramp));
        }
        Ok(shapes)
    }

    /// Scales an ion's tones by its old force over its new one.
    fn make_up_for_the_force(&self, ion: usize, tones: &mut [BeatTone]) {
        let force = |it: Hardware<'_>| {
            it.device.coupling.modes.iter().fold(0.0, |sum, mode| mode.g.get(ion).hypot(sum))
        };
        let factor = force(self.old) / force(self.hardware).max(f64::MIN_POSITIVE);
        tones.iter_mut().for_each(|tone| tone.amplitude *= factor);
    }

    /// With one tone on each ion, the angles are linear in each ion's amplitudes. So the ions are fitted in turn. The
    /// strongest tone of each pulse is then set to 1 again, and the fit of the pulses' strengths makes up for that.
    fn fit_each_ion(
        &mut self,
        slots: &[Slot],
        events: &[Event],
        wanted: &DVector<f64>,
    ) -> Result<()> {
        let ions = self.hardware.ions;
        let firsts = slots.iter().map(|slot| {
            pulse_of(&events[slot.events[0]]).and_then(|it| it.spectra).map(|it| it[0])
        });
        let Some(firsts) = firsts.collect::<Option<Vec<usize>>>() else { return Ok(()) };
        for index in firsts.iter().flat_map(|&first| (0..ions).map(move |ion| (first, ion))) {
            let mut tones = std::mem::take(&mut self.new[index.0 + index.1]);
            self.make_up_for_the_force(index.1, &mut tones);
            self.new[index.0 + index.1] = tones;
        }
        let effects = slot::effects(self.hardware, &self.new, events, slots)?;
        let mut angles = Vec::from_iter(effects.iter().map(|it| matrix(ions, &it.angles)));
        let (wanted, bounds) = (matrix(ions, wanted), vec![[-MAX_CHANGE, MAX_CHANGE]; slots.len()]);
        for (sweep, ion) in (0..SWEEPS).flat_map(|sweep| (0..ions).map(move |ion| (sweep, ion))) {
            self.monitor.step("fitting the ions' amplitudes", sweep, SWEEPS)?;
            let columns =
                DMatrix::from_fn(ions, slots.len(), |other, slot| angles[slot][(other, ion)]);
            let missing = wanted.column(ion) - columns.column_sum();
            for ((angles, first), change) in
                angles.iter_mut().zip(&firsts).zip(least_squares(columns, &missing, &bounds))
            {
                angles.column_mut(ion).scale_mut(1.0 + change);
                angles.row_mut(ion).scale_mut(1.0 + change);
                self.new[first + ion].iter_mut().for_each(|tone| tone.amplitude *= 1.0 + change);
            }
        }
        for first in firsts {
            let own = &mut self.new[first..first + ions];
            let peak = own.iter().flatten().map(|tone| tone.amplitude).fold(1.0, f64::max);
            own.iter_mut().flatten().for_each(|tone| tone.amplitude /= peak);
        }
        Ok(())
    }
}

fn apply(slot: &Slot, (range, length, ramp): Shape, events: &mut [Event]) {
    for &index in &slot.events {
        let Event { ticks, op: Op::Ising(pulse), .. } = &mut events[index] else { continue };
        let is_global = range.len() == 1;
        (pulse.spectrum, pulse.spectra) =
            (is_global.then_some(range.start), (!is_global).then_some([range.start, range.end]));
        (*ticks, pulse.ramp) = (length, ramp);
    }
}
