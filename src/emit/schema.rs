//! The JSON Schemas of the stored formats, derived from the types that read them.

use schemars::{JsonSchema, schema_for};
use serde_json::Value;

use crate::device::TargetFile;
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
    schema_for!(T).to_value()
}
