//! The pulse formulas that the compiler and the simulator share.

pub(crate) mod angles;
pub(crate) mod effects;
pub(crate) mod field;
pub(crate) mod force;
mod own_beams;
pub(crate) mod paths;
pub(crate) mod pulse;
pub(crate) mod rotation;
pub(crate) mod square;
pub(crate) mod turn;
