//! One cost block as events.

use std::f64::consts::{FRAC_PI_2, PI};

use super::beam::{Beam, Shot};
use super::echo;
use super::flips::{Flipper, Step};
use super::timeline::Timeline;
use crate::device::Axis;
use crate::schedule::{Ions, Op, Ticks};
use crate::support::error::Result;
use crate::synth::Sequence;

/// `exp(−i·gamma·ΣA ZZ)` for the couplings A of a sequence.
pub(crate) struct Block<'a> {
    pub beam: &'a Beam<'a>,
    pub sequence: &'a Sequence,
    /// Not negative.
    pub gamma: f64,
    pub echo: bool,
    /// For a coupling that is always on: the ticks of the rotations before and after the block
    /// during which it already acts. The sequence then starts with the unflipped pattern.
    pub margin_ticks: f64,
}

impl Beam<'_> {
    /// For a coupling that is always on: the least ticks that a pattern lasts, from the middle
    /// of one flip to the middle of the next, and the same for the unflipped one.
    pub fn least_dwell_ticks(&self, echo: bool, margin_ticks: f64) -> (f64, f64) {
        let toggle = if echo { self.rotation_ticks(PI).0 as f64 } else { 0.0 };
        let dwell = Flipper::new(self).ticks.0 as f64 + toggle;
        (dwell, dwell + toggle + margin_ticks)
    }
}

impl Block<'_> {
    /// Appends the events, and returns the weight that each pulse really gets.
    pub(super) fn play(&self, timeline: &mut Timeline<'_>) -> Result<Vec<f64>> {
        let mut weights = vec![0.0; self.sequence.pulses.len()];
        if self.gamma == 0.0 {
            return Ok(weights);
        }
        let flipper = Flipper::new(self.beam);
        let shares = self.echo_shares(&flipper)?;
        let mut player =
            Player { block: self, flipper: &flipper, timeline, frame: 1.0, exposure_ticks: 0.0 };
        for Step { flips, pulse } in flipper.steps(self.sequence) {
            let share =
                pulse.map_or(1.0, |index| shares.as_ref().map_or(1.0, |shares| shares[index]));
            player.flip(flips, (share.abs() == 1.0 && pulse.is_some()).then_some(share))?;
            if let Some(index) = pulse {
                weights[index] = player.pulse(index, share)? / self.gamma;
            }
        }
        player.close()?;
        Ok(weights)
    }

    fn angle(&self, index: usize) -> f64 {
        self.gamma * self.sequence.pulses[index].weight
    }

    /// By how much each pulse's time as `s` exceeds its time as `−s`, as a share of the whole.
    fn echo_shares(&self, flipper: &Flipper) -> Result<Option<Vec<f64>>> {
        let (device, pulses) = (self.beam.device, &self.sequence.pulses);
        if !self.echo {
            return Ok(None);
        }
        // A field along z does not commute with a coupling along x, so there it must cancel
        // within each pulse; so too where flips take time that the field can act in.
        let flips_are_blind = flipper.turned || flipper.ticks == Ticks(0);
        if device.axis == Axis::X
            || device.coupling.always_on
            || self.beam.has_several_modes()
            || !flips_are_blind
        {
            return Ok(Some(vec![0.0; pulses.len()]));
        }
        let dwell = |index: usize| match pulses[index].weight {
            0.0 => Ok(0.0),
            _ => self.dwell_ticks(index, flipper),
        };
        let dwells: Vec<f64> = (0..pulses.len()).map(dwell).collect::<Result<_>>()?;
        Ok(Some(echo::balance(self.sequence, &dwells)))
    }

    /// A whole pulse, with the halves of the turns on either side of it.
    fn dwell_ticks(&self, index: usize, flipper: &Flipper) -> Result<f64> {
        let shot = self.beam.shot(self.sequence.pulses[index].drive, self.angle(index))?;
        let turn = if flipper.turned { self.beam.rotation_ticks(FRAC_PI_2).0 } else { 0 };
        Ok(shot.ticks.0 as f64 + turn as f64)
    }
}

struct Player<'a, 'b> {
    block: &'a Block<'a>,
    flipper: &'a Flipper,
    timeline: &'a mut Timeline<'b>,
    /// −1 while the echo has all ions flipped.
    frame: f64,
    /// The signed time for which all ions alike have felt a field along lab z between pulses.
    exposure_ticks: f64,
}

impl Player<'_, '_> {
    fn toggle(&mut self) -> Result<()> {
        self.frame = -self.frame;
        self.timeline.rotate_all(Axis::Y, PI)
    }

