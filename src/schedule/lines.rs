//! A fast reader for schedules laid out as this crate writes them, one edge or event a line.
//!
//! A general YAML parser keeps some hundred bytes for each number, and a large schedule has tens
//! of millions. This reader accepts a strict subset of YAML and leaves the rest to that parser.

use super::event::{Event, Ions};
use super::model::{MAX_EVENTS, Schedule};
use super::record::{OpName, Record};
use crate::device::Axis;
use crate::graph::Edge;
use crate::support::error::{Error, Result};
use crate::support::io::{Source, document};

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Other,
    Edges,
    Events,
}

/// Returns `None` if the text is laid out in any other way.
pub(super) fn read(source: &Source) -> Result<Option<Schedule>> {
    if source.text.bytes().filter(|&byte| byte == b'{').count()
        > MAX_EVENTS + source.text.len() / 1000
    {
        let message = format!("the schedule has more than the limit of {MAX_EVENTS} events");
        return Err(Error::limit(message).at(&source.name, None, None));
    }
    // The text without its edges and events, but with their line breaks for error messages.
    let mut rest = String::new();
    let (mut edges, mut events) = (Vec::new(), Vec::new());
    let mut section = Section::Other;
    for (index, line) in source.text.lines().enumerate() {
        let item = line.trim_start_matches(' ');
        if section != Section::Other && item.starts_with('-') {
            if section == Section::Edges {
                let Some(edge) = edge(item) else { return Ok(None) };
                edges.push(edge);
            } else {
                let Some(record) = record(item) else { return Ok(None) };
                let place =
                    |fault: String| Error::input(fault).at(&source.name, Some(index + 1), None);
                events.push(Event::try_from(record).map_err(place)?);
            }
        } else if !(section != Section::Other && (item.is_empty() || item.starts_with('#'))) {
            section = match line {
                "  edges:" => Section::Edges,
                "events:" => Section::Events,
                _ => Section::Other,
            };
            rest.push_str(line);
            if section != Section::Other {
                rest.push_str(" []");
            }
        }
        rest.push('\n');
    }
    if edges.is_empty() || events.is_empty() {
        return Ok(None);
    }
    let mut schedule: Schedule = document::parse(&source.name, &rest)?;
    if !(schedule.problem.edges.is_empty() && schedule.events.is_empty()) {
        return Ok(None);
    }
    schedule.problem.edges = edges;
    schedule.events = events;
    Ok(Some(schedule))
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
        sign: fields.optional("sign", |text| text.parse().ok())?,
        amplitude: fields.optional("amplitude", float)?,
        detuning_hz: fields.optional("detuning_hz", float)?,
        ramp: fields.optional("ramp", integer)?,
        phase: fields.optional("phase", float)?,
        spectrum: fields.optional("spectrum", integer)?,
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
