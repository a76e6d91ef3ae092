//! Reading and writing files: decoding, structured documents and atomic writes.

pub(crate) mod arrays;
pub(crate) mod atomic;
mod conform;
mod decode;
pub(crate) mod document;
pub(crate) mod limits;
mod names;
mod position;
pub(crate) mod scalar;
pub(crate) mod source;
mod workbook;
mod yaml_limits;

pub(crate) use names::{excerpt, excerpt_list, named, starts_with_error_cell, suggest_among};
pub(crate) use position::{TextFile, line_at};
pub(crate) use source::Source;
