//! Output formats, one a file, behind the [`Emitter`] trait.

mod advice;
mod artiq;
mod digital;
mod emitter;
mod jaqal;
pub(crate) mod jaqalpaw;
mod json;
mod npz;
mod openpulse;
mod points;
mod qasm;
pub(crate) mod schema;
mod table;
pub(crate) mod text;
pub(crate) mod yaml;

pub use artiq::Artiq;
pub use digital::{DigitalQasm, FidelityBound};
pub use emitter::Emitter;
pub use jaqal::Jaqal;
pub use json::Json;
pub use npz::Samples;
pub use openpulse::OpenPulse;
pub use qasm::Qasm;
pub use table::ToneTable;
pub use yaml::Yaml;
