//! The differences between the stored data of two schedules.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};
use std::fmt;

use serde::Serialize;
use serde_json::Value;

use super::event::{BeatTone, Event, Ions, IsingPulse, Op};
use super::model::Schedule;
use crate::support::io::excerpt;
use crate::support::units::{counted, seconds, significant};

/// A relative difference up to this size is taken for a rounding error.
const ROUNDING: f64 = 1e-9;
/// The most items of a list that a message shows.
const SHOWN: usize = 12;

/// The part of a schedule in which a [`Change`] lies.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Aspect {
    /// The nodes on the ions, the edges or the fields.
    Problem,
    /// The kind of program, its angles or its first state.
    Program,
    /// A key of the device, other than its name.
    Device,
    /// The angles that a cost block really gives to the pairs of ions.
    Couplings,
    /// The order, starts or lengths of the events.
    Timing,
    /// Which ions are flipped, or how.
    Flips,
    /// The settings of the entangling pulses.
    Pulses,
    /// The rotations other than flips.
    Rotations,
}

/// One way in which the second schedule differs from the first.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// Where it lies.
    pub aspect: Aspect,
    /// What it is, with the first schedule's value before the arrow.
    pub message: String,
}

/// What differs physically between two schedules. It prints as a line for each change.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Diff {
    /// The changes, in the order of [`Aspect`].
    pub changes: Vec<Change>,
}

impl Diff {
    /// Whether nothing differs.
    pub fn is_empty(&self) -> bool {
        self.changes.is_empty()
    }

    pub(crate) fn add(&mut self, aspect: Aspect, message: String) {
        let place = self.changes.partition_point(|change| change.aspect <= aspect);
        self.changes.insert(place, Change { aspect, message });
    }

    /// Adds the first of several similar changes, and counts the others.
    pub(crate) fn add_first(&mut self, aspect: Aspect, mut found: impl Iterator<Item = String>) {
        match (found.next(), found.count()) {
            (Some(first), 0) => self.add(aspect, first),
            (Some(first), more) => self.add(aspect, format!("{first} (and {more} more)")),
            (None, _) => {}
        }
    }
}

impl fmt::Display for Diff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_empty() {
            return writeln!(f, "no physical difference");
        }
        self.changes.iter().try_for_each(|Change { aspect, message }| {
            writeln!(f, "{:<11}{message}", format!("{aspect:?}").to_lowercase())
        })
    }
}

/// The greatest relative difference that does not count.
#[derive(Clone, Copy)]
pub(crate) struct Tolerance(pub f64);

impl Tolerance {
    /// Whether a difference counts between quantities of this size.
    pub(crate) fn is_exceeded(self, difference: f64, size: f64) -> bool {
        difference.abs() > self.0.max(ROUNDING) * size
    }

    fn differ(self, a: f64, b: f64) -> bool {
        self.is_exceeded(a - b, a.abs().max(b.abs()))
    }

    /// The tolerance of a phase is relative to π, not to the phase itself.
    fn phases_differ(self, a: f64, b: f64) -> bool {
        self.is_exceeded((a - b + PI).rem_euclid(TAU) - PI, PI)
    }

    /// Times are whole ticks, so their only rounding error is in the last bits of the tick's length.
    fn times_differ(self, a_s: f64, b_s: f64) -> bool {
        (a_s - b_s).abs() > self.0.max(4.0 * f64::EPSILON) * a_s.max(b_s)
    }
}

/// Every aspect but the couplings, for two consistent schedules.
pub(crate) fn stored(pair: [&Schedule; 2], tolerance: Tolerance) -> Diff {
    let mut comparer = Comparer { pair, tolerance, diff: Diff::default() };
    comparer.problem();
    let program = |schedule: &Schedule| {
        let (mut program, inputs) = (tree(&schedule.program), schedule.program.inputs.iter());
        program["inputs"] =
            inputs.map(|(name, value)| (name.escape_debug().to_string(), *value)).collect();
        program
    };
    comparer.keys(Aspect::Program, pair.map(program));
    let mut devices = pair.map(|it| tree(&it.device));
    devices.iter_mut().for_each(|device| device["target"] = Value::Null);
    comparer.keys(Aspect::Device, devices);
    comparer.timing();
    comparer.events(Aspect::Flips, "flip", "flip event");
    comparer.events(Aspect::Pulses, "ising", "pulse");
    comparer.events(Aspect::Rotations, "rotate", "rotation");
    comparer.diff
}

