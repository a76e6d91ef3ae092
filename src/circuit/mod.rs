//! A program as data: rotations of single ions, with Ising blocks between them.
//!
//! The front ends in `program` build a [`Circuit`], and all later stages read only that.

pub(crate) mod builder;
mod model;
pub(crate) mod splitting;

pub(crate) use model::{Block, Circuit, Objective, Rotation, Step};
