//! From nodes to ions.

pub(crate) mod anneal;
pub(crate) mod placed;
