//! OpenQASM 3 with OpenPulse calibrations.
//!
//! A `defcal` must have one duration whatever its arguments, so each distinct event gets its own.
//! Every one of them advances the frame `clock`. The implicit barrier on a `defcal`'s frames then
//! keeps frame time equal to qubit time, and `clock` holds the qubit's phase for the tones to copy.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::f64::consts::{FRAC_PI_2, TAU};
use std::fmt;
use std::io::{self, Write};

use super::emitter::Emitter;
use super::text::{check_operands, commented, preamble, rotation_gate, tidy};
use crate::schedule::{Ions, Op, Schedule, Ticks};
use crate::support::error::Result;
use crate::support::io::scalar::{float, joined};
use crate::waveform::stage::{MS_SPIN_PHASE, Waveforms};
use crate::waveform::tones::{Channel, Tone};

/// OpenQASM 3 with OpenPulse ports, frames and `defcal`s, timed as the schedule is.
///
/// A rotation that takes no time, as on the `ideal` target, is no pulse. It is written as a
/// standard gate of duration `0ns` without a calibration.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct OpenPulse {
    /// Declare ports, and the waveform and capture functions, as `extern`. The specification
    /// does so, but the reference parser rejects the former and pyqasm the latter.
    pub extern_ports: bool,
}

impl Emitter for OpenPulse {
    fn write(&self, schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
        let waveforms = Waveforms::new(schedule)?;
        check_operands(schedule.pulse_count(), schedule.ions.len())?;
        // The text can be far larger than the schedule, so each part has a pass of its own.
        {
            let (mut defcals, mut calls) = (io::sink(), io::sink());
            let program = Program::write(&waveforms, &mut defcals, &mut calls)?;
            header(&program, &waveforms, out)?;
            self.declarations(&program, out)?;
        }
        Program::write(&waveforms, out, &mut io::sink())?;
        writeln!(out)?;
        Program::write(&waveforms, &mut io::sink(), out).map(drop)
    }
}

/// One pass over the events, which writes the calibrations and calls and notes what they need.
struct Program<'a> {
    schedule: &'a Schedule,
    every_qubit: String,
    frames: BTreeSet<Frame>,
    /// The number of each calibration. The key is its kind, its qubits (`None` for all) and its
    /// body.
    numbers: HashMap<(&'static str, Option<String>, String), usize>,
    counts: HashMap<&'static str, usize>,
    defcals: &'a mut dyn Write,
    calls: &'a mut dyn Write,
    /// Whether the last call left out some qubits. The next could then run at the same time, unless
    /// a barrier separates them.
    last_was_addressed: bool,
    has_instants: bool,
    has_turned_phases: bool,
    has_ramps: bool,
    /// The length of the readout, if there is one that takes time.
    capture: Option<Ticks>,
}

/// Each of the tones that a channel plays at once has a frame of its own.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Frame {
    channel: Channel,
    number: usize,
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.number {
            0 => write!(f, "{}", self.channel),
            number => write!(f, "{}_{number}", self.channel),
        }
    }
}

fn physical(ion: usize) -> String {
    format!("${ion}")
}

impl<'a> Program<'a> {
    fn write(
        waveforms: &Waveforms<'a>,
        defcals: &'a mut dyn Write,
        calls: &'a mut dyn Write,
    ) -> Result<Self> {
        let schedule = waveforms.schedule;
        let mut program = Self {
            schedule,
            every_qubit: joined(0..schedule.ions.len(), physical),
            frames: BTreeSet::new(),
            numbers: HashMap::new(),
            counts: HashMap::new(),
            defcals,
            calls,
            last_was_addressed: false,
            has_instants: false,
            has_turned_phases: false,
            has_ramps: false,
            capture: None,
        };
        if schedule.program.is_measured() {
            (0..schedule.ions.len())
                .try_for_each(|ion| writeln!(program.calls, "reset ${ion};"))?;
            writeln!(program.calls, "barrier;")?;
        }
        let mut now = Ticks(0);
        for (event, tones) in schedule.events.iter().zip(waveforms.events()) {
            if event.at > now {
                program.play("idle", &Ions::All, Ticks(event.at.0 - now.0), &[])?;
            }
            match rotation_gate(&event.op) {
                _ if event.is_turn_by_phase(&schedule.device) => program.has_turned_phases = true,
                Some((ions, gate)) if event.ticks == Ticks(0) => program.instant(ions, &gate)?,
                None if event.op == Op::Measure => program.measure(event.ticks)?,
                rotation => {
                    let ions = rotation.map_or(&Ions::All, |(ions, _)| ions);
                    program.play(event.op.name(), ions, event.ticks, &tones?)?;
                }
            }
            now = event.end();
        }
        Ok(program)
    }

    /// Writes a rotation that takes no time as a standard gate.
    fn instant(&mut self, ions: &Ions, gate: &str) -> io::Result<()> {
        self.has_instants = true;
        self.separate(true)?;
        ions.iter(self.schedule.ions.len())
            .try_for_each(|ion| writeln!(self.calls, "{gate}[0ns] ${ion};"))
    }

