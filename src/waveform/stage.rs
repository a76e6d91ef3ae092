//! Events as tones. Every format for a control system is written from these.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::phases::TurnedPhases;
use super::tones::{Channel, Tone};
use crate::device::Axis;
use crate::physics::rotation::{Stretch, stretches};
use crate::schedule::{BeatTone, Event, Ions, IsingPulse, LaserSign, Op, Schedule};
use crate::schedule::{Ticks, Violation};
use crate::support::error::{Error, Result};
use crate::support::sorting::Sorting;
use crate::support::units;

/// In a running wave the sidebands lag the carrier by π/2. Two tones with this mean phase therefore
/// couple along the rotation axis of a carrier pulse of phase 0.
pub(crate) const MS_SPIN_PHASE: f64 = FRAC_PI_2;
/// How far above full scale an amplitude may come out through rounding alone.
const ROUNDING: f64 = 1e-6;

/// The tones that play a schedule, worked out one event at a time.
#[derive(Debug, Clone, Copy)]
pub struct Waveforms<'a> {
    pub(crate) schedule: &'a Schedule,
    /// The time of a π rotation at full scale.
    pub(crate) global_pi_s: f64,
    pub(crate) addressed_pi_s: f64,
    /// Whether any pulse shifts its tones to make a field, so that the later tones follow a turned frame.
    has_shifts: bool,
}

impl<'a> Waveforms<'a> {
    /// Where the device states no π time, the schedule's fastest rotation is full scale.
    ///
    /// # Errors
    /// If the schedule is inconsistent.
    pub fn new(schedule: &'a Schedule) -> Result<Self> {
        schedule.ensure_consistent()?;
        let controls = schedule.device.controls.as_ref();
        let pi_s = |stated: Option<f64>, global: bool| {
            stated.filter(|&pi_s| pi_s > 0.0).unwrap_or_else(|| fastest_pi_s(schedule, global))
        };
        Ok(Self {
            schedule,
            global_pi_s: pi_s(controls.map(|controls| controls.global_pi_s), true),
            has_shifts: schedule.device.axis == Axis::X && schedule.has_field_pulses(),
            addressed_pi_s: pi_s(controls.map(|controls| controls.addressed_pi_s), false),
        })
    }

