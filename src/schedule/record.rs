//! An event's form in a file.

use std::borrow::Cow;
use std::fmt;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{self, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Value, json};

use super::event::{Event, Ions, IsingPulse, LaserSign, Op, Ticks};
use crate::device::Axis;

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(super) enum OpName {
    Rotate,
    Flip,
    Ising,
    #[default]
    Measure,
}

/// One timed operation.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(extend("oneOf" = EVENT_KEYS.map(event_rule)))]
pub(super) struct Record {
    /// The start, in ticks.
    pub at: u64,
    /// The duration, in ticks.
    pub ticks: u64,
    pub op: OpName,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ions: Option<Ions>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub axis: Option<Axis>,
    /// The ions of a flip that turn by −π.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reversed: Option<Vec<usize>>,
    /// Whether a flip is the composite pulse SK1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub composite: Option<bool>,
    /// The angle of a rotation, in radians.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub angle: Option<f64>,
    /// The laser sign.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("enum" = [1, -1, null]))]
    pub sign: Option<i8>,
    /// The share of full amplitude.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0, "maximum" = 1))]
    pub amplitude: Option<f64>,
    /// The distance from the centre-of-mass mode.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub detuning_hz: Option<f64>,
    /// The length of each sin² edge, in ticks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ramp: Option<u64>,
    /// The phase of the beat note at the start, in radians.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub phase: Option<f64>,
    /// The index of the pulse's tones in `spectra`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spectrum: Option<usize>,
    /// If each ion has its own tones: the index in `spectra` of the first ion's, and the index after the last ion's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spectra: Option<[usize; 2]>,
    /// The frequency at which a field across the coupling's axis turns the ions during the pulse.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field_hz: Option<f64>,
    /// The intended angle: the root mean square of θ_ij over pairs, with the laser's sign.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub theta: Option<f64>,
}

/// The keys of an event beside `at`, `ticks` and `op`: those that each op needs, and may have.
const EVENT_KEYS: [(&str, &[&str], &[&str]); 4] = [
    ("rotate", &["ions", "axis", "angle"], &[]),
    ("flip", &["ions", "axis"], &["reversed", "composite"]),
    (
        "ising",
        &["sign", "amplitude"],
        &["detuning_hz", "ramp", "phase", "spectrum", "spectra", "field_hz", "theta"],
    ),
    ("measure", &[], &[]),
];

/// The schema of the events with one op. A key whose value is null counts as left out.
fn event_rule((op, needed, optional): (&str, &[&str], &[&str])) -> Value {
    let mut properties =
        json!({"at": true, "ticks": {"minimum": u8::from(op == "ising")}, "op": {"const": op}});
    needed.iter().for_each(|key| properties[key] = json!({"not": {"type": "null"}}));
    optional.iter().for_each(|key| properties[key] = true.into());
    json!({"properties": properties, "required": needed, "additionalProperties": {"type": "null"}})
}

impl TryFrom<Record> for Event {
    type Error = String;

