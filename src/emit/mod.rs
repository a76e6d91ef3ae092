//! Output formats, one a file, behind the [`Emitter`] trait.

mod digital;
mod emitter;
mod jaqal;
mod json;
mod openpulse;
mod qasm;
pub(crate) mod schema;
mod table;
mod text;
mod yaml;

pub use digital::{DigitalQasm, FidelityBound};
pub use emitter::Emitter;
pub use jaqal::Jaqal;
pub use json::Json;
pub use openpulse::OpenPulse;
pub use qasm::Qasm;
pub use table::ToneTable;
pub use yaml::Yaml;
