//! The front ends, which turn a problem and a [`Program`] into a circuit.

mod block;
mod front_end;
mod model;
mod problem;
mod qaoa;
mod quench;
mod registry;
mod steps;

pub(crate) use front_end::Hamiltonian;
pub use model::{Angles, Program, ProgramKind, WarmStart};
pub use problem::Problem;
pub(crate) use quench::PLUS;
pub use steps::Step;
