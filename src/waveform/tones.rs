//! Events as the tones that a control system plays. OpenPulse and the tone table share this model.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::fmt;

use crate::device::Axis;
use crate::schedule::{Event, Ions, IsingPulse, LaserSign, Op, Schedule, Ticks, Violation};
use crate::support::error::{Error, Result};
use crate::support::units;

/// In a running wave the sidebands lag the carrier by a quarter turn, so two tones of this phase
/// push along the axis about which a carrier pulse of phase 0 turns.
pub(crate) const MS_SPIN_PHASE: f64 = FRAC_PI_2;
/// How far above full scale an amplitude may come out through rounding alone.
const ROUNDING: f64 = 1e-6;

/// The source of one tone.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Channel {
    /// The beat note of the two beams of an optical dipole force.
    Odf,
    MsBlue,
    MsRed,
    /// A switched static coupling. It goes as the amplitude squared, so no phase can reverse it.
    IsingPlus,
    IsingMinus,
    /// A resonant drive, of one ion or of all, that turns about `cos φ·x + sin φ·y`.
    Carrier(Option<usize>),
    /// A light shift, of one ion or of all, that turns about z.
    Shift(Option<usize>),
}

impl Channel {
    /// Whether its frequency and phase count from those of the qubit.
    pub fn follows_qubit(self) -> bool {
        matches!(self, Self::MsBlue | Self::MsRed | Self::Carrier(_))
    }

    /// How many times its frequency holds that of the centre-of-mass mode.
    pub fn sideband(self) -> i8 {
        match self {
            Self::Odf | Self::MsBlue => 1,
            Self::MsRed => -1,
            _ => 0,
        }
    }
}

impl fmt::Display for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Odf => f.write_str("odf"),
            Self::MsBlue => f.write_str("ms_blue"),
            Self::MsRed => f.write_str("ms_red"),
            Self::IsingPlus => f.write_str("ising_plus"),
            Self::IsingMinus => f.write_str("ising_minus"),
            Self::Carrier(None) => f.write_str("global_xy"),
            Self::Carrier(Some(ion)) => write!(f, "ion{ion}_xy"),
            Self::Shift(None) => f.write_str("global_z"),
            Self::Shift(Some(ion)) => write!(f, "ion{ion}_z"),
        }
    }
}

/// A tone of constant amplitude that lasts as long as its event.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tone {
    pub channel: Channel,
    /// What the frequency holds besides the qubit's and the channel's sideband.
    pub detuning_hz: f64,
    /// A share of full scale.
    pub amplitude: f64,
    /// In radians, at the start of the event.
    pub phase: f64,
}

/// What the control system does during an event.
pub(crate) enum Action {
    /// Nothing is played in a wait.
    Play(Vec<Tone>),
    /// A rotation in no time, which no pulse can make.
    Instant,
    Detect,
}

/// The drives of a schedule's device.
pub(crate) struct Drives<'a> {
    schedule: &'a Schedule,
    /// The time of a π rotation at full scale.
    pub global_pi_s: f64,
    pub addressed_pi_s: f64,
}

impl<'a> Drives<'a> {
    /// Where the device states no π time, the schedule's fastest rotation is full scale.
    pub fn new(schedule: &'a Schedule) -> Result<Self> {
        schedule.ensure_consistent()?;
        let controls = schedule.device.controls.as_ref();
        let pi_s = |stated: Option<f64>, global: bool| {
            stated.filter(|&pi_s| pi_s > 0.0).unwrap_or_else(|| fastest_pi_s(schedule, global))
        };
        Ok(Self {
            schedule,
            global_pi_s: pi_s(controls.map(|controls| controls.global_pi_s), true),
            addressed_pi_s: pi_s(controls.map(|controls| controls.addressed_pi_s), false),
        })
    }

