//! Files in and out: decoding, structured documents and atomic writes.

pub(crate) mod atomic;
mod conform;
mod decode;
pub(crate) mod depth;
pub(crate) mod document;
mod names;
mod npy;
pub(crate) mod position;
pub(crate) mod scalar;
pub(crate) mod source;
mod workbook;
mod yaml_limits;

pub(crate) use names::{excerpt, named, starts_with_error_cell, suggest_among};
pub(crate) use source::Source;
