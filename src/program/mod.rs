//! What is to be run: the problem, the angles and the steps that they make.

mod model;
mod steps;

pub use model::{Program, ProgramKind, WarmStart};
pub use steps::Step;
