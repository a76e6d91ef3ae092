//! Circuits of gates: reading them from OpenQASM, and gathering their gates into Ising blocks.

pub(crate) mod check;
mod controlled;
pub(crate) mod gate;
pub(crate) mod gather;
pub(crate) mod layers;
mod model;
mod modifiers;
pub(crate) mod qasm;

pub use model::GateCircuit;
