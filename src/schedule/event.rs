//! The events of a schedule and their form in a file.

use std::borrow::Cow;
use std::fmt;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{self, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::device::Axis;

/// A time or duration in whole periods of the target's clock.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ticks(pub u64);

impl Ticks {
    /// In seconds, for a clock of period `tick_s`.
    pub fn seconds(self, tick_s: f64) -> f64 {
        self.0 as f64 * tick_s
    }
}

/// The side of the centre-of-mass mode on which the drive lies, or the sign of a static coupling.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum LaserSign {
    /// +1.
    Plus,
    /// −1.
    Minus,
}

impl LaserSign {
    /// +1 or −1.
    pub fn value(self) -> f64 {
        match self {
            Self::Plus => 1.0,
            Self::Minus => -1.0,
        }
    }
}

/// The ions that a flip or rotation turns.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Ions {
    /// All of them, by the global drive.
    All,
    /// These, by addressed beams.
    List(Vec<usize>),
}

impl Ions {
    /// The ions' indices in a trap that holds `count`.
    pub fn iter(&self, count: usize) -> impl Iterator<Item = usize> + '_ {
        let (all, listed): (usize, &[usize]) = match self {
            Self::All => (count, &[]),
            Self::List(ions) => (0, ions),
        };
        (0..all).chain(listed.iter().copied())
    }
}

/// The settings of the global entangling drive.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct IsingPulse {
    /// The laser sign.
    pub sign: LaserSign,
    /// The share of full amplitude, in (0, 1].
    pub amplitude: f64,
    /// The distance from the centre-of-mass mode; positive. None for a static coupling.
    pub detuning_hz: Option<f64>,
    /// The angle θ, averaged over pairs by root mean square, that the compiler meant the
    /// controls to give. Only `verify` reads it, to name a pulse that has been altered.
    pub theta: Option<f64>,
}

impl IsingPulse {
    /// The detuning with the laser's sign; 0 for a static coupling.
    pub(crate) fn signed_detuning_hz(&self) -> f64 {
        self.sign.value() * self.detuning_hz.unwrap_or(0.0)
    }
}

/// What an [`Event`] does.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Op {
    /// `exp(−i·angle·σ_axis/2)` on each ion, at the event's midpoint.
    #[non_exhaustive]
    Rotate {
        /// The ions turned.
        ions: Ions,
        /// The lab axis.
        axis: Axis,
        /// In radians.
        angle: f64,
    },
    /// A rotation by π.
    #[non_exhaustive]
    Flip {
        /// The ions flipped.
        ions: Ions,
        /// The lab axis.
        axis: Axis,
    },
    /// `exp(−i Σ θ_ij σ_i σ_j)` along the device's axis.
    Ising(IsingPulse),
    /// Readout of every ion along z.
    Measure,
}

impl Op {
    /// The ions, axis and angle in radians of a flip or a rotation.
    pub fn rotation(&self) -> Option<(&Ions, Axis, f64)> {
        match self {
            Self::Rotate { ions, axis, angle } => Some((ions, *axis, *angle)),
            Self::Flip { ions, axis } => Some((ions, *axis, std::f64::consts::PI)),
            Self::Ising(_) | Self::Measure => None,
        }
    }

    /// The value of the file's `op` key.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Rotate { .. } => "rotate",
            Self::Flip { .. } => "flip",
            Self::Ising(_) => "ising",
            Self::Measure => "measure",
        }
    }
}

/// One timed operation.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "Record", into = "Record")]
#[non_exhaustive]
pub struct Event {
    /// When it starts.
    pub at: Ticks,
    /// How long it lasts.
    pub ticks: Ticks,
    /// What it does.
    pub op: Op,
}

impl Event {
    /// When it ends.
    pub fn end(&self) -> Ticks {
        Ticks(self.at.0.saturating_add(self.ticks.0))
    }
}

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
#[schemars(extend("oneOf" = [
    {"properties": {"op": {"const": "rotate"}}, "required": ["ions", "axis", "angle"]},
    {"properties": {"op": {"const": "flip"}}, "required": ["ions", "axis"]},
    {"properties": {"op": {"const": "ising"}}, "required": ["sign", "amplitude"]},
    {"properties": {"op": {"const": "measure"}}},
]))]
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
    /// The angle of a rotation, in radians.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub angle: Option<f64>,
    /// The laser sign.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("enum" = [1, -1]))]
    pub sign: Option<i8>,
    /// The share of full amplitude.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0, "maximum" = 1))]
    pub amplitude: Option<f64>,
    /// The distance from the centre-of-mass mode.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub detuning_hz: Option<f64>,
    /// The intended angle: the root mean square of θ_ij over pairs, with the laser's sign.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub theta: Option<f64>,
}

impl TryFrom<Record> for Event {
    type Error = String;

    fn try_from(mut record: Record) -> Result<Self, String> {
        let at = record.at;
        let lacks = |key: &str| format!("the event at tick {at} lacks `{key}`");
        let op = match record.op {
            OpName::Rotate | OpName::Flip => {
                let ions = record.ions.take().ok_or_else(|| lacks("ions"))?;
                let axis = record.axis.take().ok_or_else(|| lacks("axis"))?;
                if let OpName::Flip = record.op {
                    Op::Flip { ions, axis }
                } else {
                    Op::Rotate {
                        ions,
                        axis,
                        angle: record.angle.take().ok_or_else(|| lacks("angle"))?,
                    }
                }
            }
            OpName::Ising => Op::Ising(IsingPulse {
                sign: match record.sign.take().ok_or_else(|| lacks("sign"))? {
                    1 => LaserSign::Plus,
                    -1 => LaserSign::Minus,
                    other => {
                        return Err(format!(
                            "the event at tick {at} has sign {other}, not 1 or -1"
                        ));
                    }
                },
                amplitude: record.amplitude.take().ok_or_else(|| lacks("amplitude"))?,
                detuning_hz: record.detuning_hz.take(),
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
            Op::Flip { ions, axis } => {
                Self { op: OpName::Flip, ions: Some(ions), axis: Some(axis), ..timed }
            }
            Op::Ising(pulse) => Self {
                op: OpName::Ising,
                sign: Some(pulse.sign.value() as i8),
                amplitude: Some(pulse.amplitude),
                detuning_hz: pulse.detuning_hz,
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
