//! The schedule's events as a plain OpenQASM 3 circuit.

use std::io::{self, Write};

use super::emitter::Emitter;
use super::text::{check_operands, commented, in_register, preamble};
use crate::device::Axis;
use crate::physics::pulse::Response;
use crate::schedule::{Ions, IsingPulse, LaserSign, Op, Schedule, Ticks};
use crate::support::error::Result;
use crate::support::io::scalar::{float, joined};

/// Plain OpenQASM 3: each event as the gate that it applies without noise, and no timing.
#[derive(Debug, Clone, Copy, Default)]
pub struct Qasm;

/// The drive that stands for an always-on coupling outside `ising` events.
const BACKGROUND: IsingPulse = IsingPulse::square(LaserSign::Plus, 1.0, None);

impl Emitter for Qasm {
    fn write(&self, schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
        schedule.ensure_consistent()?;
        // The gate's definition names each ion once for every other.
        check_operands(schedule.pulse_count() + schedule.ions.len(), schedule.ions.len())?;
        open(schedule, out)?;
        let device = &schedule.device;
        writeln!(out, "// Target: {}\n", commented(&device.target))?;
        let gates = IsingGates::new(schedule);
        gates.define(out)?;
        writeln!(out, "\nqubit[{}] q;", schedule.ions.len())?;
        // Twice the time up to which the coupling has been written, since midpoints are half ticks.
        let mut coupled_until = 0;
        for (index, event) in schedule.events.iter().enumerate() {
            let acts_at = 2 * event.at.0 + event.op.rotation().map_or(0, |_| event.ticks.0);
            if device.coupling.always_on && acts_at > coupled_until {
                gates.call(index, &BACKGROUND, Ticks(acts_at - coupled_until), 0.5, out)?;
            }
            coupled_until = acts_at;
            match (&event.op, event.op.rotation()) {
                (Op::Ising(pulse), _) => {
                    gates.call(index, pulse, event.ticks, 1.0, out)?;
                    coupled_until = 2 * event.end().0;
                }
                (op, Some((ions, axis, angle))) => {
                    let angle = if let Op::Flip { .. } = op { "pi".into() } else { float(angle) };
                    match ions {
                        Ions::All => writeln!(out, "r{axis}({angle}) q;")?,
                        Ions::List(ions) => ions
                            .iter()
                            .try_for_each(|ion| writeln!(out, "r{axis}({angle}) q[{ion}];"))?,
                    }
                }
                (_, None) => return Ok(measure(schedule, out)?),
            }
        }
        let end = 2 * schedule.events.last().map_or(0, |last| last.end().0);
        if device.coupling.always_on && end > coupled_until {
            gates.call(0, &BACKGROUND, Ticks(end - coupled_until), 0.5, out)?;
        }
        Ok(())
    }
}

/// The first lines of a circuit on the register `q`.
pub(super) fn open(schedule: &Schedule, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "OPENQASM 3.0;\ninclude \"stdgates.inc\";\n")?;
    preamble(schedule, in_register, out)
}

pub(super) fn measure(schedule: &Schedule, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "bit[{}] c;\nc = measure q;", schedule.ions.len())
}

/// The gates `exp(−i Σ θ_ij σ_i σ_j)`.
struct IsingGates<'a> {
    schedule: &'a Schedule,
    response: Response<'a>,
    register: String,
    form: Form,
}

#[derive(Clone, Copy)]
enum Form {
    /// One gate, of the angle that all pairs share.
    Uniform,
    /// One gate, of the signed time at full amplitude.
    Static,
    /// A gate for each pulse, as the modes weigh differently in each.
    EachPulse,
}

impl<'a> IsingGates<'a> {
    fn new(schedule: &'a Schedule) -> Self {
        let coupling = &schedule.device.coupling;
        let form = match (coupling.is_uniform(), &coupling.rate) {
            (true, _) => Form::Uniform,
            (false, Some(_)) => Form::Static,
            (false, None) => Form::EachPulse,
        };
        Self {
            schedule,
            response: Response::new(&schedule.device, schedule.ions.len()),
            register: joined(0..schedule.ions.len(), in_register),
            form,
        }
    }

    fn define(&self, out: &mut dyn Write) -> io::Result<()> {
        let device = &self.schedule.device;
        let axis = device.axis;
        let (control, target) = if axis == Axis::Z { ("a", "b") } else { ("b", "a") };
        let cx = format!("cx {control}, {target};");
        writeln!(out, "gate r{axis}{axis}(theta) a, b {{ {cx} r{axis}(theta) b; {cx} }}")?;
        match (self.form, &device.coupling.rate) {
            (Form::Uniform, _) => self.gate("ising(theta)", |_, _| "2 * theta".into(), out),
            (_, Some(rate)) => {
                let angle = |i, j| format!("{} * seconds", float(2.0 * rate.get(i, j)));
                self.gate("ising(seconds)", angle, out)
            }
            (_, None) => self.schedule.events.iter().enumerate().try_for_each(|(index, event)| {
                let Op::Ising(pulse) = &event.op else { return Ok(()) };
                let theta = self.response.angles(pulse, event.ticks, &self.schedule.spectra);
                self.gate(&format!("ising_{index}"), |i, j| float(2.0 * theta.get(i, j)), out)
            }),
        }
    }

    fn gate(
        &self,
        signature: &str,
        angle: impl Fn(usize, usize) -> String,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let (ions, axis) = (self.schedule.ions.len(), self.schedule.device.axis);
        writeln!(out, "gate {signature} {} {{", joined(0..ions, |ion| format!("q{ion}")))?;
        for i in 0..ions {
            for j in i + 1..ions {
                writeln!(out, "  r{axis}{axis}({}) q{i}, q{j};", angle(i, j))?;
            }
        }
        writeln!(out, "}}")
    }

    /// Applies `share` of the pulse. Only a static coupling can be shared.
    fn call(
        &self,
        index: usize,
        pulse: &IsingPulse,
        ticks: Ticks,
        share: f64,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let device = &self.schedule.device;
        let argument = match self.form {
            Form::Uniform => self.response.angles(pulse, ticks, &self.schedule.spectra).get(0, 1),
            Form::Static => {
                pulse.sign.value() * pulse.amplitude.powi(2) * ticks.seconds(device.tick_s)
            }
            Form::EachPulse => return writeln!(out, "ising_{index} {};", self.register),
        };
        writeln!(out, "ising({}) {};", float(share * argument), self.register)
    }
}