    /// Writes a barrier if this call and the last one both leave out some qubits.
    fn separate(&mut self, addressed: bool) -> io::Result<()> {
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
        let body = self.body(tones) + &format!("  delay[{}] clock;\n", time(self.schedule, ticks));
        self.separate(*ions != Ions::All)?;
        let listed = match ions {
            Ions::All => None,
            Ions::List(ions) => Some(joined(ions, |&ion| physical(ion))),
        };
        let qubits = listed.as_ref().unwrap_or(&self.every_qubit);
        let key = (kind, listed.clone(), body);
        let count = self.counts.entry(kind).or_default();
        if !self.numbers.contains_key(&key) {
            writeln!(self.defcals, "defcal {kind}_{count} {qubits} {{\n{}}}", key.2)?;
            *count += 1;
        }
        let number = *self.numbers.entry(key).or_insert(*count - 1);
        writeln!(self.calls, "{kind}_{number} {qubits};")
    }

    /// The lines of a `defcal` that play the tones of one event.
    fn body(&mut self, tones: &[Tone]) -> String {
        let mut lines = String::new();
        let mut latest: HashMap<Channel, (Frame, &Tone)> = HashMap::new();
        for tone in tones {
            let channel = tone.channel;
            let frame = match latest.get(&channel) {
                // This is a later part of a composite flip. `clock` is still at the event's start,
                // so the phase is shifted from that of the previous part.
                Some(&(frame, before)) if before.at < tone.at => {
                    lines += &shift(frame, tone.signal_phase() - before.signal_phase());
                    frame
                }
                simultaneous => {
                    let number = simultaneous.map_or(0, |(frame, _)| frame.number + 1);
                    let frame = Frame { channel, number };
                    lines += &tuning(frame, tone);
                    frame
                }
            };
            lines.extend(self.shapes(tone).iter().map(|it| format!("  play({frame}, {it});\n")));
            latest.insert(channel, (frame, tone));
            self.frames.insert(frame);
            self.has_ramps |= tone.ramp > Ticks(0);
        }
        lines
    }

    /// The rising edge, the flat top and the falling edge, where they take time.
    fn shapes(&self, tone: &Tone) -> Vec<String> {
        let constant = |amplitude: f64, ticks| {
            format!("constant({} + 0.0im, {})", float(amplitude), time(self.schedule, ticks))
        };
        let edge = |phase: f64| {
            let (half, ramp) = (tone.amplitude / 2.0, time(self.schedule, tone.ramp));
            let hz = tidy(0.5 / tone.ramp.seconds(self.schedule.device.tick_s));
            let sine = format!("sine({} + 0.0im, {ramp}, {hz}, {})", float(half), float(phase));
            format!("sum({}, {sine})", constant(half, tone.ramp))
        };
        let flat = Ticks(tone.ticks.0 - 2 * tone.ramp.0);
        let top = (flat > Ticks(0)).then(|| constant(tone.amplitude, flat));
        match tone.ramp {
            Ticks(0) => Vec::from_iter(top),
            _ => {
                [Some(edge(-FRAC_PI_2)), top, Some(edge(FRAC_PI_2))].into_iter().flatten().collect()
            }
        }
    }

    /// The ions are read at once, so each has its own frame, aligned with `clock` beforehand. The first ion's
    /// measurement plays the light for all.
    fn measure(&mut self, ticks: Ticks) -> io::Result<()> {
        let (ions, qubits) = (0..self.schedule.ions.len(), &self.every_qubit);
        if ticks > Ticks(0) {
            self.capture = Some(ticks);
            let frames = joined(ions.clone(), |ion| format!("readout{ion}"));
            writeln!(
                self.defcals,
                "defcal align {qubits} {{\n  barrier clock, detect, {frames};\n}}"
            )?;
            for ion in ions.clone() {
                let capture = format!("capture_v2(readout{ion}, window)");
                let light = if ion == 0 { "play(detect, window); " } else { "" };
                writeln!(
                    self.defcals,
                    "defcal measure ${ion} -> bit {{ {light}return {capture}; }}"
                )?;
            }
            writeln!(self.calls, "align {qubits};")?;
        } else {
            writeln!(self.calls, "barrier;")?;
        }
        writeln!(self.calls, "bit[{}] c;", ions.len())?;
        ions.into_iter().try_for_each(|ion| writeln!(self.calls, "c[{ion}] = measure ${ion};"))
    }
}

/// A duration in real units, since `dt` is the period of whatever runs the program.
fn time(schedule: &Schedule, ticks: Ticks) -> String {
    tidy(ticks.seconds(schedule.device.tick_s) * 1e9) + "ns"
}

