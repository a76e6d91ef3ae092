//! The weighted problem graph and its readers.

mod model;

pub use model::{Edge, Graph};
