//! The results that are computed from a prediction, and the types that report them.

pub(crate) mod batch;
pub(crate) mod budget;
pub(crate) mod energy;
mod observables;
pub(crate) mod outcomes;
pub(crate) mod report;
pub(crate) mod result;
pub(crate) mod uncertainty;
