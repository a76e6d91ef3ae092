//! The physical model: what a schedule's events do to the ions, errors included.

mod blocks;
pub(crate) mod build;
mod channel;
mod errors;
mod evolution;
mod spill;

pub(crate) use blocks::{Affine, Block, Blocks};
pub(crate) use channel::{Channel, NEGLIGIBLE, Relaxation, propagator, stages};
pub(crate) use errors::{Detail, Model, Modes};
pub(crate) use evolution::{Evolution, Pulse, Step};
