//! Estimates of what the errors of a schedule cost, made without simulating a state.

mod coherent;
mod coverage;
mod exposure;
mod forecast;
mod frames;
mod losses;
pub(crate) mod motion;
pub(crate) mod tracker;

pub(crate) use coverage::{is_exact, is_noiseless, omissions};
pub(crate) use exposure::Exposure;
pub(crate) use forecast::Forecast;
pub(crate) use losses::{Kind, Losses};
