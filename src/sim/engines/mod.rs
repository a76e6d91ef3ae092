//! The engines, which turn the model of a schedule into a prediction.

pub(crate) mod analytic;
pub(crate) mod choice;
pub(crate) mod gradient;
pub(crate) mod jumps;
pub(crate) mod laser;
pub(crate) mod lindblad;
pub(crate) mod prediction;
pub(crate) mod register;
pub(crate) mod request;
pub(crate) mod sampling;
pub(crate) mod statevector;
pub(crate) mod trajectory;
