//! The front ends, which turn a problem and a [`Program`] into a circuit.

mod bases;
mod block;
mod front_end;
mod gates;
mod model;
mod problem;
mod product;
mod qaoa;
mod quench;
mod ramp;
mod registry;
mod steps;

pub(crate) use bases::{BASES, PLUS, STATES};
pub(crate) use front_end::Hamiltonian;
pub(crate) use model::GatheredGates;
pub use model::{Angles, Program, ProgramKind, WarmStart};
pub use problem::Problem;
pub(crate) use product::grouped;
pub(crate) use ramp::Ramp;
pub use steps::Step;
