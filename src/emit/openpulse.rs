//! OpenQASM 3 with OpenPulse calibrations.
//!
//! A `defcal` must have one duration whatever its arguments, so each distinct event gets its own.
//! Every one of them advances the frame `clock`. The implicit barrier on a `defcal`'s frames then
//! keeps frame time equal to qubit time, and `clock` holds the qubit's phase for the tones to copy.

use std::collections::{BTreeSet, HashMap};
use std::io::{self, Write};

use super::emitter::Emitter;
use super::text::{check_operands, commented, preamble, tidy};
use crate::schedule::{Event, Ions, Op, Schedule, Ticks};
use crate::support::error::Result;
use crate::support::io::scalar::{float, joined};
use crate::waveform::tones::{Action, Channel, Drives, MS_SPIN_PHASE, Tone};

/// OpenQASM 3 with OpenPulse ports, frames and `defcal`s, timed as the schedule is.
///
/// A rotation that takes no time, as on the `ideal` target, is no pulse. It is written as a
/// standard gate of duration `0dt` without a calibration.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct OpenPulse {
    /// Declare ports as the specification's `extern port p;`, which the reference parser rejects,
    /// and not as `port p;`.
    pub extern_ports: bool,
}

impl Emitter for OpenPulse {
    fn write(&self, schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
        let drives = Drives::new(schedule)?;
        check_operands(schedule.pulse_count(), schedule.ions.len())?;
        // The text can be far larger than the schedule, so each part has a pass of its own.
        {
            let (mut defcals, mut calls) = (io::sink(), io::sink());
            let program = Program::write(schedule, &drives, &mut defcals, &mut calls)?;
            header(&program, &drives, out)?;
            self.declarations(&program, out)?;
        }
        Program::write(schedule, &drives, out, &mut io::sink())?;
        writeln!(out)?;
        Program::write(schedule, &drives, &mut io::sink(), out).map(drop)
    }
}

/// One pass over the events, which writes the calibrations and calls and notes what they need.
struct Program<'a> {
    schedule: &'a Schedule,
    every_qubit: String,
    channels: BTreeSet<Channel>,
    /// The number of each calibration, by its kind, qubits unless they are all, and body.
    numbers: HashMap<(&'static str, Option<String>, String), usize>,
    counts: HashMap<&'static str, usize>,
    defcals: &'a mut dyn Write,
    calls: &'a mut dyn Write,
    /// The last call left out some qubits, so the next could start beside it.
    last_was_addressed: bool,
    has_instants: bool,
    has_capture: bool,
}

fn physical(ion: usize) -> String {
    format!("${ion}")
}

impl<'a> Program<'a> {
    fn write(
        schedule: &'a Schedule,
        drives: &Drives,
        defcals: &'a mut dyn Write,
        calls: &'a mut dyn Write,
    ) -> Result<Self> {
        let mut program = Self {
            schedule,
            every_qubit: joined(0..schedule.ions.len(), physical),
            channels: BTreeSet::new(),
            numbers: HashMap::new(),
            counts: HashMap::new(),
            defcals,
            calls,
            last_was_addressed: false,
            has_instants: false,
            has_capture: false,
        };
        let mut now = Ticks(0);
        for (index, event) in schedule.events.iter().enumerate() {
            if event.at > now {
                program.play("idle", &Ions::All, Ticks(event.at.0 - now.0), &[])?;
            }
            program.add(event, drives.action(index)?)?;
            now = event.end();
        }
        Ok(program)
    }

    fn add(&mut self, event: &Event, action: Action) -> io::Result<()> {
        match (action, event.op.rotation()) {
            (Action::Play(tones), Some((ions, ..))) => {
                self.play(event.op.name(), ions, event.ticks, &tones)
            }
            (Action::Play(tones), None) => self.play("ising", &Ions::All, event.ticks, &tones),
            (_, Some((ions, axis, angle))) => {
                self.has_instants = true;
                self.order(true)?;
                let angle = if let Op::Flip { .. } = event.op { "pi".into() } else { float(angle) };
                ions.iter(self.schedule.ions.len())
                    .try_for_each(|ion| writeln!(self.calls, "r{axis}({angle})[0dt] ${ion};"))
            }
            (_, None) => self.measure(event.ticks),
        }
    }

    fn order(&mut self, addressed: bool) -> io::Result<()> {
        match std::mem::replace(&mut self.last_was_addressed, addressed) && addressed {
            true => writeln!(self.calls, "barrier;"),
            false => Ok(()),
        }
    }

    fn play(
        &mut self,
        kind: &'static str,
        ions: &Ions,
        ticks: Ticks,
        tones: &[Tone],
    ) -> io::Result<()> {
        self.channels.extend(tones.iter().map(|tone| tone.channel));
        self.order(*ions != Ions::All)?;
        let listed = match ions {
            Ions::All => None,
            Ions::List(ions) => Some(joined(ions, |&ion| physical(ion))),
        };
        let qubits = listed.as_ref().unwrap_or(&self.every_qubit);
        let body: String = tones.iter().map(|tone| statements(tone, ticks)).collect();
        let key = (kind, listed.clone(), format!("{body}  delay[{}dt] clock;\n", ticks.0));
        let count = self.counts.entry(kind).or_default();
        if !self.numbers.contains_key(&key) {
            writeln!(self.defcals, "defcal {kind}_{count} {qubits} {{\n{}}}", key.2)?;
            *count += 1;
        }
        let number = *self.numbers.entry(key).or_insert(*count - 1);
        writeln!(self.calls, "{kind}_{number} {qubits};")
    }