/// The lines that give a frame the frequency and the first phase of a tone.
fn tuning(frame: Frame, tone: &Tone) -> String {
    let mut lines = String::new();
    if frame.channel.sideband() != 0 {
        let (centre, detuning) = (frequency(frame.channel), term(tone.detuning_hz));
        lines += &format!("  set_frequency({frame}, {centre}{detuning});\n");
    }
    if frame.channel.follows_qubit() {
        lines += &format!("  set_phase({frame}, get_phase(clock));\n");
    }
    lines
        + &match frame.channel {
            Channel::Odf | Channel::IonOdf(_) => {
                format!("  set_phase({frame}, {});\n", angle(tone.signal_phase()))
            }
            Channel::MsBlue | Channel::MsRed | Channel::IonBlue(_) | Channel::IonRed(_) => {
                let beat = shift(frame, tone.signal_phase() + MS_SPIN_PHASE);
                format!("  shift_phase({frame}, spin_phase);\n{beat}")
            }
            Channel::IsingPlus | Channel::IsingMinus | Channel::Carrier(_) | Channel::Shift(_) => {
                shift(frame, tone.signal_phase())
            }
        }
}

fn shift(frame: Frame, radians: f64) -> String {
    match radians {
        0.0 => String::new(),
        _ => format!("  shift_phase({frame}, {});\n", angle(radians)),
    }
}

/// A value of the type `angle`, which runs from 0 to 2π.
fn angle(radians: f64) -> String {
    float(radians.rem_euclid(TAU) % TAU)
}

/// The frequency of a channel before any detuning.
fn frequency(channel: Channel) -> &'static str {
    match (channel.follows_qubit(), channel.sideband()) {
        (true, 0) => "qubit_hz",
        (true, 1) => "qubit_hz + com_hz",
        (true, _) => "qubit_hz - com_hz",
        (false, 0) => "0.0",
        (false, _) => "com_hz",
    }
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
    match channel.ion() {
        _ if !is_sideband(channel) => format!("{channel}_port"),
        Some(ion) => format!("ion{ion}_ms_port"),
        None => "ms_port".into(),
    }
}

fn is_sideband(channel: Channel) -> bool {
    channel.follows_qubit() && channel.sideband() != 0
}

fn header(program: &Program, waveforms: &Waveforms, out: &mut dyn Write) -> io::Result<()> {
    let device = &program.schedule.device;
    writeln!(out, "OPENQASM 3.0;\ndefcalgrammar \"openpulse\";")?;
    if program.has_instants {
        writeln!(out, "include \"stdgates.inc\";")?;
    }
    writeln!(out)?;
    preamble(program.schedule, physical, out)?;
    writeln!(out, "// Target: {}", commented(&device.target))?;
    writeln!(out, "// Every duration is a whole number of ticks of {} s.", float(device.tick_s))?;
    for (ports, pi_s) in
        [("a global", waveforms.global_pi_s), ("an ion's", waveforms.addressed_pi_s)]
    {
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
        writeln!(out, "// Gates marked [0ns] take no time on this target, so they have no pulse.")?;
    }
    if program.has_ramps {
        writeln!(
            out,
            "// sine(a, d, f, p) is a*sin(2*pi*f*t + p) for a time d, with t from its start, f in Hz and p in radians."
        )?;
    }
    if program.has_turned_phases {
        writeln!(out, "// Turns about z have no pulse: the phases of the later tones hold them.")?;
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
    if program.frames.iter().any(|frame| is_sideband(frame.channel)) {
        let port = if device.has_own_beams() { "each ms_port" } else { "ms_port" };
        writeln!(out, "// Both sidebands reach amplitude 1, so {port} needs room for 2.")?;
        writeln!(out, "// The mean phase of the two tones at which they couple along x.")?;
        writeln!(out, "const angle[32] spin_phase = {};", angle(-MS_SPIN_PHASE))?;
    }
    Ok(())
}

impl OpenPulse {
    fn declarations(self, program: &Program, out: &mut dyn Write) -> io::Result<()> {
        let mut frames = vec![("clock".into(), "clock_port".into(), "qubit_hz")];
        let declared = |it: &Frame| (it.to_string(), port(it.channel), frequency(it.channel));
        frames.extend(program.frames.iter().map(declared));
        writeln!(out, "\ncal {{")?;
        let functions = [
            (true, "constant(complex[float[64]], duration) -> waveform"),
            (
                program.has_ramps,
                "sine(complex[float[64]], duration, float[64], angle[32]) -> waveform",
            ),
            (program.capture.is_some(), "capture_v2(frame, waveform) -> bit"),
        ];
        for (_, function) in functions.iter().filter(|it| it.0 && self.extern_ports) {
            writeln!(out, "  extern {function};")?;
        }
        if let Some(ticks) = program.capture {
            let length = time(program.schedule, ticks);
            writeln!(out, "  waveform window = constant(1.0 + 0.0im, {length});")?;
            let readout = |ion| (format!("readout{ion}"), "readout_port".into(), "0.0");
            frames.push(("detect".into(), "detect_port".into(), "0.0"));
            frames.extend((0..program.schedule.ions.len()).map(readout));
        }
        let mut declared = HashSet::new();
        for port in frames.iter().map(|(_, port, _)| port).filter(|port| declared.insert(*port)) {
            writeln!(out, "  {}port {port};", if self.extern_ports { "extern " } else { "" })?;
        }
        for (frame, port, frequency) in &frames {
            writeln!(out, "  frame {frame} = newframe({port}, {frequency}, 0.0);")?;
        }
        writeln!(out, "}}\n")
    }
}
