//! What is to be run: the problem, the angles and the steps that they make.

mod model;
mod problem;
mod steps;

pub(crate) use model::PLUS;
pub use model::{Program, ProgramKind, WarmStart};
pub use problem::Problem;
pub use steps::{Angles, Step, Steps};