    fn try_from(mut record: Record) -> Result<Self, String> {
        let at = record.at;
        let fault = |what: String| format!("the event at tick {at} {what}");
        let lacks = |key: &str| fault(format!("lacks `{key}`"));
        let op = match record.op {
            OpName::Rotate => Op::Rotate {
                ions: record.ions.take().ok_or_else(|| lacks("ions"))?,
                axis: record.axis.take().ok_or_else(|| lacks("axis"))?,
                angle: record.angle.take().ok_or_else(|| lacks("angle"))?,
            },
            OpName::Flip => Op::Flip {
                ions: record.ions.take().ok_or_else(|| lacks("ions"))?,
                axis: record.axis.take().ok_or_else(|| lacks("axis"))?,
                reversed: record.reversed.take().unwrap_or_default(),
                composite: record.composite.take() == Some(true),
            },
            OpName::Ising => Op::Ising(IsingPulse {
                sign: match record.sign.take().ok_or_else(|| lacks("sign"))? {
                    1 => LaserSign::Plus,
                    -1 => LaserSign::Minus,
                    other => return Err(fault(format!("has sign {other}, not 1 or -1"))),
                },
                amplitude: record.amplitude.take().ok_or_else(|| lacks("amplitude"))?,
                detuning_hz: record.detuning_hz.take(),
                ramp: Ticks(record.ramp.take().unwrap_or(0)),
                phase: record.phase.take().unwrap_or(0.0),
                spectrum: record.spectrum.take(),
                spectra: record.spectra.take(),
                field_hz: record.field_hz.take().unwrap_or(0.0),
                theta: record.theta.take(),
            }),
            OpName::Measure => Op::Measure,
        };
        let unused = [
            ("ions", record.ions.is_some()),
            ("axis", record.axis.is_some()),
            ("angle", record.angle.is_some()),
            ("sign", record.sign.is_some()),
            ("amplitude", record.amplitude.is_some()),
            ("detuning_hz", record.detuning_hz.is_some()),
            ("reversed", record.reversed.is_some()),
            ("composite", record.composite.is_some()),
            ("ramp", record.ramp.is_some()),
            ("phase", record.phase.is_some()),
            ("spectrum", record.spectrum.is_some()),
            ("spectra", record.spectra.is_some()),
            ("field_hz", record.field_hz.is_some()),
            ("theta", record.theta.is_some()),
        ];
        match unused.iter().find(|(_, present)| *present) {
            Some((key, _)) => {
                Err(format!("the {} event at tick {at} cannot have `{key}`", op.name()))
            }
            None => Ok(Self { at: Ticks(at), ticks: Ticks(record.ticks), op }),
        }
    }
}

impl From<Event> for Record {
    fn from(event: Event) -> Self {
        let timed = Self { at: event.at.0, ticks: event.ticks.0, ..Self::default() };
        match event.op {
            Op::Rotate { ions, axis, angle } => Self {
                op: OpName::Rotate,
                ions: Some(ions),
                axis: Some(axis),
                angle: Some(angle),
                ..timed
            },
            Op::Flip { ions, axis, reversed, composite } => Self {
                op: OpName::Flip,
                ions: Some(ions),
                axis: Some(axis),
                reversed: (!reversed.is_empty()).then_some(reversed),
                composite: composite.then_some(true),
                ..timed
            },
            Op::Ising(pulse) => Self {
                op: OpName::Ising,
                sign: Some(pulse.sign.value() as i8),
                amplitude: Some(pulse.amplitude),
                detuning_hz: pulse.detuning_hz,
                ramp: (pulse.ramp.0 > 0).then_some(pulse.ramp.0),
                phase: (pulse.phase != 0.0).then_some(pulse.phase),
                spectrum: pulse.spectrum,
                spectra: pulse.spectra,
                field_hz: (pulse.field_hz != 0.0).then_some(pulse.field_hz),
                theta: pulse.theta,
                ..timed
            },
            Op::Measure => timed,
        }
    }
}

impl Serialize for Ions {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::All => serializer.serialize_str("all"),
            Self::List(ions) => ions.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Ions {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct AllOrList;
        impl<'de> Visitor<'de> for AllOrList {
            type Value = Ions;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("`all` or a list of ion numbers")
            }

            fn visit_str<E: de::Error>(self, word: &str) -> Result<Ions, E> {
                match word {
                    "all" => Ok(Ions::All),
                    _ => Err(E::invalid_value(de::Unexpected::Str(word), &self)),
                }
            }

            fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Ions, A::Error> {
                Vec::deserialize(de::value::SeqAccessDeserializer::new(list)).map(Ions::List)
            }
        }
        deserializer.deserialize_any(AllOrList)
    }
}

impl JsonSchema for Ions {
    fn schema_name() -> Cow<'static, str> {
        "Ions".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"oneOf": [
            {"const": "all"},
            {"type": "array", "items": {"type": "integer", "minimum": 0}, "minItems": 1, "uniqueItems": true},
        ]})
    }
}

impl Serialize for Event {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Record::from(self.clone()).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Event {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Record::deserialize(deserializer)?.try_into().map_err(de::Error::custom)
    }
}

impl JsonSchema for Event {
    fn schema_name() -> Cow<'static, str> {
        "Event".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        Record::json_schema(generator)
    }
}
