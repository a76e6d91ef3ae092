//! Choosing among methods and their settings.

pub(crate) mod candidates;
pub(crate) mod choose;
pub(crate) mod work;