    /// The ions are read at once, so each has its own frame, aligned with `clock` beforehand.
    fn measure(&mut self, ticks: Ticks) -> io::Result<()> {
        let (ions, qubits) = (0..self.schedule.ions.len(), &self.every_qubit);
        self.has_capture = ticks > Ticks(0);
        if self.has_capture {
            let frames = joined(ions.clone(), |ion| format!("readout{ion}"));
            writeln!(self.defcals, "defcal align {qubits} {{\n  barrier clock, {frames};\n}}")?;
            for ion in ions.clone() {
                let capture = format!("capture(readout{ion}, {}dt)", ticks.0);
                writeln!(self.defcals, "defcal measure ${ion} -> bit {{ return {capture}; }}")?;
            }
            writeln!(self.calls, "align {qubits};")?;
        } else {
            writeln!(self.calls, "barrier;")?;
        }
        writeln!(self.calls, "bit[{}] c;", ions.len())?;
        ions.into_iter().try_for_each(|ion| writeln!(self.calls, "c[{ion}] = measure ${ion};"))
    }
}

/// The lines of a `defcal` that play one tone.
fn statements(tone: &Tone, ticks: Ticks) -> String {
    let frame = tone.channel;
    let mut lines = String::new();
    if frame.sideband() != 0 {
        let frequency = frequency(frame) + &term(tone.detuning_hz);
        lines += &format!("  set_frequency({frame}, {frequency});\n");
    }
    lines += &match frame {
        Channel::Odf => format!("  set_phase({frame}, {});\n", float(tone.phase)),
        Channel::MsBlue | Channel::MsRed => {
            let beat = term(tone.phase - MS_SPIN_PHASE);
            format!("  set_phase({frame}, get_phase(clock) + spin_phase{beat});\n")
        }
        Channel::Carrier(_) => {
            format!("  set_phase({frame}, get_phase(clock){});\n", term(tone.phase))
        }
        _ => String::new(),
    };
    lines + &format!("  play({frame}, constant({}, {}dt));\n", float(tone.amplitude), ticks.0)
}

/// The frequency of a channel before any detuning.
fn frequency(channel: Channel) -> String {
    match (channel.follows_qubit(), channel.sideband()) {
        (true, 0) => "qubit_hz",
        (true, 1) => "qubit_hz + com_hz",
        (true, _) => "qubit_hz - com_hz",
        (false, 0) => "0.0",
        (false, _) => "com_hz",
    }
    .into()
}

/// `value` as the next term of a sum.
fn term(value: f64) -> String {
    match value {
        0.0 => String::new(),
        ..0.0 => format!(" - {}", float(-value)),
        _ => format!(" + {}", float(value)),
    }
}

/// Both tones of the Mølmer–Sørensen drive go to one beam.
fn port(channel: Channel) -> String {
    match channel {
        Channel::MsBlue | Channel::MsRed => "ms_port".into(),
        _ => format!("{channel}_port"),
    }
}

fn header(program: &Program, drives: &Drives, out: &mut dyn Write) -> io::Result<()> {
    let device = &program.schedule.device;
    writeln!(out, "OPENQASM 3.0;\ndefcalgrammar \"openpulse\";")?;
    if program.has_instants {
        writeln!(out, "include \"stdgates.inc\";")?;
    }
    writeln!(out)?;
    preamble(program.schedule, physical, out)?;
    writeln!(out, "// Target: {}", commented(&device.target))?;
    writeln!(out, "// Every port must run at dt = {} s.", float(device.tick_s))?;
    for (ports, pi_s) in [("a global", drives.global_pi_s), ("an ion's", drives.addressed_pi_s)] {
        if pi_s.is_finite() {
            writeln!(out, "// Amplitude 1 on {ports} port turns by pi in {} s.", tidy(pi_s))?;
        }
    }
    if device.coupling.always_on {
        writeln!(
            out,
            "// The coupling is always on: `ising` is a wait, and no time may be added."
        )?;
    }
    if program.has_instants {
        writeln!(out, "// Gates marked [0dt] take no time on this target, so they have no pulse.")?;
    }
    writeln!(out, "\n// At 0, the frequencies that follow the qubit are offsets from it.")?;
    writeln!(out, "const float[64] qubit_hz = 0.0;")?;
    if !device.coupling.modes.is_empty() {
        writeln!(out, "// The centre-of-mass mode.")?;
        match device.coupling.com_hz {
            Some(hz) => writeln!(out, "const float[64] com_hz = {};", float(hz))?,
            None => writeln!(out, "input float[64] com_hz;")?,
        }
    }
    if program.channels.contains(&Channel::MsBlue) {
        writeln!(out, "// The mean phase of the two tones at which they couple along x.")?;
        writeln!(out, "const float[64] spin_phase = {};", float(MS_SPIN_PHASE))?;
    }
    Ok(())
}

impl OpenPulse {
    fn declarations(self, program: &Program, out: &mut dyn Write) -> io::Result<()> {
        let mut frames = vec![("clock".into(), "clock_port".into(), "qubit_hz".into())];
        frames.extend(program.channels.iter().map(|&it| (it.to_string(), port(it), frequency(it))));
        writeln!(out, "\ncal {{\n  extern constant(complex[float[64]], duration) -> waveform;")?;
        if program.has_capture {
            writeln!(out, "  extern capture(frame, duration) -> bit;")?;
            let readout = |ion| (format!("readout{ion}"), "detect_port".into(), "0.0".into());
            frames.extend((0..program.schedule.ions.len()).map(readout));
        }
        let mut ports: Vec<&String> = frames.iter().map(|(_, port, _)| port).collect();
        ports.dedup();
        for port in ports {
            writeln!(out, "  {}port {port};", if self.extern_ports { "extern " } else { "" })?;
        }
        for (frame, port, frequency) in &frames {
            writeln!(out, "  frame {frame} = newframe({port}, {frequency}, 0.0);")?;
        }
        writeln!(out, "}}\n")
    }
}
