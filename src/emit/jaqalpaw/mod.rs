//! A Jaqal program and its module of gate pulses, for Sandia's Octet.

mod gates;

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::text::{capitalised, description, in_register, python_module};
use crate::schedule::{Schedule, Ticks};
use crate::support::error::{Error, Result};
use crate::waveform::stage::Waveforms;
use gates::{Gate, Gates, Pulse, WORDS_PER_PULSE};

const TEMPLATE: &str = include_str!("pulses.py");
/// The words in a channel's sequence table. Every gate takes at least 8, so its table of 512 gates
/// is never full first.
const TABLE_WORDS: usize = 4096;

/// The two files of a schedule, before they are written.
pub(crate) struct JaqalPaw<'a> {
    schedule: &'a Schedule,
    /// The distinct gates, in order of first use.
    gates: Vec<Gate>,
    /// For each gate that is played: its number, the index of its event (for a gap, of the next
    /// event) and its name.
    calls: Vec<(usize, usize, &'static str)>,
    channels: u32,
    /// How the program differs from the schedule, and how it must be sent.
    pub notes: Vec<String>,
}

impl<'a> JaqalPaw<'a> {
    pub fn new(schedule: &'a Schedule) -> Result<Self> {
        let mut converter = Gates::new(Waveforms::new(schedule)?)?;
        let (mut gates, mut calls) = (Vec::new(), Vec::new());
        let mut numbers: HashMap<Gate, usize> = HashMap::new();
        let mut now = Ticks(0);
        for (index, event) in schedule.events.iter().enumerate() {
            let gap = (event.at > now)
                .then(|| converter.silence(index, "the gap before it", Ticks(event.at.0 - now.0)));
            for (gate, name) in
                [(gap.transpose()?, "gap"), (converter.event(index)?, event.op.name())]
            {
                let Some(gate) = gate else { continue };
                let number = *numbers.entry(gate).or_insert_with_key(|gate| {
                    gates.push(gate.clone());
                    gates.len() - 1
                });
                calls.push((number, index, name));
            }
            now = event.end();
        }
        let used = gates.iter().flat_map(|gate| &gate.pulses).map(|pulse| pulse.channel + 1);
        let channels = used.max().unwrap_or(1);
        let mut program = Self { schedule, gates, calls, channels, notes: converter.errors() };
        if let Some((index, channel)) = program.first_overflow() {
            let fault =
                format!("it overflows the {TABLE_WORDS} words of channel {channel}'s table");
            if !converter.synthesizer.wiring.streaming {
                return Err(converter.synthesizer.waveforms.refusal(index, &fault).with_help(
                    "compile with option `set=wiring.streaming=true` if your Octet takes streamed \
                     data, or with fewer pulses: option `max_pulses`",
                ));
            }
            program.notes.push(format!(
                "event {index} overflows the tables of channel {channel}, so send \
                 streaming_data() and not bytecode()"
            ));
        }
        Ok(program)
    }

    /// The first event, and its channel, for which the tables have no room.
    fn first_overflow(&self) -> Option<(usize, u32)> {
        let mut words = vec![0; self.channels as usize];
        let mut stored: HashSet<(u32, u64, Vec<&Pulse>)> = HashSet::new();
        let mut seen = HashSet::new();
        for (place, &(number, index, _)) in self.calls.iter().enumerate() {
            // The first gate waits for the trigger, which makes it unlike any other.
            if place > 0 && !seen.insert(number) {
                continue;
            }
            let gate = &self.gates[number];
            for (channel, words) in (0..).zip(&mut words) {
                let own: Vec<&Pulse> =
                    gate.pulses.iter().filter(|it| it.channel == channel).collect();
                let size = own.iter().map(|pulse| pulse.words).sum::<usize>().max(WORDS_PER_PULSE);
                if place == 0 || stored.insert((channel, gate.cycles, own)) {
                    *words += size;
                }
                if *words > TABLE_WORDS {
                    return Some((index, channel));
                }
            }
        }
        None
    }

    fn comments(&self) -> Vec<String> {
        let mut lines = description(self.schedule, in_register);
        lines.push(format!("Compile with num_channels={} or more.", self.channels));
        lines.extend(self.notes.iter().map(|note| capitalised(note)));
        lines
    }

    /// The Jaqal file, which takes its gates from the module at `module`.
    pub fn write_program(&self, module: &Path, out: &mut dyn Write) -> io::Result<()> {
        self.comments().iter().try_for_each(|line| writeln!(out, "// {line}"))?;
        let name = module.file_stem().unwrap_or_default().display();
        writeln!(out, "\nfrom .{name} usepulses *\n\nregister q[{}]\n", self.schedule.ions.len())?;
        writeln!(out, "prepare_all")?;
        for (place, &(number, index, name)) in self.calls.iter().enumerate() {
            write!(out, "{} {number}", if place == 0 { "start" } else { "play" })?;
            match name {
                "gap" => writeln!(out)?,
                _ => writeln!(out, "  // event {index}: {name}")?,
            }
        }
        writeln!(out, "measure_all")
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
        let values = [("CHANNELS", self.channels.to_string()), ("GATES", format!("[\n{rows}]"))];
        python_module(TEMPLATE, &self.comments(), &values, out)
    }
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
