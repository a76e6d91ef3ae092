//! One cost block as events.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::echo;
use super::events::EventList;
use super::flip::alternation::Senses;
use super::flip::always_on;
use super::flip::flipper::{Flipper, Gap};
use super::pulse::beam::Beam;
use super::pulse::controls::PulseControls;
use crate::device::{Axis, DriveKind};
use crate::schedule::{Op, Ticks};
use crate::support::error::Result;
use crate::synth::Sequence;
use crate::synth::recipe::Compensation;

/// `exp(−i·gamma·ΣA ZZ)` for the couplings A of a sequence.
pub(super) struct CostBlock<'a> {
    pub beam: &'a Beam<'a>,
    pub sequence: &'a Sequence,
    /// Not negative.
    pub gamma: f64,
    pub compensation: Compensation,
    /// For a coupling that is always on: the ticks of the rotations before and after the block
    /// during which it already acts. The sequence then starts with the unflipped pattern.
    pub margin_ticks: f64,
}

/// What the events of a block really give, for each unit of γ.
pub(super) struct Played {
    /// The weight of each pulse after rounding.
    pub weights: Vec<f64>,
    /// A bound on the Frobenius norm of what the pulses do besides.
    pub stray: f64,
}

/// For a coupling that is always on: the least ticks that a pattern lasts, from the middle of one
/// flip to the middle of the next, and the same for the unflipped one.
pub(super) fn least_dwell_ticks(beam: &Beam<'_>, echo: bool, margin_ticks: f64) -> (f64, f64) {
    let hardware = beam.hardware;
    let dead = hardware.dead_ticks().0 as f64;
    let toggle = if echo { hardware.rotation_ticks(PI).0 as f64 + dead } else { 0.0 };
    // Two more ticks keep a rounded wait from falling short of the dead time.
    let wait = if dead > 0.0 { dead + 2.0 } else { 0.0 };
    let dwell = Flipper::new(hardware, false).ticks.0 as f64 + toggle + wait;
    (dwell, dwell + toggle + dead + margin_ticks)
}

impl CostBlock<'_> {
    /// Appends the events.
    pub fn play(&self, list: &mut EventList<'_>) -> Result<Played> {
        let mut weights = vec![0.0; self.sequence.pulses.len()];
        if self.gamma == 0.0 {
            return Ok(Played { weights, stray: 0.0 });
        }
        let (hardware, first_event) = (self.beam.hardware, list.events.len());
        let flipper = Flipper::new(hardware, self.compensation.composite_flips);
        let shares = self.echo_shares(&flipper)?;
        let mut player = Player {
            block: self,
            flipper: &flipper,
            list,
            frame: 1.0,
            exposure_ticks: 0.0,
            light_ticks: 0.0,
            senses: self.compensation.alternation.then(|| {
                Senses::new(
                    self.sequence,
                    &self.beam.settings,
                    self.gamma,
                    &flipper,
                    &hardware.device.noise,
                )
            }),
            stray: 0.0,
        };
        for Gap { flips, pulse } in flipper.gaps(self.sequence) {
            let frame = pulse.zip(shares.as_ref()).map(|(index, shares)| shares[index]);
            player.flip(flips, frame.filter(|share| share.abs() == 1.0))?;
            if let Some(index) = pulse {
                weights[index] = player.pulse(index, frame.unwrap_or(1.0))? / self.gamma;
            }
        }
        let stray = player.close()? / self.gamma;
        let device = hardware.device;
        if device.coupling.always_on && !device.is_spin_only() {
            always_on::choose_senses(hardware, &mut list.events[first_event..]);
        }
        Ok(Played { weights, stray })
    }

    fn angle(&self, index: usize) -> f64 {
        self.gamma * self.sequence.pulses[index].weight
    }

    /// By how much each pulse's time as `s` exceeds its time as `−s`, as a share of the whole.
    fn echo_shares(&self, flipper: &Flipper) -> Result<Option<Vec<f64>>> {
        let (device, pulses) = (self.beam.hardware.device, &self.sequence.pulses);
        if !self.compensation.echo {
            return Ok(None);
        }
        // A field along z does not commute with a coupling along x, so there it must cancel within
        // each pulse. So too where it can act during flips, and for a Stark shift, which idle time
        // cannot make up for.
        let flips_are_blind = flipper.turned || flipper.ticks == Ticks(0);
        if device.axis == Axis::X
            || device.coupling.always_on
            || (device.has_carrier() && device.noise.stark_shift_hz != 0.0)
            || self.compensation.walsh_loops
            || self.beam.needs_refit()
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
        let controls =
            self.beam.controls(self.sequence.pulses[index].setting, self.angle(index))?;
        let turn = if flipper.turned { self.beam.hardware.rotation_ticks(FRAC_PI_2).0 } else { 0 };
        Ok(controls.ticks.0 as f64 + turn as f64)
    }
}

