//! Playing the flips and pulses of one block, with its echo. The drive says how each pulse is played.

use std::f64::consts::{FRAC_PI_2, PI};

use super::beam::Beam;
use super::controls::PulseControls;
use super::echo;
use super::events::EventList;
use super::flip::alternation::Senses;
use super::flip::flipper::{Flipper, Gap};
use crate::device::Axis;
use crate::schedule::{Op, Ticks};
use crate::support::error::Result;
use crate::synth::Sequence;
use crate::synth::recipe::Compensation;

/// `exp(−i·angle·ΣA ZZ)` for the couplings A of a sequence.
pub(crate) struct IsingBlock<'a> {
    pub beam: &'a Beam<'a>,
    pub sequence: &'a Sequence,
    /// Positive.
    pub angle: f64,
    pub compensation: Compensation,
    /// The ticks before and after the block in which the drive already acts on the unflipped ions.
    pub margin_ticks: f64,
}

impl IsingBlock<'_> {
    /// The angle of one pulse.
    pub fn angle_of(&self, index: usize) -> f64 {
        self.angle * self.sequence.pulses[index].weight
    }

    /// The controls that give a `share` of one pulse's angle.
    pub fn controls(&self, index: usize, share: f64) -> Result<PulseControls> {
        self.beam.controls(self.sequence.pulses[index].setting, self.angle_of(index) * share)
    }
}

/// What the events of a block really give, divided by its angle.
pub(crate) struct Played {
    /// The weight of each pulse after rounding.
    pub weights: Vec<f64>,
    /// A bound on the Frobenius norm of the couplings that the pulses add beyond those weights.
    pub stray: f64,
}

pub(crate) struct Player<'a, 'b> {
    pub block: &'a IsingBlock<'a>,
    pub flipper: Flipper,
    pub list: &'a mut EventList<'b>,
    /// −1 while a global π pulse has all ions flipped, and otherwise +1.
    frame: f64,
    /// The signed time for which all ions have felt a field along lab z between pulses.
    field_ticks: f64,
    /// The signed time at full power for which they have felt the drive's Stark shift.
    light_ticks: f64,
    /// None unless the flips alternate in sense.
    senses: Option<Senses>,
    played: Played,
}

impl<'a, 'b> Player<'a, 'b> {
    pub fn new(block: &'a IsingBlock<'a>, list: &'a mut EventList<'b>) -> Self {
        let IsingBlock { beam, sequence, angle, compensation, .. } = *block;
        let flipper = Flipper::new(beam.hardware, compensation.composite_flips);
        let senses = compensation
            .alternation
            .then(|| Senses::new(sequence, &beam.settings, angle, &flipper, beam.hardware.device));
        let played = Played { weights: vec![0.0; sequence.pulses.len()], stray: 0.0 };
        Self {
            block,
            flipper,
            list,
            frame: 1.0,
            field_ticks: 0.0,
            light_ticks: 0.0,
            senses,
            played,
        }
    }

    /// Plays all flips, and calls `play_pulse` between them, which returns the angle that it gave.
    ///
    /// `play_pulse` gets a pulse's index and its lead: the time that it should spend in the present
    /// frame less the time in the opposite one, as a share of both. A lead of ±1 needs no global π
    /// pulse. With `splits_all`, an echo gives every pulse the lead 0.
    pub fn play_sequence(
        &mut self,
        splits_all: bool,
        mut play_pulse: impl FnMut(&mut Self, usize, f64) -> Result<f64>,
    ) -> Result<()> {
        let (shares, flipper) = (self.echo_shares(splits_all)?, self.flipper);
        for Gap { flips, pulse } in flipper.gaps(self.block.sequence) {
            let share = pulse.zip(shares.as_ref()).map(|(index, shares)| shares[index]);
            self.flip(flips, share.filter(|share| share.abs() == 1.0))?;
            if let Some(index) = pulse {
                let lead = share.unwrap_or(1.0) * self.frame;
                self.played.weights[index] = play_pulse(self, index, lead)? / self.block.angle;
            }
        }
        Ok(())
    }

