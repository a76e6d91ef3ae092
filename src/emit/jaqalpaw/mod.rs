//! A Jaqal program and its module of gate pulses, for Sandia's Octet.

mod gates;

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::advice::{Advice, covers};
use super::points;
use super::text::{capitalised, in_register, python_module};
use crate::device::wiring::ControlSystem;
use crate::schedule::{Schedule, Ticks};
use crate::support::error::{Error, Result};
use crate::support::io::scalar::joined;
use crate::waveform::routing;
use crate::waveform::stage::Waveforms;
use gates::{Gate, Gates, Pulse, WORDS_PER_PULSE};

const TEMPLATE: &str = include_str!("pulses.py");
/// The words in a channel's sequence table. Every gate takes at least 8, so its table of 512 gates
/// is never full first.
const TABLE_WORDS: usize = 4096;
/// A word names its channel in three bits, so each board needs its own stream.
const CHANNELS_PER_BOARD: usize = 8;

/// A gate that is played: its number, the index of its event (for a gap, of the next event) and its name.
type Call = (usize, usize, &'static str);

/// The two files of a schedule or a scan, before they are written.
pub(crate) struct JaqalPaw<'a> {
    points: &'a [Schedule],
    /// The distinct gates, in order of first use.
    gates: Vec<Gate>,
    /// The lists of waves that modulated tones name, as Python text.
    waves: Vec<String>,
    /// Those of each point.
    calls: Vec<Vec<Call>>,
    channels: u32,
    is_streamed: bool,
    /// How the program differs from the schedule, and how it must be sent.
    pub notes: Vec<String>,
}

/// The settings with which an Octet plays the job.
fn advice<'a>(waveforms: &Waveforms<'a>) -> Advice<'a> {
    let schedule = waveforms.schedule;
    // With ticks of four cycles, no pulse and no gap is too short.
    let mut advice =
        Advice::new(schedule, ControlSystem::Octet, "9.765625e-9", |it| covers(it, waveforms));
    if !advice.wiring.streaming {
        advice.set("wiring.streaming", true);
    }
    if advice.shares_outputs() && advice.most_at_once() > 1 && !schedule.device.coupling.always_on {
        advice.set("controls.addressed_at_once", 1);
    }
    advice
}

impl<'a> JaqalPaw<'a> {
    pub fn new(points: &'a [Schedule]) -> Result<Self> {
        let mut converter = Gates::new(Waveforms::new(points::first(points)?)?, advice)?;
        let (mut gates, mut numbers, mut calls) = (Vec::new(), HashMap::new(), Vec::new());
        let mut number = |gate: Gate| {
            *numbers.entry(gate).or_insert_with_key(|gate: &Gate| {
                gates.push(gate.clone());
                gates.len() - 1
            })
        };
        for (point, schedule) in points.iter().enumerate() {
            let own = calls_of(schedule, &mut converter, &mut number);
            calls.push(own.map_err(|error| points::in_point(points, point, error))?);
        }
        let used = gates.iter().flat_map(|gate| &gate.pulses).map(|pulse| pulse.channel + 1);
        let (channels, notes) = (used.max().unwrap_or(1), converter.errors());
        let waves = std::mem::take(&mut converter.waves);
        let mut program = Self { points, gates, waves, calls, channels, is_streamed: false, notes };
        if let Some((channel, words, (point, index))) = program.overflow() {
            let excess = format!(
                "channel {channel} needs {words} words, {} more than the {TABLE_WORDS} of its table",
                words - TABLE_WORDS
            );
            if !converter.synthesizer.wiring.streaming {
                let fitting = if point > 0 {
                    format!("; the first {point} points would fit")
                } else {
                    String::new()
                };
                let error = Waveforms::new(&points[point])?
                    .refusal(index, &format!("{excess}, which is full from here on{fitting}"));
                return Err(points::in_point(points, point, error).with_help(
                    "if your Octet takes streamed data, compile with option `set=wiring.streaming=true`",
                ));
            }
            program.is_streamed = true;
            program.notes.push(format!("{excess}, so send streaming_data and not bytecode"));
        }
        Ok(program)
    }

    /// The channel whose table is full first, the words that it needs, and the point and the event that fill it.
    fn overflow(&self) -> Option<(u32, usize, (usize, usize))> {
        // The dark pulses before and after each point take the first words.
        let mut words = vec![2 * WORDS_PER_PULSE; self.channels as usize];
        let mut stored: HashSet<(u32, u64, Vec<&Pulse>)> = HashSet::new();
        let (mut seen, mut first) = (HashSet::new(), None);
        let calls = self
            .calls
            .iter()
            .zip(0..)
            .flat_map(|(calls, point)| calls.iter().map(move |it| (it.0, (point, it.1))));
        for (number, place) in calls.filter(|call| seen.insert(call.0)) {
            let gate = &self.gates[number];
            for (channel, words) in (0..).zip(&mut words) {
                let own: Vec<&Pulse> =
                    gate.pulses.iter().filter(|it| it.channel == channel).collect();
                let size = own.iter().map(|pulse| pulse.words).sum::<usize>().max(WORDS_PER_PULSE);
                if stored.insert((channel, gate.cycles, own)) {
                    *words += size;
                }
                first = first.or((*words > TABLE_WORDS).then_some((channel, place)));
            }
        }
        first.map(|(channel, place)| (channel, words[channel as usize], place))
    }