struct Player<'a, 'b> {
    block: &'a CostBlock<'a>,
    flipper: &'a Flipper,
    list: &'a mut EventList<'b>,
    /// −1 while a global π pulse has all ions flipped.
    frame: f64,
    /// The signed time for which all ions alike have felt a field along lab z between pulses.
    exposure_ticks: f64,
    /// The signed time at full power for which they have felt the drive's Stark shift.
    light_ticks: f64,
    /// Under alternation.
    senses: Option<Senses>,
    stray: f64,
}

impl Player<'_, '_> {
    fn toggle(&mut self) -> Result<()> {
        self.frame = -self.frame;
        self.list.rotate_all(Axis::Y, PI)?;
        self.list.seal();
        Ok(())
    }

    /// Plays the flips, and changes to `frame` if one is asked for.
    fn flip(&mut self, flips: Vec<Vec<usize>>, frame: Option<f64>) -> Result<()> {
        let (echo, &Flipper { axis, turned, .. }) = (self.block.compensation.echo, self.flipper);
        let senses = self.senses.as_ref().filter(|_| axis == Axis::Z);
        let flips = if senses.is_some() { self.flipper.alternated(flips) } else { flips };
        // Turning the other way reverses the flips, and the field that the turned ions feel.
        let way = match (flips.first().filter(|_| turned), senses) {
            (Some(ions), Some(senses)) => senses.next(ions[0]) * self.frame,
            (Some(_), None) if echo && self.exposure_ticks * self.frame > 0.0 => -1.0,
            _ => 1.0,
        };
        let turn = if turned && !flips.is_empty() { way * FRAC_PI_2 } else { 0.0 };
        self.list.rotate_all(Axis::Y, turn)?;
        if let Some(senses) = senses {
            // A light shift turns only one way, and after a global π pulse that is the other way.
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
            self.exposure_ticks += way * self.frame * duration;
        } else if !flipper.reverses_field() {
            self.exposure_ticks += self.frame * duration;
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

    /// Plays a pulse, in two parts around a toggle unless `share` is ±1. Returns its real angle.
    fn pulse(&mut self, index: usize, share: f64) -> Result<f64> {
        let CostBlock { beam, sequence, compensation, .. } = self.block;
        let (setting, angle) = (sequence.pulses[index].setting, self.block.angle(index));
        let (device, lead) = (beam.hardware.device, share * self.frame);
        if device.coupling.always_on {
            return self.wait_out(index);
        }
        let is_whole = share.abs() == 1.0;
        if is_whole && !compensation.walsh_loops {
            let controls = beam.controls(setting, angle)?;
            self.balance_stark_shift(light_ticks(&controls))?;
            return self.fire(setting, controls, None);
        }
        if is_whole || (share == 0.0 && device.has_carrier()) {
            return self.fire_in_pairs(setting, beam.controls(setting, angle / 2.0)?, !is_whole);
        }
        // A laser pulse's time is not in proportion to its angle, so its halves stay equal and
        // idle time makes up the difference.
        let (first, idle) = match device.drive_kind() {
            DriveKind::Switched => ((1.0 + lead) / 2.0, 0.0),
            _ => (0.5, lead * self.block.dwell_ticks(index, self.flipper)?),
        };
        let mut given = self.fire(setting, beam.controls(setting, angle * first)?, None)?;
        self.list.wait(Ticks(idle.round() as u64))?;
        self.toggle()?;
        self.list.wait(Ticks((-idle).round() as u64))?;
        given += self.fire(setting, beam.controls(setting, angle * (1.0 - first))?, None)?;
        Ok(given)
    }

    /// Plays each repeat of a laser pulse twice, under an echo with a toggle between. The frames of
    /// successive pairs are then + − and − +, which cancels more than the echo alone.
    fn fire_in_pairs(
        &mut self,
        setting: usize,
        half: PulseControls,
        is_echoed: bool,
    ) -> Result<f64> {
        let once = PulseControls { repeats: 1, angle: half.angle / half.repeats as f64, ..half };
        let mut given = 0.0;
        for _ in 0..half.repeats {
            if !is_echoed {
                self.balance_stark_shift(2.0 * light_ticks(&once))?;
            }
            let start = self.list.next_start();
            given += self.fire(setting, once, None)?;
            if is_echoed {
                self.toggle()?;
            }
            // A toggle reverses the force, so after one the loops make a Walsh pair at equal phase.
            let pairing = (start, if is_echoed { 0.0 } else { PI });
            given +=
                self.fire(setting, once, self.block.compensation.walsh_loops.then_some(pairing))?;
        }
        Ok(given)
    }

    /// Where light shifts alternate across the Ising axis, plays the next pulse in the frame that
    /// keeps the sum of the Stark shifts small.
    fn balance_stark_shift(&mut self, light_ticks: f64) -> Result<()> {
        let applies = self.block.compensation.alternation
            && !self.flipper.reverses_field()
            && self.block.beam.hardware.device.noise.stark_shift_hz != 0.0;
        if applies && self.light_ticks * self.frame > light_ticks / 4.0 {
            self.toggle()?;
        }
        self.light_ticks += self.frame * light_ticks;
        Ok(())
    }

    /// For a coupling that is always on: waits for what the flips around a pattern leave to do.
    fn wait_out(&mut self, index: usize) -> Result<f64> {
        let CostBlock { beam, sequence, compensation, margin_ticks, .. } = *self.block;
        let (echo, dead) = (compensation.echo, beam.hardware.dead_ticks().0 as f64);
        let count = sequence.pulses.iter().filter(|pulse| pulse.weight > 0.0).count();
        let toggle = if echo { beam.hardware.rotation_ticks(PI).0 as f64 } else { 0.0 };
        let flipped = sequence.pulses.len() > 1;
        let mut fixed_ticks = toggle + if flipped { self.flipper.ticks.0 as f64 } else { 0.0 };
        if index == 0 {
            let closing = if echo && count % 2 == 1 { toggle + dead } else { 0.0 };
            fixed_ticks += margin_ticks + closing + if flipped { dead } else { 0.0 };
        }
        let wait_ticks = self.block.angle(index) / beam.static_angle(1.0) - fixed_ticks;
        let first = beam.static_controls(0, if echo { wait_ticks / 2.0 } else { wait_ticks })?;
        let mut given = beam.static_angle(fixed_ticks) + self.fire(0, first, None)?;
        if echo {
            self.toggle()?;
            given +=
                self.fire(0, beam.static_controls(0, wait_ticks - first.ticks.0 as f64)?, None)?;
        }
        Ok(given)
    }

    /// Plays a pulse and returns its angle. With `pairing`, its loop is turned by that phase against
    /// the loop of the pulse that started at that tick.
    fn fire(
        &mut self,
        setting: usize,
        mut controls: PulseControls,
        pairing: Option<(Ticks, f64)>,
    ) -> Result<f64> {
        if controls.ticks == Ticks(0) || controls.pulse.amplitude == 0.0 {
            return Ok(0.0);
        }
        let (beam, hardware) = (self.block.beam, self.block.beam.hardware);
        let mut phase = controls.pulse.phase;
        if let Some(((start, turn), com_hz)) = pairing.zip(hardware.device.coupling.com_hz) {
            let later_s = hardware.seconds(Ticks(self.list.next_start().0 - start.0));
            let shift = TAU * (com_hz * later_s).fract() + turn;
            // With a fixed ramp the carrier is on its null only at one phase and at its opposite.
            let is_tied = hardware.controls.ramp_s.is_some() && hardware.device.axis == Axis::X;
            phase = hardware.phase(phase + if is_tied { PI * (shift / PI).round() } else { shift });
        }
        self.stray += controls.repeats as f64 * beam.with_phase(setting, &mut controls, phase);
        for _ in 0..controls.repeats {
            self.list.push(controls.ticks, Op::Ising(controls.pulse))?;
        }
        Ok(controls.angle)
    }

    /// Leaves the toggled frame, idling as long as it takes an echo to cancel the field felt during
    /// flips. Returns what the pulses have done besides their drives' couplings.
    fn close(mut self) -> Result<f64> {
        let uneven =
            self.block.compensation.echo && !self.flipper.turned && self.exposure_ticks != 0.0;
        if uneven && self.exposure_ticks * self.frame > 0.0 {
            self.toggle()?;
        }
        if uneven {
            self.list.wait(Ticks(self.exposure_ticks.abs() as u64))?;
        }
        self.wait_out_dead_time()?;
        if self.frame < 0.0 {
            self.toggle()?;
            self.wait_out_dead_time()?;
        }
        Ok(self.stray)
    }

    /// A coupling that is always on counts on the dead time after a block's last rotations.
    fn wait_out_dead_time(&mut self) -> Result<()> {
        let beam = self.block.beam;
        let has_turned = self.list.events.last().is_some_and(|last| last.op.rotation().is_some());
        if has_turned && beam.hardware.device.coupling.always_on {
            self.fire(0, beam.static_controls(0, beam.hardware.dead_ticks().0 as f64)?, None)?;
        }
        Ok(())
    }
}

/// The time at full power that gives a pulse's Stark shift.
fn light_ticks(controls: &PulseControls) -> f64 {
    let length = controls.ticks.0 as f64 - 1.25 * controls.pulse.ramp.0 as f64;
    controls.repeats as f64 * controls.pulse.amplitude.powi(2) * length
}
