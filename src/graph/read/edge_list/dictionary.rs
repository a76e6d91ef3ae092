//! The Python dictionary with which networkx ends each row of an edge list.

use crate::graph::read::attributes::Attributes;
use crate::support::error::{Error, Result};
use crate::support::io::excerpt;
use crate::support::table::python::entries;

/// Stores the values of one edge. Those of a nested dictionary get dotted names.
pub(super) fn store(dictionary: &str, attributes: &mut Attributes, edge: usize) -> Result<()> {
    let malformed = || Error::input(format!("{} is not a dictionary", excerpt(dictionary)));
    for (key, value) in entries(dictionary).ok_or_else(malformed)? {
        match entries(value) {
            Some(nested) => nested.iter().for_each(|(inner, value)| {
                attributes.set(edge, &format!("{key}.{inner}"), value);
            }),
            None => attributes.set(edge, key, value),
        }
    }
    Ok(())
}