    /// For an echo: by how much each pulse's time in the pattern `s` should exceed its time in `−s`,
    /// as a share of both.
    fn echo_shares(&self, splits_all: bool) -> Result<Option<Vec<f64>>> {
        let IsingBlock { beam, sequence, compensation, .. } = self.block;
        if !compensation.echo {
            return Ok(None);
        }
        // A field along z must cancel within each pulse if it does not commute with the coupling,
        // and also if it can act during the flips.
        let field_acts_in_flips = !self.flipper.turned && self.flipper.ticks > Ticks(0);
        let is_transverse = beam.hardware.device.axis == Axis::X;
        if splits_all || is_transverse || field_acts_in_flips || beam.needs_refit() {
            return Ok(Some(vec![0.0; sequence.pulses.len()]));
        }
        let dwell = |index: usize| match sequence.pulses[index].weight {
            0.0 => Ok(0.0),
            _ => self.dwell_ticks(index),
        };
        let dwells: Vec<f64> = (0..sequence.pulses.len()).map(dwell).collect::<Result<_>>()?;
        Ok(Some(echo::balance(sequence, &dwells)))
    }

    /// The time of a whole pulse, and half that of the global rotations on either side of it.
    fn dwell_ticks(&self, index: usize) -> Result<f64> {
        let hardware = self.block.beam.hardware;
        let turn = if self.flipper.turned { hardware.rotation_ticks(FRAC_PI_2).0 } else { 0 };
        Ok(self.block.controls(index, 1.0)?.ticks.0 as f64 + turn as f64)
    }

    /// Changes the frame by a global π pulse.
    pub fn toggle(&mut self) -> Result<()> {
        self.frame = -self.frame;
        self.list.rotate_all(Axis::Y, PI)?;
        self.list.seal();
        Ok(())
    }

    /// Plays the flips, and changes to `frame` if one is asked for.
    fn flip(&mut self, flips: Vec<Vec<usize>>, frame: Option<f64>) -> Result<()> {
        let (echo, Flipper { axis, turned, .. }) = (self.block.compensation.echo, self.flipper);
        let senses = self.senses.as_ref().filter(|_| axis == Axis::Z);
        let flips = if senses.is_some() { self.flipper.alternated(flips) } else { flips };
        // Turning the ions the other way reverses both the flips and the field that the ions feel.
        let way = match (flips.first().filter(|_| turned), senses) {
            (Some(ions), Some(senses)) => senses.next(ions[0]) * self.frame,
            (Some(_), None) if echo && self.field_ticks * self.frame > 0.0 => -1.0,
            _ => 1.0,
        };
        let turn = if turned && !flips.is_empty() { way * FRAC_PI_2 } else { 0.0 };
        self.list.rotate_all(Axis::Y, turn)?;
        if let Some(senses) = senses {
            // A light shift has only one sense, so flips of the other sense follow a global π pulse.
            let (now, later): (Vec<usize>, Vec<usize>) =
                flips.concat().into_iter().partition(|&ion| senses.next(ion) == way * self.frame);
            self.play_flips(self.flipper.in_rounds(&now), way)?;
            if !later.is_empty() {
                self.toggle()?;
                self.play_flips(self.flipper.in_rounds(&later), way)?;
            }
        } else {
            self.play_flips(flips, way)?;
        }
        if frame == Some(-self.frame) {
            self.toggle()?;
        }
        self.list.rotate_all(Axis::Y, -turn)
    }

    fn play_flips(&mut self, rounds: Vec<Vec<usize>>, way: f64) -> Result<()> {
        let flipper = self.flipper;
        let duration = rounds.len() as f64 * flipper.ticks.0 as f64;
        if self.block.compensation.echo && flipper.turned {
            self.field_ticks += way * self.frame * duration;
        } else if !flipper.reverses_field() {
            self.field_ticks += self.frame * duration;
        }
        // A global π pulse about y reverses x, and leaves y as it is.
        let seen = if flipper.axis == Axis::Y { 1.0 } else { self.frame };
        for ions in rounds {
            let mut is_reversed = |&ion: &usize| {
                self.senses
                    .as_mut()
                    .is_some_and(|it| it.take(ion) != seen && flipper.axis != Axis::Z)
            };
            let reversed = ions.iter().copied().filter(&mut is_reversed).collect();
            self.list.push(flipper.ticks, flipper.op(ions, reversed))?;
        }
        Ok(())
    }