    pub fn action(&self, index: usize) -> Result<Action> {
        let event = &self.schedule.events[index];
        let tones = match (&event.op, event.op.rotation()) {
            (Op::Ising(pulse), _) => self.ising(pulse),
            (_, Some(_)) if event.ticks == Ticks(0) => return Ok(Action::Instant),
            (_, Some((ions, axis, angle))) => self.rotation(event, ions, axis, angle),
            (_, None) => return Ok(Action::Detect),
        };
        tones.map(Action::Play).map_err(|fault| refusal(self.schedule, index, &fault))
    }

    fn ising(&self, pulse: &IsingPulse) -> Result<Vec<Tone>, String> {
        let device = &self.schedule.device;
        let tone = |channel: Channel, phase| Tone {
            channel,
            detuning_hz: f64::from(channel.sideband()) * pulse.signed_detuning_hz(),
            amplitude: pulse.amplitude,
            phase,
        };
        if device.coupling.always_on {
            return match pulse.sign == LaserSign::Plus && pulse.amplitude == 1.0 {
                true => Ok(Vec::new()),
                false => Err("no tone changes the sign or amplitude of a coupling that is \
                              always on"
                    .into()),
            };
        }
        Ok(match (pulse.detuning_hz, device.axis, pulse.sign) {
            (None, _, LaserSign::Plus) => vec![tone(Channel::IsingPlus, 0.0)],
            (None, _, LaserSign::Minus) => vec![tone(Channel::IsingMinus, 0.0)],
            (_, Axis::Z, _) => vec![tone(Channel::Odf, 0.0)],
            _ => vec![tone(Channel::MsBlue, MS_SPIN_PHASE), tone(Channel::MsRed, MS_SPIN_PHASE)],
        })
    }

    /// The amplitude is trimmed so that the angle is exact in the event's whole ticks.
    fn rotation(
        &self,
        event: &Event,
        ions: &Ions,
        axis: Axis,
        angle: f64,
    ) -> Result<Vec<Tone>, String> {
        let (pi_s, targets) = match ions {
            Ions::All => (self.global_pi_s, vec![None]),
            Ions::List(ions) => (self.addressed_pi_s, ions.iter().copied().map(Some).collect()),
        };
        let (turn, phase) = played(axis, angle);
        let needed_s = if turn == 0.0 { 0.0 } else { turn / PI * pi_s };
        let amplitude = needed_s / event.ticks.seconds(self.schedule.device.tick_s);
        if amplitude > 1.0 + ROUNDING {
            let needed = units::seconds(needed_s);
            return Err(format!("it is shorter than the {needed} that it takes at full amplitude"));
        }
        let amplitude = if amplitude > 1.0 - 4.0 * f64::EPSILON { 1.0 } else { amplitude };
        let channel = if axis == Axis::Z { Channel::Shift } else { Channel::Carrier };
        let tone = |ion| Tone { channel: channel(ion), detuning_hz: 0.0, amplitude, phase };
        Ok(targets.into_iter().map(tone).collect())
    }
}

/// The positive angle and the phase that give a rotation. A light shift turns only one way.
fn played(axis: Axis, angle: f64) -> (f64, f64) {
    match (axis, angle < 0.0) {
        (Axis::Z, _) => (angle.rem_euclid(TAU), 0.0),
        (Axis::X, false) => (angle, 0.0),
        (Axis::X, true) => (-angle, PI),
        (Axis::Y, false) => (angle, FRAC_PI_2),
        (Axis::Y, true) => (-angle, -FRAC_PI_2),
    }
}

/// Infinite if no such rotation takes time.
fn fastest_pi_s(schedule: &Schedule, global: bool) -> f64 {
    let pi_s = |event: &Event| {
        let (ions, axis, angle) = event.op.rotation()?;
        let pi_s = event.ticks.seconds(schedule.device.tick_s) * (PI / played(axis, angle).0);
        (pi_s > 0.0 && (*ions == Ions::All) == global).then_some(pi_s)
    };
    schedule.events.iter().filter_map(pi_s).fold(f64::INFINITY, f64::min)
}

/// The error for an event that cannot be played.
pub(crate) fn refusal(schedule: &Schedule, index: usize, fault: &str) -> Error {
    Error::unsupported(format!("cannot play {}", Violation::at(schedule, index, fault)))
}