    fn comments(&self) -> Vec<String> {
        let mut lines = points::comments(self.points, in_register);
        lines.extend(self.notes.iter().map(|note| capitalised(note)));
        lines.push(format!("Compile with num_channels={} or more.", self.channels));
        let channels = Vec::from_iter(0..self.channels);
        match self.is_streamed {
            true => lines.extend(channels.chunks(CHANNELS_PER_BOARD).zip(0..).map(|(own, board)| {
                format!("Send board {board} the words of streaming_data([{}]).", joined(own, u32::to_string))
            })),
            false => lines.push("bytecode() gives the tables and the sequence, each with a list of words for each board.".into()),
        }
        lines
    }

    /// The Jaqal file, which takes its gates from the module at `module`. Each point is a subcircuit.
    pub fn write_program(&self, module: &Path, out: &mut dyn Write) -> io::Result<()> {
        self.comments().iter().try_for_each(|line| writeln!(out, "// {line}"))?;
        let name = module.file_stem().unwrap_or_default().display();
        writeln!(out, "\nfrom .{name} usepulses *\n\nregister q[{}]", self.points[0].ions.len())?;
        for (point, calls) in self.calls.iter().enumerate() {
            let remark =
                if self.calls.len() > 1 { format!("  // point {point}") } else { String::new() };
            writeln!(out, "\nprepare_all{remark}")?;
            for &(number, index, name) in calls {
                match name {
                    "gap" => writeln!(out, "play {number}")?,
                    _ => writeln!(out, "play {number}  // event {index}: {name}")?,
                }
            }
            writeln!(out, "measure_all")?;
        }
        Ok(())
    }

    pub fn write_module(&self, out: &mut dyn Write) -> io::Result<()> {
        let row = |(number, gate): (usize, &Gate)| {
            let pulses = match &gate.pulses[..] {
                [] => format!("Pulse(0, {})", gate.cycles),
                all => all.iter().map(|it| it.text.as_str()).collect::<Vec<_>>().join(",\n     "),
            };
            format!("    [{pulses}],  # {number}\n")
        };
        let rows: String = self.gates.iter().enumerate().map(row).collect();
        let waves = String::from_iter(
            self.waves
                .iter()
                .zip(0..)
                .map(|(it, number)| format!("    [  # {number}{it}\n    ],\n")),
        );
        let values = [
            ("CHANNELS", self.channels.to_string()),
            ("POINTS", points::python_values(self.points)),
            ("WAVES", if waves.is_empty() { "[]".into() } else { format!("[\n{waves}]") }),
            ("GATES", format!("[\n{rows}]")),
        ];
        python_module(TEMPLATE, &self.comments(), &values, out)
    }
}

/// The gates that play one point. `number` gives the number of a gate.
fn calls_of<'a>(
    schedule: &'a Schedule,
    converter: &mut Gates<'a>,
    number: &mut impl FnMut(Gate) -> usize,
) -> Result<Vec<Call>> {
    let (waveforms, mut calls, mut now) = (Waveforms::new(schedule)?, Vec::new(), Ticks(0));
    converter.synthesizer.take_up(waveforms)?;
    let routed = routing::events(&waveforms, converter.synthesizer.wiring, true);
    for (index, (event, routed)) in schedule.events.iter().zip(routed).enumerate() {
        let gap = (event.at > now)
            .then(|| converter.silence(index, "the gap before it", Ticks(event.at.0 - now.0)));
        for (gate, name) in
            [(gap.transpose()?, "gap"), (converter.event(index, &routed?)?, event.op.name())]
        {
            calls.extend(gate.map(|gate| (number(gate), index, name)));
        }
        now = event.end();
    }
    Ok(calls)
}

/// Where the module of the Jaqal file at `path` goes: beside it, under a name that Jaqal can import.
pub(crate) fn module_path(path: &Path) -> Result<PathBuf> {
    let is_stream = path.starts_with("/dev") && !path.starts_with("/dev/shm");
    if path == Path::new("-") || is_stream || (path.exists() && !path.is_file()) {
        return Err(needs_a_file());
    }
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let stem = name.strip_suffix(".pulse.jaqal").unwrap_or(&name);
    let plain = stem.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
    let module = match plain == stem && stem.starts_with(|it: char| it.is_ascii_alphabetic()) {
        true => format!("{stem}_pulses.py"),
        false => {
            // The checksum keeps `a-b` and `a.b` from sharing a module.
            let mut checksum = flate2::Crc::new();
            checksum.update(name.as_bytes());
            format!("pulses_{plain}_{:08x}.py", checksum.sum())
        }
    };
    Ok(path.with_file_name(module))
}

pub(crate) fn needs_a_file() -> Error {
    Error::unsupported("a JaqalPaw program is two files, so it cannot be a text or a stream")
        .with_help("save it under a name that ends in .pulse.jaqal")
}
