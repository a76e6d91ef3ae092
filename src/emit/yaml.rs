//! The schedule file as YAML, one edge or event a line.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Map, Value};

use super::emitter::Emitter;
use crate::device::Target;
use crate::schedule::{BeatTone, Event, Ions, Op, Problem, Schedule};
use crate::support::error::Result;
use crate::support::io::scalar::{float, joined, quoted};

/// The schedule file as YAML that means the same to readers of YAML 1.1 and 1.2.
#[derive(Debug, Clone, Copy, Default)]
pub struct Yaml;

impl Emitter for Yaml {
    fn write(&self, schedule: &Schedule, out: &mut dyn Write) -> Result<()> {
        schedule.ensure_consistent()?;
        entry(out, 0, "format", &tree(&schedule.format)?)?;
        entry(out, 0, "generator", &tree(&schedule.generator)?)?;
        writeln!(out, "ions: [{}]", joined(&schedule.ions, |label| quoted(label)))?;
        if !schedule.idle_ions.is_empty() {
            entry(out, 0, "idle_ions", &tree(&schedule.idle_ions)?)?;
        }
        writeln!(out, "problem:")?;
        // The edges come last, and may be too many to hold as a tree.
        let fields = schedule.problem.fields.clone();
        let edgeless = tree(&Problem { edges: Vec::new(), fields, ..schedule.problem })?;
        for (key, value) in edgeless.as_object().into_iter().flatten().filter(|it| it.0 != "edges")
        {
            entry(out, 2, key, value)?;
        }
        writeln!(out, "  edges:{}", if schedule.problem.edges.is_empty() { " []" } else { "" })?;
        for &(u, v, weight) in &schedule.problem.edges {
            writeln!(out, "    - [{u}, {v}, {}]", float(weight))?;
        }
        entry(out, 0, "program", &tree(&schedule.program)?)?;
        entry(out, 0, "device", &tree(&schedule.device)?)?;
        if let Some(claim) = &schedule.claim {
            entry(out, 0, "claim", &tree(claim)?)?;
        }
        if !schedule.warnings.is_empty() {
            writeln!(out, "warnings:")?;
            schedule.warnings.iter().try_for_each(|text| writeln!(out, "  - {}", quoted(text)))?;
        }
        if !schedule.spectra.is_empty() {
            writeln!(out, "spectra:")?;
        }
        schedule.spectra.iter().try_for_each(|tones| spectrum(tones, out))?;
        if !schedule.steps.is_empty() {
            entry(out, 0, "steps", &tree(&schedule.steps)?)?;
        }
        writeln!(out, "events:{}", if schedule.events.is_empty() { " []" } else { "" })?;
        let mut line = Vec::new();
        for event in &schedule.events {
            line.clear();
            event_line(event, &mut line)?;
            out.write_all(&line)?;
        }
        Ok(())
    }
}

/// Writes a target file.
pub(crate) fn write_target(target: &Target, out: &mut dyn Write) -> Result<()> {
    let is_said = |value: &Value| {
        *value != Value::Bool(false) && value.as_array().is_none_or(|it| !it.is_empty())
    };
    for (key, value) in tree(target)?.as_object().into_iter().flatten().filter(|it| is_said(it.1)) {
        let Some(map) = value.as_object().filter(|_| key != "controls") else {
            entry(out, 0, key, value)?;
            continue;
        };
        writeln!(out, "{key}:{}", if map.is_empty() { " {}" } else { "" })?;
        map.iter()
            .filter(|it| is_said(it.1))
            .try_for_each(|(key, value)| entry(out, 2, key, value))?;
    }
    Ok(())
}

fn spectrum(tones: &[BeatTone], out: &mut dyn Write) -> io::Result<()> {
    if tones.is_empty() {
        return writeln!(out, "  - []");
    }
    tones.iter().enumerate().try_for_each(|(place, tone)| {
        let [hz, amplitude, phase] = [tone.detuning_hz, tone.amplitude, tone.phase].map(float);
        writeln!(out, "  {} - [{hz}, {amplitude}, {phase}]", if place == 0 { '-' } else { ' ' })
    })
}