    /// The tones of each event, in order of their starts. A wait and the readout have none, and nor has a turn
    /// about z that the phases of the later tones make. An event that no tone can play gives an error.
    pub fn events(&self) -> impl Iterator<Item = Result<Vec<Tone>>> + '_ {
        let (mut phases, schedule) = (TurnedPhases::default(), self.schedule);
        schedule.events.iter().enumerate().map(move |(index, event)| {
            match event.is_turn_by_phase(&schedule.device) {
                true => {
                    phases.turn(&event.op, schedule.ions.len());
                    Ok(Vec::new())
                }
                false => Ok(phases.applied(self.tones(index)?, |tone, ion| self.on_ion(tone, ion))),
            }
        })
    }

    /// The item of [`Self::events`] for the event `index`, if no turn about z is played by phases.
    pub(crate) fn tones(&self, index: usize) -> Result<Vec<Tone>> {
        let event = &self.schedule.events[index];
        let tones = match &event.op {
            Op::Ising(pulse) => {
                self.ising(event, pulse).and_then(|it| self.with_field(event, pulse.field_hz, it))
            }
            Op::Flip { .. } | Op::Rotate { .. } if event.ticks == Ticks(0) => {
                return Err(self.refusal(index, "no tone turns an ion in no time").with_help(
                    "compile for a real target, or give this one π times: \
                     option `set=controls.global_pi_s=1e-5` option `set=controls.addressed_pi_s=1e-5`",
                ));
            }
            Op::Flip { ions, .. } | Op::Rotate { ions, .. } => self.rotation(event, ions),
            Op::Measure => Ok(Vec::new()),
        };
        let mut tones = tones.map_err(|fault| self.refusal(index, &fault))?;
        if self.has_shifts {
            let frame = self.frame_before(index);
            tones
                .iter_mut()
                .filter(|it| it.channel.follows_qubit())
                .for_each(|it| it.phase -= frame);
        }
        Ok(tones)
    }

    /// The tone with which one ion's own beam does what `tone` does to that ion.
    pub(super) fn on_ion(&self, tone: Tone, ion: usize) -> Tone {
        let is_moved = tone.channel == Channel::Carrier(None) && self.addressed_pi_s.is_finite();
        let slower = if is_moved { self.addressed_pi_s / self.global_pi_s } else { 1.0 };
        Tone { channel: tone.channel.on_ion(ion), amplitude: tone.amplitude * slower, ..tone }
    }

    /// The angle by which the shifted tones of the earlier pulses have run ahead of the qubit.
    fn frame_before(&self, index: usize) -> f64 {
        let turns = |event: &Event| match &event.op {
            Op::Ising(pulse) => pulse.field_hz * event.ticks.seconds(self.schedule.device.tick_s),
            Op::Rotate { .. } | Op::Flip { .. } | Op::Measure => 0.0,
        };
        TAU * self.schedule.events[..index].iter().map(turns).sum::<f64>().fract()
    }

    /// The frequency of a tone of the event `index`, including that of the centre-of-mass mode. It
    /// is for formats that need a number and cannot leave `com_hz` as a variable.
    pub(crate) fn frequency_hz(&self, index: usize, tone: &Tone) -> Result<f64> {
        let com_hz = self.schedule.device.coupling.com_hz;
        if com_hz.is_none() && tone.channel.sideband() != 0 {
            let fault = "its frequency follows from coupling.com_hz, which is missing";
            return Err(self.refusal(index, fault));
        }
        Ok(tone.frequency_hz(com_hz.unwrap_or(0.0)))
    }

    /// The error for an event that cannot be played.
    pub(crate) fn refusal(&self, index: usize, fault: &str) -> Error {
        Error::unsupported(format!("cannot play {}", Violation::at(self.schedule, index, fault)))
    }

    fn ising(&self, event: &Event, pulse: &IsingPulse) -> Result<Vec<Tone>, String> {
        let device = &self.schedule.device;
        if pulse.has_own_tones() {
            let mut tones = Vec::new();
            for ion in 0..self.schedule.ions.len() {
                let own = self.ising(event, &pulse.on_ion(ion))?;
                tones.extend(
                    own.into_iter().map(|tone| Tone { channel: tone.channel.on_ion(ion), ..tone }),
                );
            }
            return Ok(tones);
        }
        let tone = |channel: Channel, beat: &BeatTone, phase| Tone {
            channel,
            at: event.at,
            ticks: event.ticks,
            ramp: pulse.ramp,
            detuning_hz: f64::from(channel.sideband()) * beat.detuning_hz,
            amplitude: beat.amplitude,
            phase,
        };
        let beats = pulse.tones(&self.schedule.spectra);
        let is_plus = pulse.sign == LaserSign::Plus;
        Ok(match device.axis {
            _ if device.coupling.always_on && is_plus && pulse.amplitude == 1.0 => Vec::new(),
            _ if device.coupling.always_on => {
                return Err("no tone changes the sign or amplitude of a coupling that is \
                            always on"
                    .into());
            }
            _ if device.coupling.is_static() => {
                let channel = if is_plus { Channel::IsingPlus } else { Channel::IsingMinus };
                vec![tone(channel, &BeatTone::from((0.0, pulse.amplitude, 0.0)), 0.0)]
            }
            Axis::Z => beats.iter().map(|beat| tone(Channel::Odf, beat, beat.phase)).collect(),
            Axis::X | Axis::Y => (beats.iter())
                .flat_map(|beat| {
                    let blue = tone(Channel::MsBlue, beat, MS_SPIN_PHASE - beat.phase);
                    [blue, tone(Channel::MsRed, beat, MS_SPIN_PHASE + beat.phase)]
                })
                .collect(),
        })
    }

    /// Adds a field to a pulse's tones: along z as their common shift, and along x as a resonant drive.
    fn with_field(
        &self,
        event: &Event,
        field_hz: f64,
        mut tones: Vec<Tone>,
    ) -> Result<Vec<Tone>, String> {
        let (device, amplitude) = (&self.schedule.device, 2.0 * field_hz.abs() * self.global_pi_s);
        match device.axis {
            _ if field_hz == 0.0 => {}
            Axis::X | Axis::Y if device.coupling.is_static() => {
                return Err("it has no tones to shift for its field".into());
            }
            Axis::X | Axis::Y => tones.iter_mut().for_each(|tone| tone.detuning_hz += field_hz),
            Axis::Z if amplitude > 1.0 + ROUNDING => {
                return Err("its field needs more than the full amplitude".into());
            }
            Axis::Z => tones.push(Tone {
                channel: Channel::Carrier(None),
                at: event.at,
                ticks: event.ticks,
                ramp: Ticks(0),
                detuning_hz: 0.0,
                amplitude: amplitude.min(1.0),
                phase: if field_hz > 0.0 { 0.0 } else { PI },
            }),
        }
        Ok(tones)
    }

    /// Each part of a rotation lasts whole ticks, and its amplitude is set to make its angle exact.
    fn rotation(&self, event: &Event, ions: &Ions) -> Result<Vec<Tone>, String> {
        let (pi_s, targets) = match ions {
            Ions::All => (self.global_pi_s, vec![None]),
            Ions::List(ions) => (self.addressed_pi_s, ions.iter().copied().map(Some).collect()),
        };
        let mut tones = Vec::with_capacity(targets.len());
        for ion in targets {
            let played = stretches(&event.op, ion.unwrap_or(0));
            let (total, mut turned, mut start) = (total_angle(&played), 0.0, 0);
            for Stretch { angle, phase } in played {
                turned += angle;
                let end = match turned < total {
                    true => (event.ticks.0 as f64 * turned / total).round() as u64,
                    false => event.ticks.0,
                };
                let ticks = Ticks(end - start);
                let needed_s = if angle == 0.0 { 0.0 } else { angle / PI * pi_s };
                let amplitude = needed_s / ticks.seconds(self.schedule.device.tick_s);
                if amplitude > 1.0 + ROUNDING {
                    let needed = units::seconds(total / PI * pi_s);
                    return Err(format!(
                        "it is shorter than the {needed} that it takes at full amplitude"
                    ));
                }
                tones.push(Tone {
                    channel: phase.map_or(Channel::Shift(ion), |_| Channel::Carrier(ion)),
                    at: Ticks(event.at.0 + start),
                    ticks,
                    ramp: Ticks(0),
                    detuning_hz: 0.0,
                    amplitude: if amplitude > 1.0 - 4.0 * f64::EPSILON { 1.0 } else { amplitude },
                    phase: phase.unwrap_or(0.0),
                });
                start = end;
            }
        }
        tones.order_by_key(|tone| tone.at);
        Ok(tones)
    }
}

fn total_angle(played: &[Stretch]) -> f64 {
    played.iter().map(|stretch| stretch.angle).sum()
}

/// The shortest π time among the global, or else the addressed, rotations. It is infinite if none
/// of them takes time.
fn fastest_pi_s(schedule: &Schedule, global: bool) -> f64 {
    let pi_s = |event: &Event| {
        if let Op::Ising(pulse) = &event.op {
            return (global && schedule.device.axis == Axis::Z).then(|| 0.5 / pulse.field_hz.abs());
        }
        let (ions, ..) = event.op.rotation()?;
        let angle = total_angle(&stretches(&event.op, 0));
        let pi_s = event.ticks.seconds(schedule.device.tick_s) * (PI / angle);
        (pi_s > 0.0 && (*ions == Ions::All) == global).then_some(pi_s)
    };
    schedule.events.iter().filter_map(pi_s).fold(f64::INFINITY, f64::min)
}
