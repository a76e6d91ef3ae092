//! The limit on nesting, for every structured format.

use crate::support::error::Error;

/// The deepest nesting of lists, mappings or XML elements.
pub(crate) const MAX_DEPTH: usize = 128;

pub(crate) fn too_deep() -> Error {
    Error::limit(format!("the file's nesting is deeper than the limit of {MAX_DEPTH} levels"))
}
