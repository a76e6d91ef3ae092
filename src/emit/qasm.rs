//! The schedule's events as a plain OpenQASM 3 circuit.

use std::collections::HashMap;
use std::io::{self, Write};

use super::emitter::Emitter;
use super::text::{check_operands, commented, in_register, preamble, rotation_gate};
use crate::circuit::splitting::greatest_degree;
use crate::device::Axis;
use crate::physics::field;
use crate::physics::pulse::Response;
use crate::schedule::{Ions, IsingPulse, LaserSign, Op, Schedule, Ticks};
use crate::support::error::Result;
use crate::support::io::scalar::{float, joined};
use crate::synth::pairs;

/// Plain OpenQASM 3: each event as the gate that it applies without noise, and no timing.
#[derive(Debug, Clone, Copy, Default)]
pub struct Qasm;

/// The pulse that represents an always-on coupling outside `ising` events.
const BACKGROUND: IsingPulse = IsingPulse::square(LaserSign::Plus, 1.0, None);

/// What one line, or a few, of the circuit applies.
enum Call<'a> {
    /// A pulse, its length, and the share of its angles to apply. The share is 1 except for a
    /// static coupling, and for a pulse with a field.
    Ising(&'a IsingPulse, Ticks, f64),
    /// A rotation, a flip or the readout.
    Other(&'a Op),
    /// The angle by which a pulse's field turns each ion between two parts of that pulse.
    Field(Vec<f64>),
}

impl Emitter for Qasm {
    fn write(&self, schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
        schedule.ensure_consistent()?;
        let (device, ions) = (&schedule.device, schedule.ions.len());
        let calls = calls(schedule);
        let gates = IsingGates::new(schedule, &calls);
        // A gate's definition names each ion once for every other.
        check_operands(schedule.pulse_count() + gates.distinct.len().max(1) * ions, ions)?;
        open(schedule, out)?;
        writeln!(out, "// Target: {}", commented(&device.target))?;
        if device.couples_during_rotations() {
            writeln!(
                out,
                "// The coupling runs during rotations, but here each acts at its midpoint."
            )?;
        }
        if schedule.has_field_pulses() {
            writeln!(out, "// A pulse with its field on is split into steps of fourth order.")?;
        }
        gates.define(out)?;
        declare(schedule, out)?;
        for call in calls {
            match call {
                Call::Ising(pulse, ticks, share) => gates.call(pulse, ticks, share, out)?,
                Call::Field(angles) => {
                    let axis = if device.axis == Axis::X { Axis::Z } else { Axis::X };
                    angles.iter().zip(0..).try_for_each(|(it, ion)| {
                        writeln!(out, "r{axis}({}) q[{ion}];", float(*it))
                    })?
                }
                Call::Other(op) => match rotation_gate(op) {
                    Some((Ions::All, gate)) => writeln!(out, "{gate} q;")?,
                    Some((Ions::List(ions), gate)) => {
                        ions.iter().try_for_each(|ion| writeln!(out, "{gate} q[{ion}];"))?
                    }
                    None => measure(schedule, out)?,
                },
            }
        }
        Ok(())
    }
}

/// A pulse with a field, as parts of the pulse with rotations between them.
fn with_field<'a>(schedule: &Schedule, pulse: &'a IsingPulse, ticks: Ticks) -> Vec<Call<'a>> {
    let (device, ions) = (&schedule.device, schedule.ions.len());
    let (felt, angles) = (
        field::felt_shares(device, ions, pulse, ticks),
        Response::new(device, ions).angles(pulse, ticks, &[]),
    );
    let degree = greatest_degree(ions, pairs(ions).map(|(i, j)| (i, j, angles.get(i, j))));
    let turn = |angle: f64| {
        (angle != 0.0).then(|| Call::Field(felt.iter().map(|it| it * angle).collect()))
    };
    let parts = |slice: field::Slice| {
        // Rounding lets the equal parts of the flat top share one gate.
        let share = (slice.coupling * 1e12).round() / 1e12;
        [turn(slice.turns[0]), Some(Call::Ising(pulse, ticks, share)), turn(slice.turns[1])]
    };
    field::slices(pulse, ticks, device.tick_s, degree)
        .into_iter()
        .flat_map(parts)
        .flatten()
        .collect()
}

