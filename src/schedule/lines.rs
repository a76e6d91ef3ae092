//! A fast reader for schedules laid out as this crate writes them, one edge, tone or event a line.
//!
//! A general YAML parser keeps some hundred bytes for each number, and a large schedule has tens
//! of millions. This reader accepts a strict subset of YAML and leaves the rest to that parser.
//! It takes out only items that follow an item of the same list at the same indentation, so that
//! the parser still judges where each list stands and how it ends.

use super::event::{BeatTone, Event, Ions};
use super::model::{MAX_EVENTS, Schedule};
use super::record::{OpName, Record};
use crate::device::Axis;
use crate::graph::Edge;
use crate::support::error::{Error, Result};
use crate::support::io::{Source, document};

/// A block list of edges or events, whose items all have one indentation.
#[derive(Clone, Copy)]
struct List {
    of_events: bool,
    indent: Option<usize>,
}

/// Returns `None` if the text is laid out in any other way.
pub(super) fn read(source: &Source) -> Result<Option<Schedule>> {
    if source.text.bytes().filter(|&byte| byte == b'{').count()
        > MAX_EVENTS + source.text.len() / 1000
    {
        let message = format!("the schedule has more than the limit of {MAX_EVENTS} events");
        return Err(Error::limit(message).at(&source.name, None, None));
    }
    // The text with only the first edge and event, but with every line break for error messages.
    let mut rest = String::new();
    let (mut edges, mut events, mut fault) = (Vec::new(), Vec::new(), None);
    let (mut list, mut lists) = (None::<List>, 0);
    let (mut spectra, mut is_in_spectra) = (Vec::<Vec<BeatTone>>::new(), false);
    for (index, line) in source.text.lines().enumerate() {
        let item = line.trim_start_matches(' ');
        if is_in_spectra && line.starts_with(|first: char| !first.is_ascii_alphabetic()) {
            let Some(()) = add_tone(&mut spectra, line) else { return Ok(None) };
            rest.push_str(if spectra.len() == 1 { line } else { "" });
            rest.push('\n');
            continue;
        }
        is_in_spectra = line == "spectra:";
        if line.is_empty() && !spectra.is_empty() {
            return Ok(None);
        }
        match &mut list {
            Some(List { of_events, indent }) if item.starts_with('-') => {
                let own = line.len() - item.len();
                match indent.replace(own) {
                    None => rest.push_str(line),
                    Some(usual) if usual == own => {}
                    Some(_) => return Ok(None),
                }
                if *of_events {
                    let Some(record) = record(item) else { return Ok(None) };
                    match Event::try_from(record) {
                        Ok(event) => events.push(event),
                        Err(cause) => drop(fault.get_or_insert((cause, index + 1))),
                    }
                } else {
                    let Some(edge) = edge(item) else { return Ok(None) };
                    edges.push(edge);
                }
            }
            // YAML has line breaks beyond ASCII, which would end a comment.
            Some(_) if item.is_empty() || (item.starts_with('#') && item.is_ascii()) => {
                rest.push_str(line)
            }
            _ => {
                list = matches!(line, "  edges:" | "events:")
                    .then(|| List { of_events: line == "events:", indent: None });
                lists += usize::from(list.is_some());
                rest.push_str(line);
            }
        }
        rest.push('\n');
    }
    // A program with no graph has its empty list of edges on one line.
    if lists != 1 + usize::from(!edges.is_empty()) || events.is_empty() {
        return Ok(None);
    }
    let mut schedule: Schedule = document::parse(&source.name, &rest)?;
    if schedule.problem.edges != edges[..edges.len().min(1)]
        || schedule.events != events[..1]
        || (!spectra.is_empty() && schedule.spectra != spectra[..1])
    {
        return Ok(None);
    } else if let Some((cause, line)) = fault {
        return Err(Error::input(cause).at(&source.name, Some(line), None));
    }
    (schedule.problem.edges, schedule.events) = (edges, events);
    schedule.spectra.extend(spectra.into_iter().skip(1));
    Ok(Some(schedule))
}

/// Reads a line of `spectra`, which starts a spectrum or adds a tone to the last one.
fn add_tone(spectra: &mut Vec<Vec<BeatTone>>, line: &str) -> Option<()> {
    if line == "  - []" {
        spectra.push(Vec::new());
        return Some(());
    }
    let first = line.strip_prefix("  - - [");
    let (detuning_hz, rest) =
        first.or(line.strip_prefix("    - ["))?.strip_suffix(']')?.split_once(", ")?;
    let (amplitude, phase) = rest.split_once(", ")?;
    let tone = BeatTone::from((float(detuning_hz)?, float(amplitude)?, float(phase)?));
    match first {
        Some(_) => spectra.push(vec![tone]),
        None => spectra.last_mut().filter(|tones| !tones.is_empty())?.push(tone),
    }
    Some(())
}

