//! The limits on the size of an input file and on the depth of its nesting.

use crate::support::error::{Error, Result};

/// The deepest nesting of lists, mappings or XML elements.
pub(crate) const MAX_DEPTH: usize = 128;
/// The most bytes that are taken from a pipe, or unpacked from a compressed or binary file.
pub(super) const MAX_UNPACKED_BYTES: u64 = 1 << 30;

pub(crate) fn too_deep() -> Error {
    Error::limit(format!("the file's nesting is deeper than the limit of {MAX_DEPTH} levels"))
}

/// Refuses `what` if it has more bytes than `limit`, which is a whole number of MiB.
pub(super) fn check_size(bytes: u64, limit: u64, what: &str) -> Result<()> {
    if bytes <= limit {
        return Ok(());
    }
    let (amount, unit) = if limit >= 1 << 30 { (limit >> 30, "GiB") } else { (limit >> 20, "MiB") };
    Err(Error::limit(format!("{what} is over the limit of {amount} {unit}")))
}
