//! A probe: one pulse of one tone on all ions, which start across the Ising axis and are read across it.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, PI, TAU};

use nalgebra::{UnitQuaternion, Vector3};

use super::trap::Trap;
use crate::block::hardware::Hardware;
use crate::device::Axis;
use crate::lower::circuit;
use crate::lower::schedule::{GENERATOR, rounded_up};
use crate::physics::force::Force;
use crate::physics::pulse::Response;
use crate::program::Program;
use crate::schedule::{
    BeatTone, Claim, CoherentMethod, Event, Ions, IsingPulse, LaserSign, Op, Problem, Schedule,
    Ticks,
};
use crate::support::error::{Error, ErrorKind, Result};
use crate::synth::pairs;
use crate::verify;

/// Directions this near count as equal.
const ALIGNED: f64 = 1e-6;
/// The coupling error that a probe claims. It only allows for the last digits of a sum over modes that partly cancel.
const CLAIMED_ERROR: f64 = 1e-6;

#[derive(Clone, Copy)]
pub(super) struct Probe {
    /// With its whole frequency in place of a detuning, and an amplitude of 0 if there is no pulse.
    pub tone: BeatTone,
    pub duration_s: f64,
    pub ramp_s: f64,
    /// Whether each ion's own beam plays the tone, and so spills onto its neighbours.
    pub has_own_beams: bool,
    /// The angle about the Ising axis from the direction that is read as 0 to that in which the ions start.
    pub turn: f64,
    /// The number of rotations of all ions, and the time in which a field turns the ions during them.
    pub rotations: usize,
    pub precession_s: f64,
}

impl Probe {
    pub fn has_pulse(&self) -> bool {
        self.tone.amplitude > 0.0
    }

    pub fn force(&self) -> Force {
        Force::new(0.0, &[self.tone], self.duration_s, self.ramp_s)
    }

    /// The ions are only read, in the state that is 0 or in the one that is 1.
    pub fn of_readout(trap: &Trap, starts_in_one: bool) -> Self {
        let has_own_beams = trap.device.has_own_beams();
        let (turn, rotations) = if starts_in_one { (PI, 1) } else { (0.0, 0) };
        let tone = BeatTone::from((0.0, 0.0, 0.0));
        Self {
            tone,
            duration_s: 0.0,
            ramp_s: 0.0,
            has_own_beams,
            turn,
            rotations,
            precession_s: 0.0,
        }
    }

    /// The nearest pulse of full amplitude that the device can play, with a length and edges that cancel the carrier.
    pub fn playable(self, hardware: Hardware<'_>, beat_hz: f64, duration_s: f64) -> Self {
        const RAMP_PERIODS: f64 = 2.5;
        let (device, controls) = (hardware.device, hardware.controls);
        let (com_hz, step_hz) =
            (device.coupling.com_hz.unwrap_or(0.0), controls.frequency_step_hz.unwrap_or(1.0));
        let beat_hz = com_hz + ((beat_hz - com_hz) / step_hz).round() * step_hz;
        let on_clock = |time_s: f64| (time_s / device.tick_s).round() * device.tick_s;
        let ramp_s = controls
            .ramp_s
            .map_or(on_clock(RAMP_PERIODS / beat_hz), |it| hardware.seconds(hardware.ticks(it)));
        let periods = (((duration_s - ramp_s).max(ramp_s + device.tick_s)) * beat_hz).ceil();
        let phase = if device.axis == Axis::X && controls.ramp_s.is_some() {
            -PI * beat_hz * ramp_s
        } else {
            0.0
        };
        let tone = BeatTone::from((beat_hz, 1.0, hardware.phase(phase)));
        Self { tone, duration_s: ramp_s + on_clock(periods / beat_hz), ramp_s, ..self }
    }

