//! The vectorised loops that the engines share. Bit i of an index is ion i, and 0 means Z = +1.
//!
//! No loop uses a fused multiply-add or a sum whose order depends on the vector width, so every
//! instruction set gives the same bits.

mod loops;
mod mixer;
mod pack;
mod quadratic;
pub(super) mod series;
mod store;
mod sweep;
mod turn;

pub(super) use loops::{PARALLEL_PACKS, index_bits, map_indices, pack_count, packwise, zeros};
pub(super) use mixer::reversed;
pub(super) use pack::{Complex, LANE_BITS, LANES, Lanes, Matrix, Pack};
pub(super) use quadratic::{Quadratic, fill_linear};
pub(super) use store::Amplitudes;
pub(super) use sweep::{Diagonal, fill_product, sweep};
pub(super) use turn::{add_flipped, mix, turn, turn_keyed};