fn tree(data: &impl Serialize) -> Value {
    serde_json::to_value(data).unwrap_or_default()
}

/// Two numbers, with as many figures as it takes to tell them apart.
pub(crate) fn arrow(a: f64, b: f64) -> String {
    let digits = (4..17).find(|&digits| significant(a, digits) != significant(b, digits));
    let [a, b] = [a, b].map(|value| significant(value, digits.unwrap_or(17)));
    format!("{a} → {b}")
}

fn times(a_s: f64, b_s: f64) -> String {
    let [a, b] = [a_s, b_s].map(seconds);
    if a == b {
        format!("about {a} in both, but {} apart", seconds((a_s - b_s).abs()))
    } else {
        format!("{a} → {b}")
    }
}

struct Comparer<'a> {
    pair: [&'a Schedule; 2],
    tolerance: Tolerance,
    diff: Diff,
}

impl Comparer<'_> {
    fn problem(&mut self) {
        let [a, b] = self.pair;
        if a.ions.len() != b.ions.len() {
            self.diff.add(Aspect::Problem, format!("ions: {} → {}", a.ions.len(), b.ions.len()));
        }
        let moved = a.ions.iter().zip(&b.ions).enumerate().filter(|(_, (x, y))| x != y);
        let carries = |(ion, (x, y)): (usize, (&String, &String))| {
            format!("the node on ion {ion}: {} → {}", excerpt(x), excerpt(y))
        };
        self.diff.add_first(Aspect::Problem, moved.map(carries));
        let mut terms: BTreeMap<[&str; 2], [f64; 2]> = BTreeMap::new();
        for (side, Schedule { problem, ions, .. }) in self.pair.into_iter().enumerate() {
            let fields = problem.fields.iter().zip(0..).map(|(&field, ion)| (ion, ion, field));
            for (u, v, value) in problem.edges.iter().copied().chain(fields) {
                let (u, v) = (ions[u].as_str(), ions[v].as_str());
                terms.entry([u.min(v), u.max(v)]).or_default()[side] = value;
            }
        }
        let changed = terms.iter().filter(|(_, [x, y])| self.tolerance.differ(*x, *y));
        let term = |([u, v], [x, y]): (&[&str; 2], &[f64; 2])| match u == v {
            true => format!("the field on {}: {}", excerpt(u), arrow(*x, *y)),
            false => format!("the edge {}–{}: {}", excerpt(u), excerpt(v), arrow(*x, *y)),
        };
        self.diff.add_first(Aspect::Problem, changed.map(term));
        let rest = self.pair.map(|Schedule { problem, idle_ions, .. }| {
            serde_json::json!({
                "kind": problem.kind,
                "offset": problem.offset.unwrap_or(0.0),
                "maximized": problem.maximized,
                "normalized_by": problem.normalized_by.unwrap_or(1.0),
                "idle_ions": sorted(idle_ions),
            })
        });
        self.keys(Aspect::Problem, rest);
    }

    fn keys(&mut self, aspect: Aspect, [a, b]: [Value; 2]) {
        let mut found = Vec::new();
        self.descend(String::new(), [&a, &b], 0.0, &mut found);
        // The entries of one list make one line.
        let list = |line: &String| {
            line.split(|it: char| it == ':' || it.is_ascii_digit()).next().map(str::to_owned)
        };
        let is_entry = |line: &String| list(line).is_some_and(|key| key.ends_with('.'));
        for lines in found.chunk_by(|x, y| is_entry(x) && list(x) == list(y)) {
            self.diff.add_first(aspect, lines.iter().cloned());
        }
    }

    /// Compares two values and all that they contain. If they are entries of a list, `largest` is
    /// its largest number, and a difference far smaller than that is taken for a rounding error.
    fn descend(&self, key: String, [a, b]: [&Value; 2], largest: f64, found: &mut Vec<String>) {
        let below =
            |name: &str| if key.is_empty() { name.to_owned() } else { format!("{key}.{name}") };
        let shown = |value: &Value| match value {
            Value::Null => "not set".to_owned(),
            Value::Array(items) if items.len() > SHOWN || items.iter().any(Value::is_object) => {
                counted(items.len(), "item")
            }
            Value::Object(_) => "set".to_owned(),
            Value::String(text) => excerpt(text).to_string(),
            Value::Bool(_) | Value::Number(_) | Value::Array(_) => value.to_string(),
        };
        match (a, b, a.as_f64().zip(b.as_f64())) {
            (.., Some((x, y))) => {
                let differ = self.tolerance.differ(x, y) && (x - y).abs() > ROUNDING * largest;
                found.extend(differ.then(|| format!("{key}: {}", arrow(x, y))));
            }
            (Value::Array(x), Value::Array(y), _) if x.len() == y.len() => {
                let largest = x.iter().filter_map(Value::as_f64).map(f64::abs).fold(0.0, f64::max);
                for (index, (x, y)) in x.iter().zip(y).enumerate().filter(|(_, (x, y))| x != y) {
                    self.descend(below(&index.to_string()), [x, y], largest, found);
                }
            }
            (Value::Object(x), Value::Object(y), _) => {
                for name in x.keys().chain(y.keys().filter(|name| !x.contains_key(*name))) {
                    self.descend(below(name), [&a[name], &b[name]], 0.0, found);
                }
            }
            _ => found.extend((a != b).then(|| format!("{key}: {} → {}", shown(a), shown(b)))),
        }
    }

    fn timing(&mut self) {
        let ([a, b], tolerance) = (self.pair, self.tolerance);
        if tolerance.times_differ(a.duration_s(), b.duration_s()) {
            let change = times(a.duration_s(), b.duration_s());
            self.diff.add(Aspect::Timing, format!("the duration: {change}"));
        }
        let events = || a.events.iter().zip(&b.events).enumerate();
        if let Some((index, (x, y))) = events().find(|(_, (x, y))| x.op.name() != y.op.name()) {
            let (x, y) = (x.op.name(), y.op.name());
            return self
                .diff
                .add(Aspect::Timing, format!("the order, from event {index}: {x} → {y}"));
        }
        if a.events.len() != b.events.len() {
            let (x, y) = (a.events.len(), b.events.len());
            self.diff.add(Aspect::Timing, format!("the number of events: {x} → {y}"));
        }
        let retimed = events().filter_map(|(index, (x, y))| {
            let parts = [("length", x.ticks, y.ticks), ("start", x.at, y.at)];
            parts.into_iter().find_map(|(what, first, second)| {
                let (first, second) =
                    (first.seconds(a.device.tick_s), second.seconds(b.device.tick_s));
                tolerance.times_differ(first, second).then(|| {
                    format!(
                        "the {what} of event {index} ({}): {}",
                        x.op.name(),
                        times(first, second)
                    )
                })
            })
        });
        self.diff.add_first(Aspect::Timing, retimed);
    }

    /// Compares the events of one `op`, in their order.
    fn events(&mut self, aspect: Aspect, op: &str, noun: &str) {
        let [a, b] = self.pair.map(|schedule| {
            schedule.events.iter().filter(|it| it.op.name() == op).collect::<Vec<&Event>>()
        });
        if a.len() != b.len() {
            self.diff.add(aspect, format!("the number of {noun}s: {} → {}", a.len(), b.len()));
        }
        let changed = a.iter().zip(&b).enumerate().filter_map(|(index, (x, y))| {
            Some(format!("{noun} {index}: {}", self.operation(&x.op, &y.op)?))
        });
        let changed: Vec<String> = changed.collect();
        self.diff.add_first(aspect, changed.into_iter());
    }

    fn operation(&self, a: &Op, b: &Op) -> Option<String> {
        if let (Op::Ising(a), Op::Ising(b)) = (a, b) {
            return self.pulse(a, b);
        }
        let turn = |op: &Op| {
            let (ions, axis, angle) = op.rotation()?;
            let ions = match ions {
                Ions::All => None,
                Ions::List(ions) => Some(sorted(ions)),
            };
            let manner = match op {
                Op::Flip { reversed, composite, .. } => (reversed.clone(), *composite),
                Op::Rotate { .. } | Op::Ising(_) | Op::Measure => Default::default(),
            };
            Some(((ions, axis, manner), angle))
        };
        let [(x, first), (y, second)] = [turn(a)?, turn(b)?];
        if x == y {
            return self
                .tolerance
                .differ(first, second)
                .then(|| format!("angle {}", arrow(first, second)));
        }
        let [x, y] = [x, y].map(|(ions, axis, (reversed, composite))| {
            let ions = ions.map_or("all ions".to_owned(), |ions| format!("ions {}", listed(&ions)));
            let mut text = format!("{ions} about {axis}");
            text.extend(
                (!reversed.is_empty()).then(|| format!(", {} reversed", listed(&reversed))),
            );
            text + if composite { ", composite" } else { "" }
        });
        Some(format!("{x} → {y}"))
    }

    fn pulse(&self, a: &IsingPulse, b: &IsingPulse) -> Option<String> {
        if !a.has_own_tones() && !b.has_own_tones() {
            return self.beam(a, b);
        }
        let ions = 0..self.pair[0].ions.len().min(self.pair[1].ions.len());
        let mut changes =
            ions.filter_map(|ion| Some((ion, self.beam(&a.on_ion(ion), &b.on_ion(ion))?)));
        let (ion, change) = changes.next()?;
        Some(match changes.count() {
            0 => format!("on ion {ion}, {change}"),
            more => {
                format!("on ion {ion}, {change}, and changes on {}", counted(more, "other ion"))
            }
        })
    }

    fn beam(&self, a: &IsingPulse, b: &IsingPulse) -> Option<String> {
        let ([first, second], tolerance) = (self.pair, self.tolerance);
        let number = |name: &str, x: f64, y: f64| {
            tolerance.differ(x, y).then(|| format!("{name} {}", arrow(x, y)))
        };
        let tone = |(x, y): (&BeatTone, &BeatTone)| {
            let phase = || format!("phase {}", arrow(x.phase, y.phase));
            number("detuning_hz", x.detuning_hz, y.detuning_hz)
                .or_else(|| number("amplitude", x.amplitude, y.amplitude))
                .or_else(|| tolerance.phases_differ(x.phase, y.phase).then(phase))
        };
        let (x, y) = (a.tones(&first.spectra), b.tones(&second.spectra));
        let ramps = (a.ramp.seconds(first.device.tick_s), b.ramp.seconds(second.device.tick_s));
        if a.sign != b.sign {
            Some(format!("sign {} → {}", a.sign.value(), b.sign.value()))
        } else if x.len() != y.len() {
            Some(format!("{} → {}", counted(x.len(), "tone"), y.len()))
        } else if tolerance.times_differ(ramps.0, ramps.1) {
            Some(format!("ramp {}", times(ramps.0, ramps.1)))
        } else if tolerance.differ(a.field_hz, b.field_hz) {
            number("field_hz", a.field_hz, b.field_hz)
        } else if x.is_empty() && a.spectrum.is_none() {
            number("amplitude", a.amplitude, b.amplitude)
        } else {
            x.iter().zip(&y).find_map(tone)
        }
    }
}

fn sorted(ions: &[usize]) -> Vec<usize> {
    let mut ions = ions.to_vec();
    ions.sort_unstable();
    ions
}

fn listed(ions: &[usize]) -> String {
    let shown: Vec<String> = sorted(ions).iter().take(SHOWN).map(usize::to_string).collect();
    format!("[{}{}]", shown.join(", "), if ions.len() > SHOWN { ", …" } else { "" })
}
