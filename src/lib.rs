//! Compiles weighted graphs into timed global pulses for trapped-ion machines.

#[doc(hidden)]
pub mod cli;
pub mod emit;
mod error;
pub mod graph;
mod io;
mod monitor;
pub mod qaoa;
mod random;
pub mod reduce;
pub mod report;
pub mod schedule;
pub mod sim;
mod simd;
pub mod study;
pub mod target;
mod units;

pub use error::{Error, ErrorKind, Location, Result};
pub use graph::Graph;
pub use monitor::Monitor;
pub use random::DEFAULT_SEED;
pub use schedule::Schedule;