    /// Plays a pulse in one piece, and returns its real angle.
    pub fn play_whole(&mut self, index: usize) -> Result<f64> {
        let controls = self.block.controls(index, 1.0)?;
        self.balance_stark_shift(controls.light_ticks())?;
        self.fire(self.block.sequence.pulses[index].setting, controls)
    }

    /// Plays the share `first` of a pulse, a global π pulse, and the rest. Positive `idle_ticks` are
    /// spent before the π pulse, and negative ones after it.
    pub fn play_split(&mut self, index: usize, first: f64, idle_ticks: f64) -> Result<f64> {
        let (block, setting) = (self.block, self.block.sequence.pulses[index].setting);
        let given = self.fire(setting, block.controls(index, first)?)?;
        self.list.wait(Ticks(idle_ticks.round() as u64))?;
        self.toggle()?;
        self.list.wait(Ticks((-idle_ticks).round() as u64))?;
        Ok(given + self.fire(setting, block.controls(index, 1.0 - first)?)?)
    }

    /// Splits a pulse on modes. Its time is not proportional to its angle, so the halves stay equal
    /// and idle time makes up the `lead`.
    pub fn play_halves(&mut self, index: usize, lead: f64) -> Result<f64> {
        self.play_split(index, 0.5, lead * self.dwell_ticks(index)?)
    }

    /// If the flips do not reverse the Stark shift, chooses the frame of the next pulse so that the
    /// sum of the shifts stays small.
    pub fn balance_stark_shift(&mut self, light_ticks: f64) -> Result<()> {
        let applies = self.block.compensation.alternation
            && !self.flipper.reverses_field()
            && self.block.beam.hardware.device.noise.stark_shift_hz != 0.0;
        if applies && self.light_ticks * self.frame > light_ticks / 4.0 {
            self.toggle()?;
        }
        self.light_ticks += self.frame * light_ticks;
        Ok(())
    }

    /// Appends the events for these controls, and returns their angle.
    pub fn fire(&mut self, setting: usize, controls: PulseControls) -> Result<f64> {
        self.fire_at_phase(setting, controls, controls.pulse.phase)
    }

    /// The same with another phase of the beat note.
    pub fn fire_at_phase(
        &mut self,
        setting: usize,
        mut controls: PulseControls,
        phase: f64,
    ) -> Result<f64> {
        if controls.ticks == Ticks(0) || controls.pulse.amplitude == 0.0 {
            return Ok(0.0);
        }
        let stray = self.block.beam.with_phase(setting, &mut controls, phase);
        self.played.stray += controls.repeats as f64 * stray;
        for _ in 0..controls.repeats {
            self.list.push(controls.ticks, Op::Ising(controls.pulse))?;
        }
        Ok(controls.angle)
    }

    /// Returns to the first frame. Before that, an echo idles until it has cancelled the field that
    /// the ions felt during flips.
    pub fn close(self) -> Result<Played> {
        self.close_with(|_| Ok(()))
    }

    /// As [`Player::close`], and calls `after_rotations` after the last flips and after the last π pulse.
    pub fn close_with(mut self, after_rotations: fn(&mut Self) -> Result<()>) -> Result<Played> {
        if self.block.compensation.echo && !self.flipper.turned {
            if self.field_ticks * self.frame > 0.0 {
                self.toggle()?;
            }
            self.list.wait(Ticks(self.field_ticks.abs() as u64))?;
        }
        after_rotations(&mut self)?;
        if self.frame < 0.0 {
            self.toggle()?;
            after_rotations(&mut self)?;
        }
        Ok(Played { stray: self.played.stray / self.block.angle, ..self.played })
    }
}
