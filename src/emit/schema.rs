//! The JSON Schemas of the stored formats: the shapes of the types that read them, and the range
//! to which the readers hold each value.
//!
//! Rules that tie one value to another, such as a list's length to the number of ions, are beyond
//! a schema. `tests/peers/test_documents.py` checks on generated documents that all else agrees.

use std::f64::consts::FRAC_PI_2;

use schemars::{JsonSchema, schema_for};
use serde_json::{Value, json};

use crate::device::{TargetFile, is_probability};
use crate::reduce::LayersFile;
use crate::schedule::Schedule;

type Maker = fn() -> Value;

/// Each stored format's name, with the function that makes its schema.
pub(crate) const SCHEMAS: [(&str, Maker); 3] = [
    ("schedule", schema::<Schedule>),
    ("target", schema::<TargetFile>),
    ("layers", schema::<LayersFile>),
];

fn schema<T: JsonSchema>() -> Value {
    let mut schema = schema_for!(T).to_value();
    let title = schema["title"].as_str().unwrap_or_default().to_owned();
    constrain(&title, &mut schema);
    if let Some(types) = schema.get_mut("$defs").and_then(Value::as_object_mut) {
        types.iter_mut().for_each(|(name, definition)| constrain(name, definition));
    }
    if title == "Schedule" {
        // Only a circuit has no gamma, and only a circuit or a Pauli sum has no edges.
        let filled = |key: &str| json!({"properties": {key: {"minItems": 1}}});
        let unless = |keys: Value, rule: Value| json!({"if": {"properties": {"program": {"anyOf": keys}}}, "else": {"properties": rule}});
        schema["allOf"] = json!([
            unless(json!([{"required": ["gates"]}]), json!({"program": filled("gamma")})),
            unless(
                json!([{"required": ["gates"]}, {"required": ["groups"]}]),
                json!({"problem": filled("edges")})
            ),
        ]);
    }
    schema
}

fn constrain(name: &str, definition: &mut Value) {
    let Some(properties) = definition.get_mut("properties").and_then(Value::as_object_mut) else {
        return;
    };
    for (key, property) in properties {
        if let (Some(property), Value::Object(rule)) = (property.as_object_mut(), rule(name, key)) {
            property.extend(rule);
        }
    }
}

/// The rule for a number, or for each in a list.
fn each(mut rule: Value) -> Value {
    rule["items"] = rule.clone();
    rule
}

/// The same, or for the first of a progression.
fn each_ion(rule: Value) -> Value {
    let mut all = each(rule.clone());
    all["properties"] = json!({"first": rule});
    all
}

/// What the readers require of `key` in the type `name`, beyond its shape.
fn rule(name: &str, key: &str) -> Value {
    let (positive, non_negative) = (json!({"exclusiveMinimum": 0}), json!({"minimum": 0}));
    let (share, filled) = (json!({"exclusiveMinimum": 0, "maximum": 1}), json!({"minItems": 1}));
    match (name, key) {
        ("Target" | "Device", "axis") => json!({"enum": ["x", "z"]}),
        ("Target", "ions") | ("Controls", "max_ions") => json!({"minimum": 2}),
        ("Target", "leave_out") => json!({"uniqueItems": true}),
        ("Schedule", "ions") | ("LayersFile", "nodes") => {
            json!({"minItems": 2, "uniqueItems": true})
        }
        ("LayersFile", "layers") => filled,
        ("Schedule", "spectra") => {
            json!({"items": {"type": "array", "items": {"$ref": "#/$defs/BeatTone"}}})
        }
        ("Program", "initial") => json!({"pattern": "^(plus|[01+rl-]+)$"}),
        ("Program", "measure") => json!({"pattern": "^[xyz]+$"}),
        ("Ramp", "fields") => json!({"minItems": 2}),
        ("WarmStart", "bits") => json!({"pattern": "^[01]+$"}),
        ("WarmStart", "angle") => json!({"minimum": 0, "maximum": FRAC_PI_2}),
        ("Claim", _) if key.ends_with("_error") => non_negative,
        ("BeatTone", "amplitude") => json!({"minimum": 0, "maximum": 1}),
        ("Original", "edges") => {
            let weighted = json!({"items": {"prefixItems": [true, true, {"not": {"const": 0}}]}});
            json!({"minItems": 1, "allOf": [weighted]})
        }
        ("StoredLayer", "weight") => json!({"not": {"const": 0}}),
        ("Controls", "amplitude_step") => share,
        ("Controls", "max_tones" | "addressed_at_once") => json!({"minimum": 1}),
        ("Controls", "phase_step_rad") => positive,
        ("Controls", _) if key.ends_with("_hz") => positive,
        ("Controls", "ramp_s" | "dead_time_s") => json!({"minimum": 0, "exclusiveMaximum": 0.1}),
        ("Controls", _) if key.ends_with("_s") => non_negative,
        ("Noise", "over_rotation" | "crosstalk") => {
            json!({"exclusiveMinimum": -1, "exclusiveMaximum": 1})
        }
        ("Noise", "field_offset_hz" | "mode_error_hz" | "stark_shift_hz" | "per_ion") => {
            Value::Null
        }
        ("Noise", _) if is_probability(key) => json!({"minimum": 0, "maximum": 1}),
        ("Noise", _) => non_negative,
        ("PerIonNoise", _) if is_probability(key) => {
            json!({"items": {"type": "number", "minimum": 0, "maximum": 1}})
        }
        ("PerIonNoise", _) => json!({"items": {"type": "number", "minimum": 0}}),
        ("Uncertainty", "mean_phonons") => positive,
        ("Uncertainty", _) if key != "fitted_counts" => each(positive),
        ("Coupling" | "CouplingModel", "rabi_hz") => each(positive),
        ("Modulator", "frequency_hz") => each_ion(positive),
        ("CouplingModel", "rabi_scale") => {
            json!({"items": {"type": "number", "exclusiveMinimum": 0}})
        }
        ("Modulator", "full_scale") => each_ion(share),
        ("SharedLeg", "frequency_hz") => positive,
        ("SharedLeg", "full_scale") => share,
        ("Modulator", "passes") => json!({"enum": [1, 2, -1, -2, null]}),
        ("Modulator", "exponent") => json!({"minimum": 0.25, "maximum": 8}),
        ("MeanField", "lamb_dicke") => json!({"exclusiveMinimum": 0, "exclusiveMaximum": 1}),
        ("Penning", "wall") => json!({"minimum": 0, "exclusiveMaximum": 1}),
        ("Crystal", "trap_hz") => json!({"items": {"type": "number", "exclusiveMinimum": 0}}),
        (
            "MeanField" | "SingleMode" | "Chain" | "RadialAxis" | "Crystal" | "Penning"
            | "Gradient",
            _,
        )
        | (_, "tick_s" | "com_hz" | "normalized_by") => positive,
        _ => Value::Null,
    }
}