    /// Plays the flips, and changes to `frame` if one is asked for.
    fn flip(&mut self, flips: Vec<Vec<usize>>, frame: Option<f64>) -> Result<()> {
        let duration = flips.len() as f64 * self.flipper.ticks.0 as f64;
        let mut turn = if self.flipper.turned && !flips.is_empty() { FRAC_PI_2 } else { 0.0 };
        if self.block.echo && self.flipper.turned {
            // Turning the other way reverses the field that the turned ions feel.
            let way = if self.exposure_ticks * self.frame > 0.0 { -1.0 } else { 1.0 };
            turn *= way;
            self.exposure_ticks += way * self.frame * duration;
        } else if !self.flipper.reverses_field() {
            self.exposure_ticks += self.frame * duration;
        }
        self.timeline.rotate_all(Axis::Y, turn)?;
        for ions in flips {
            self.timeline
                .push(self.flipper.ticks, Op::flip(Ions::List(ions), self.flipper.axis))?;
        }
        if frame == Some(-self.frame) {
            self.toggle()?;
        }
        self.timeline.rotate_all(Axis::Y, -turn)
    }

    /// Plays a pulse, in two parts around a toggle unless `share` is ±1. Returns its real angle.
    fn pulse(&mut self, index: usize, share: f64) -> Result<f64> {
        let Block { beam, sequence, .. } = self.block;
        let (drive, angle) = (sequence.pulses[index].drive, self.block.angle(index));
        let (whole, lead) = (share.abs() == 1.0, share * self.frame);
        if beam.device.coupling.always_on {
            return self.wait_out(index);
        }
        if whole {
            return self.fire(beam.shot(drive, angle)?);
        }
        // A laser pulse's time is not in proportion to its angle, so its halves stay equal and
        // idle time makes up the difference.
        let (first, idle) = match beam.device.coupling.rate {
            Some(_) => ((1.0 + lead) / 2.0, 0.0),
            None => (0.5, lead * self.block.dwell_ticks(index, self.flipper)?),
        };
        let mut given = self.fire(beam.shot(drive, angle * first)?)?;
        self.timeline.wait(Ticks(idle.round() as u64))?;
        self.toggle()?;
        self.timeline.wait(Ticks((-idle).round() as u64))?;
        given += self.fire(beam.shot(drive, angle * (1.0 - first))?)?;
        Ok(given)
    }

    /// For a coupling that is always on: waits for what the flips around a pattern leave to do.
    fn wait_out(&mut self, index: usize) -> Result<f64> {
        let Block { beam, sequence, echo, margin_ticks, .. } = *self.block;
        let count = sequence.pulses.iter().filter(|pulse| pulse.weight > 0.0).count();
        let toggle = if echo { beam.rotation_ticks(PI).0 as f64 } else { 0.0 };
        let flipped = sequence.pulses.len() > 1;
        let mut fixed_ticks = toggle + if flipped { self.flipper.ticks.0 as f64 } else { 0.0 };
        if index == 0 {
            fixed_ticks += margin_ticks + toggle * (count % 2) as f64;
        }
        let wait_ticks = self.block.angle(index) / beam.static_angle(1.0) - fixed_ticks;
        let first = beam.static_shot(0, if echo { wait_ticks / 2.0 } else { wait_ticks })?;
        let mut given = beam.static_angle(fixed_ticks) + self.fire(first)?;
        if echo {
            self.toggle()?;
            given += self.fire(beam.static_shot(0, wait_ticks - first.ticks.0 as f64)?)?;
        }
        Ok(given)
    }

    fn fire(&mut self, shot: Shot) -> Result<f64> {
        if shot.ticks == Ticks(0) || shot.pulse.amplitude == 0.0 {
            return Ok(0.0);
        }
        for _ in 0..shot.repeats {
            self.timeline.push(shot.ticks, Op::Ising(shot.pulse))?;
        }
        Ok(shot.angle)
    }

    /// Leaves the echo's frame, idling as long as it takes to cancel the field felt during flips.
    fn close(&mut self) -> Result<()> {
        let uneven = self.block.echo && !self.flipper.turned && self.exposure_ticks != 0.0;
        if uneven && self.exposure_ticks * self.frame > 0.0 {
            self.toggle()?;
        }
        if uneven {
            self.timeline.wait(Ticks(self.exposure_ticks.abs() as u64))?;
        }
        if self.frame < 0.0 {
            self.toggle()?;
        }
        Ok(())
    }
}