fn edge(item: &str) -> Option<Edge> {
    let (u, rest) = item.strip_prefix("- [")?.strip_suffix(']')?.split_once(", ")?;
    let (v, weight) = rest.split_once(", ")?;
    Some((integer(u)?, integer(v)?, float(weight)?))
}

fn record(item: &str) -> Option<Record> {
    let mut fields = Fields(item.strip_prefix("- {")?.strip_suffix('}')?);
    let record = Record {
        at: integer(fields.take("at")?)?,
        ticks: integer(fields.take("ticks")?)?,
        op: match fields.take("op")? {
            "rotate" => OpName::Rotate,
            "flip" => OpName::Flip,
            "ising" => OpName::Ising,
            "measure" => OpName::Measure,
            _ => return None,
        },
        ions: fields.optional("ions", ions)?,
        axis: fields.optional("axis", axis)?,
        reversed: fields.optional("reversed", index_list)?,
        composite: fields.optional("composite", |text| text.parse().ok())?,
        angle: fields.optional("angle", float)?,
        sign: fields
            .optional("sign", |text| text.parse().ok().filter(|_| matches!(text, "1" | "-1")))?,
        amplitude: fields.optional("amplitude", float)?,
        detuning_hz: fields.optional("detuning_hz", float)?,
        ramp: fields.optional("ramp", integer)?,
        phase: fields.optional("phase", float)?,
        spectrum: fields.optional("spectrum", integer)?,
        spectra: fields.optional("spectra", |text| index_list(text)?.try_into().ok())?,
        field_hz: fields.optional("field_hz", float)?,
        theta: fields.optional("theta", float)?,
    };
    fields.0.is_empty().then_some(record)
}

/// What is left of a flow mapping.
struct Fields<'a>(&'a str);

impl<'a> Fields<'a> {
    /// The value of `key`, if it comes next.
    fn take(&mut self, key: &str) -> Option<&'a str> {
        let text = self.0.strip_prefix(key)?.strip_prefix(": ")?;
        let end = if text.starts_with('[') {
            text.find(']')? + 1
        } else {
            text.find(',').unwrap_or(text.len())
        };
        let (value, rest) = text.split_at(end);
        self.0 = if rest.is_empty() { rest } else { rest.strip_prefix(", ")? };
        Some(value)
    }

    /// `Some(None)` if the key is absent, and `None` if its value cannot be read.
    fn optional<T>(&mut self, key: &str, parse: impl Fn(&str) -> Option<T>) -> Option<Option<T>> {
        self.take(key).map_or(Some(None), |text| parse(text).map(Some))
    }
}

fn ions(text: &str) -> Option<Ions> {
    if text == "all" { Some(Ions::All) } else { index_list(text).map(Ions::List) }
}

fn index_list(text: &str) -> Option<Vec<usize>> {
    let mut numbers = text.strip_prefix('[')?.strip_suffix(']')?.split(',');
    let first = numbers.next().map(integer).into_iter();
    let others = numbers.map(|number| integer(number.strip_prefix(' ')?));
    first.chain(others).collect()
}

fn axis(text: &str) -> Option<Axis> {
    match text {
        "\"x\"" => Some(Axis::X),
        "\"y\"" => Some(Axis::Y),
        "\"z\"" => Some(Axis::Z),
        _ => None,
    }
}

/// A leading zero is left to the YAML parser, since YAML versions disagree about it.
fn integer<T: std::str::FromStr>(text: &str) -> Option<T> {
    (text == "0" || matches!(text.as_bytes().first(), Some(b'1'..=b'9')))
        .then(|| text.parse().ok())?
}

fn float(text: &str) -> Option<f64> {
    text.parse().ok().filter(|value: &f64| value.is_finite() && text.contains('.'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_layout_that_is_written_takes_the_fast_way() {
        let stored = include_str!("../../tests/fixtures/v1/schedule.yaml");
        let lists = "warnings:\n  - \"- {at: 0}\"\n  - \"events:\"\nspectra:\n  - []\n  - - [1.0, 0.5, 0.0]\n    - [2.0, 0.25, -1.0]\n  - []\nevents:\n";
        for text in [stored, &stored.replace("events:\n", lists)] {
            let fast = read(&Source::from_text("stored", text)).unwrap();
            assert_eq!(fast, Some(serde_yaml::from_str(text).unwrap()));
        }
    }
}
