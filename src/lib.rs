//! Compiles weighted graphs into timed global pulses for trapped-ion machines.

#[doc(hidden)]
pub mod cli;
mod compile;
pub mod emit;
mod error;
pub mod graph;
mod io;
mod lower;
mod monitor;
pub mod qaoa;
mod random;
pub mod reduce;
pub mod report;
pub mod schedule;
pub mod sim;
mod simd;
pub mod study;
mod synth;
pub mod target;
mod units;
mod verify;

pub use compile::{
    Comparison, Compilation, CompileOptions, Cost, Method, PulseBudget, Report, compare,
    compare_schedule, compile,
};
pub use error::{Error, ErrorKind, Location, Result};
pub use graph::Graph;
pub use monitor::Monitor;
pub use random::DEFAULT_SEED;
pub use schedule::Schedule;
pub use target::Target;
pub use verify::{Verification, verify};