/// The keys stand in the order that the schedule's fast reader expects.
fn event_line(event: &Event, line: &mut Vec<u8>) -> io::Result<()> {
    write!(line, "  - {{at: {}, ticks: {}, op: {}", event.at.0, event.ticks.0, event.op.name())?;
    if let Some((ions, axis, angle)) = event.op.rotation() {
        line.extend_from_slice(b", ions: ");
        match ions {
            Ions::All => line.extend_from_slice(b"all"),
            Ions::List(ions) => index_list(ions, line),
        }
        write!(line, ", axis: \"{axis}\"")?;
        if let Op::Flip { reversed, composite, .. } = &event.op {
            if !reversed.is_empty() {
                line.extend_from_slice(b", reversed: ");
                index_list(reversed, line);
            }
            if *composite {
                line.extend_from_slice(b", composite: true");
            }
        } else {
            write!(line, ", angle: {}", float(angle))?;
        }
    } else if let Op::Ising(pulse) = &event.op {
        write!(line, ", sign: {}, amplitude: {}", pulse.sign.value(), float(pulse.amplitude))?;
        let settings = [
            ("detuning_hz", pulse.detuning_hz.map(float)),
            ("ramp", (pulse.ramp.0 > 0).then(|| pulse.ramp.0.to_string())),
            ("phase", (pulse.phase != 0.0).then(|| float(pulse.phase))),
            ("spectrum", pulse.spectrum.map(|index| index.to_string())),
            ("spectra", pulse.spectra.map(|[first, end]| format!("[{first}, {end}]"))),
            ("field_hz", (pulse.field_hz != 0.0).then(|| float(pulse.field_hz))),
            ("theta", pulse.theta.map(float)),
        ];
        for (key, value) in settings {
            value.map_or(Ok(()), |value| write!(line, ", {key}: {value}"))?;
        }
    }
    line.write_all(b"}\n")
}

/// These lists are nearly all of a large file, so they avoid the slower `write!`.
fn index_list(ions: &[usize], line: &mut Vec<u8>) {
    let mut digits = itoa::Buffer::new();
    let mut separator: &[u8] = b"[";
    for &ion in ions {
        line.extend_from_slice(std::mem::replace(&mut separator, b", "));
        line.extend_from_slice(digits.format(ion).as_bytes());
    }
    line.push(b']');
}

fn tree(value: &impl Serialize) -> io::Result<Value> {
    Ok(serde_json::to_value(value)?)
}

fn is_long(key: &str, map: &Map<String, Value>) -> bool {
    let has_own_blocks = map.contains_key("gates") || map.contains_key("groups");
    matches!(key, "device" | "coupling" | "controls" | "gates" | "measured") || has_own_blocks
}

/// Writes `key: value`, over several lines if it is a table or one of the long mappings.
fn entry(out: &mut dyn Write, indent: usize, key: &str, value: &Value) -> io::Result<()> {
    write!(out, "{:indent$}{key}:", "")?;
    match value {
        Value::Object(map) if is_long(key, map) => {
            writeln!(out)?;
            map.iter().try_for_each(|(key, value)| entry(out, indent + 2, key, value))
        }
        Value::Array(rows) if rows.iter().any(|row| row.is_array() || row.is_object()) => {
            writeln!(out)?;
            rows.iter().try_for_each(|row| writeln!(out, "{:indent$}  - {}", "", flow(row)))
        }
        Value::Null
        | Value::Bool(_)
        | Value::Number(_)
        | Value::String(_)
        | Value::Array(_)
        | Value::Object(_) => writeln!(out, " {}", flow(value)),
    }
}

fn flow(value: &Value) -> String {
    match value {
        Value::String(text) if is_plain(text) => text.clone(),
        Value::String(text) => quoted(text),
        Value::Number(number) if number.is_f64() => float(number.as_f64().unwrap_or(f64::NAN)),
        Value::Array(items) => format!("[{}]", joined(items, flow)),
        Value::Object(map) => {
            format!("{{{}}}", joined(map, |(key, value)| format!("{key}: {}", flow(value))))
        }
        Value::Null | Value::Bool(_) | Value::Number(_) => value.to_string(),
    }
}

/// Whether every YAML reader takes `text` for a string without quotes. Axes are never plain.
fn is_plain(text: &str) -> bool {
    const WORDS: [&str; 10] =
        ["no", "yes", "on", "off", "true", "false", "null", "nan", "inf", "infinity"];
    text.len() > 1
        && text.starts_with(|first: char| first.is_ascii_alphabetic())
        && !text.ends_with(' ')
        && text.chars().all(|letter| letter.is_ascii_alphanumeric() || " ./_-".contains(letter))
        && !WORDS.iter().any(|word| text.eq_ignore_ascii_case(word))
}
