//! The vectorised loops that the engines share. Bit i of an index is ion i, and 0 means Z = +1.
//!
//! No loop uses a fused multiply-add or a sum whose order depends on the vector width, so every
//! instruction set gives the same bits.

mod loops;
mod mixer;
mod quadratic;
pub(crate) mod series;
mod store;
mod sweep;
mod turn;

pub(crate) use crate::support::pack::{Complex, LANE_BITS, LANES, Lanes, Matrix, Pack};
pub(crate) use crate::support::simd::{packwise, vectorised};
pub(crate) use loops::*;
pub(crate) use quadratic::{Quadratic, fill_linear, largest};
pub(crate) use store::Amplitudes;
pub(crate) use sweep::{Diagonal, fill_product, sweep};
pub(crate) use turn::{add_flipped, mix, turn, turn_keyed};
