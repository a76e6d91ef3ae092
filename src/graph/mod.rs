//! The weighted problem graph and its readers.

mod model;
mod read;

pub use model::{Edge, Graph};
pub use read::{Loaded, ReadOptions, read};