    /// The probe that a consistent schedule plays.
    pub fn of(schedule: &Schedule) -> Result<Self> {
        let refusal = |reason: &str| {
            Error::input(format!("the schedule is no probe, since {reason}"))
                .with_help("`calibrate plan` writes probes")
        };
        let (device, mut pulse) = (&schedule.device, None);
        let (mut turns, mut rotations, mut turning_s) = ([UnitQuaternion::identity(); 2], 0, 0.0);
        for event in &schedule.events {
            match (&event.op, event.op.rotation()) {
                (_, Some((Ions::All, axis, angle))) => {
                    let so_far = &mut turns[usize::from(pulse.is_some())];
                    *so_far = UnitQuaternion::from_scaled_axis(Vector3::ith(axis as usize, angle))
                        * *so_far;
                    (rotations, turning_s) =
                        (rotations + 1, turning_s + event.ticks.seconds(device.tick_s));
                }
                (_, Some(_)) => return Err(refusal("it turns or flips single ions")),
                (Op::Ising(_), _) if pulse.is_some() => {
                    return Err(refusal("it has several pulses"));
                }
                (Op::Ising(own), _) => pulse = Some((own, event.ticks)),
                (Op::Measure | Op::Rotate { .. } | Op::Flip { .. }, None) => {}
            }
        }
        let (start, read) = (turns[0] * Vector3::z(), turns[1].inverse() * Vector3::z());
        let axis =
            if pulse.is_some() { Vector3::ith(device.axis as usize, 1.0) } else { Vector3::x() };
        if schedule.events.last().is_none_or(|last| last.op != Op::Measure) {
            return Err(refusal("it has no readout"));
        } else if start.dot(&axis).abs().max(read.dot(&axis).abs()) > ALIGNED {
            return Err(refusal(
                "the ions do not start across the Ising axis, or are not read across it",
            ));
        }
        let mut probe = Self {
            tone: BeatTone::from((0.0, 0.0, 0.0)),
            duration_s: 0.0,
            ramp_s: 0.0,
            has_own_beams: false,
            turn: read.cross(&start).dot(&axis).atan2(read.dot(&start)),
            rotations,
            precession_s: 0.0,
        };
        let Some((pulse, ticks)) = pulse else { return Ok(probe) };
        let tones = |ion: usize| pulse.on_ion(ion).tones(&schedule.spectra);
        let ([tone], Some(com_hz)) = (&tones(0)[..], device.coupling.com_hz) else {
            return Err(refusal("its pulse is not one tone of a known frequency"));
        };
        if pulse.field_hz != 0.0 || (1..schedule.ions.len()).any(|ion| tones(ion) != [*tone]) {
            return Err(refusal("its pulse has a field, or differs from ion to ion"));
        }
        probe.tone = BeatTone { detuning_hz: com_hz + tone.detuning_hz, ..*tone };
        [probe.duration_s, probe.ramp_s] = [ticks, pulse.ramp].map(|it| it.seconds(device.tick_s));
        (probe.has_own_beams, probe.precession_s) = (pulse.has_own_tones(), FRAC_2_PI * turning_s);
        Ok(probe)
    }

    /// The angle by which the carrier has turned an ion of this Rabi rate when the pulse ends.
    pub fn carrier_angle(&self, axis: Axis, rabi: f64) -> f64 {
        let lag = if axis == Axis::Z { FRAC_PI_2 } else { 0.0 };
        let tone = BeatTone { phase: self.tone.phase - lag, ..self.tone };
        2.0 * rabi * Self { tone, ..*self }.force().spectrum(0.0).re
    }

    /// The verified schedule. Its problem holds the angles that the pulse gives on the stated device.
    pub fn schedule(&self, trap: &Trap) -> Result<Schedule> {
        let (device, ions) = (&trap.device, trap.ions);
        let hardware = Hardware::new(device, ions)?;
        let [ticks, ramp] =
            [self.duration_s, self.ramp_s].map(|it| Ticks((it / device.tick_s).round() as u64));
        let detuning_hz = self.tone.detuning_hz - device.coupling.com_hz.unwrap_or(0.0);
        let step_hz = hardware.controls.frequency_step_hz.unwrap_or(1.0);
        let tone =
            BeatTone::from(((detuning_hz / step_hz).round() * step_hz, 1.0, self.tone.phase));
        let beams = if !self.has_pulse() {
            0
        } else if self.has_own_beams {
            ions
        } else {
            1
        };
        let spectra = vec![vec![tone]; beams];
        let (spectrum, own) =
            if self.has_own_beams { (None, Some([0, ions])) } else { (Some(0), None) };
        let pulse = IsingPulse {
            ramp,
            spectrum,
            spectra: own,
            ..IsingPulse::square(LaserSign::Plus, self.tone.amplitude, None)
        };
        let edges = match self.has_pulse() {
            true => {
                let angles =
                    Response::new(device, ions).angles(&pulse, ticks, &spectra).matrix(ions);
                pairs(ions)
                    .map(|(i, j)| (i, j, angles[(i, j)]))
                    .filter(|edge| edge.2 != 0.0)
                    .collect()
            }
            false => vec![(0, 1, 1.0)],
        };
        let mut schedule = Schedule {
            format: String::new(),
            generator: GENERATOR.to_owned(),
            ions: (0..ions).map(|ion| ion.to_string()).collect(),
            idle_ions: Vec::new(),
            problem: Problem { edges, ..Problem::default() },
            program: Program::probe(
                ions,
                f64::from(self.has_pulse()),
                self.turn.rem_euclid(TAU) > FRAC_PI_2,
            ),
            device: device.clone(),
            // A probe leaves its loops open on purpose.
            claim: Some(Claim {
                method: "probe".into(),
                coupling_error: rounded_up(CLAIMED_ERROR),
                rounding_error: None,
                coherent_error: Some(1.0),
                coherent_method: Some(CoherentMethod::Bound),
            }),
            warnings: Vec::new(),
            spectra,
            steps: Vec::new(),
            events: Vec::<Event>::new(),
        };
        (schedule.events, schedule.steps) =
            circuit::events(hardware, &schedule.circuit(), |_, list| {
                if self.has_pulse() { list.push(ticks, Op::Ising(pulse)) } else { Ok(()) }
            })?;
        schedule.set_format();
        match verify::verify_but_for_coherence(&schedule).violations.first() {
            Some(fault) => Err(Error::new(
                ErrorKind::Check,
                format!("a probe fails its own verification: {fault}"),
            )),
            None => Ok(schedule),
        }
    }
}