/// The events, with an always-on coupling written out between them.
fn calls(schedule: &Schedule) -> Vec<Call<'_>> {
    let mut calls = Vec::new();
    // Twice the time up to which the coupling has been written, since midpoints are half ticks.
    let mut coupled_until = 0;
    let background = |from: u64, to: u64| {
        let is_on = schedule.device.coupling.always_on && to > from;
        is_on.then(|| Call::Ising(&BACKGROUND, Ticks(to - from), 0.5))
    };
    for event in &schedule.events {
        let acts_at = 2 * event.at.0 + event.op.rotation().map_or(0, |_| event.ticks.0);
        calls.extend(background(coupled_until, acts_at));
        match &event.op {
            Op::Ising(pulse) if pulse.field_hz != 0.0 => {
                calls.extend(with_field(schedule, pulse, event.ticks))
            }
            Op::Ising(pulse) => calls.push(Call::Ising(pulse, event.ticks, 1.0)),
            Op::Flip { .. } | Op::Rotate { .. } | Op::Measure => calls.push(Call::Other(&event.op)),
        }
        coupled_until = if event.op.rotation().is_some() { acts_at } else { 2 * event.end().0 };
    }
    calls.extend(background(coupled_until, 2 * schedule.end().0));
    calls
}

/// The first lines of a circuit on the register `q`.
pub(super) fn open(schedule: &Schedule, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "OPENQASM 3.0;\ninclude \"stdgates.inc\";\n")?;
    preamble(schedule, in_register, out)
}

/// Declares the register. Qubits start in an unknown state, so a program that is measured resets
/// them.
pub(super) fn declare(schedule: &Schedule, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "\nqubit[{}] q;", schedule.ions.len())?;
    if schedule.program.is_measured() { writeln!(out, "reset q;") } else { Ok(()) }
}

pub(super) fn measure(schedule: &Schedule, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "bit[{}] c;\nc = measure q;", schedule.ions.len())
}

/// The gates `exp(−i Σ θ_ij σ_i σ_j)`.
///
/// If all pairs have the same angle, there is one gate with that angle as its parameter. Otherwise
/// each distinct pulse has its own gate. The pulse's length cannot be the parameter, because
/// OpenQASM takes gate parameters modulo 2π.
struct IsingGates<'a> {
    schedule: &'a Schedule,
    response: Response<'a>,
    register: String,
    is_uniform: bool,
    distinct: Vec<(&'a IsingPulse, Ticks, f64)>,
    /// The index in `distinct` of each pulse, by its [`key`].
    numbers: HashMap<String, usize>,
}

fn key(pulse: &IsingPulse, ticks: Ticks, share: f64) -> String {
    format!("{pulse:?} {ticks:?} {share}")
}

impl<'a> IsingGates<'a> {
    fn new(schedule: &'a Schedule, calls: &[Call<'a>]) -> Self {
        let is_uniform = schedule.device.couples_alike();
        let (mut distinct, mut numbers) = (Vec::new(), HashMap::new());
        for call in calls.iter().filter(|_| !is_uniform) {
            if let Call::Ising(pulse, ticks, share) = *call {
                numbers.entry(key(pulse, ticks, share)).or_insert_with(|| {
                    distinct.push((pulse, ticks, share));
                    distinct.len() - 1
                });
            }
        }
        Self {
            schedule,
            response: Response::new(&schedule.device, schedule.ions.len()),
            register: joined(0..schedule.ions.len(), in_register),
            is_uniform,
            distinct,
            numbers,
        }
    }

    fn define(&self, out: &mut dyn Write) -> io::Result<()> {
        let axis = self.schedule.device.axis;
        let (control, target) = if axis == Axis::Z { ("a", "b") } else { ("b", "a") };
        let cx = format!("cx {control}, {target};");
        writeln!(out, "\ngate r{axis}{axis}(theta) a, b {{ {cx} r{axis}(theta) b; {cx} }}")?;
        if self.is_uniform {
            return self.gate("ising(theta)", |_, _| "2 * theta".into(), out);
        }
        self.distinct.iter().enumerate().try_for_each(|(number, &(pulse, ticks, share))| {
            let theta = self.response.angles(pulse, ticks, &self.schedule.spectra);
            self.gate(&format!("ising_{number}"), |i, j| float(2.0 * share * theta.get(i, j)), out)
        })
    }

    fn gate(
        &self,
        signature: &str,
        angle: impl Fn(usize, usize) -> String,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let (ions, axis) = (self.schedule.ions.len(), self.schedule.device.axis);
        writeln!(out, "gate {signature} {} {{", joined(0..ions, |ion| format!("q{ion}")))?;
        for (i, j) in pairs(ions) {
            writeln!(out, "  r{axis}{axis}({}) q{i}, q{j};", angle(i, j))?;
        }
        writeln!(out, "}}")
    }

    fn call(
        &self,
        pulse: &IsingPulse,
        ticks: Ticks,
        share: f64,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        if !self.is_uniform {
            let number = self.numbers[&key(pulse, ticks, share)];
            return writeln!(out, "ising_{number} {};", self.register);
        }
        let theta = self.response.angles(pulse, ticks, &self.schedule.spectra).get(0, 1);
        writeln!(out, "ising({}) {};", float(share * theta), self.register)
    }
}
