//! What is to be run: the problem, the angles and the steps that they make.

mod model;

pub use model::{Program, ProgramKind};
