//! The pulse formulas that the compiler and the simulator share.

pub(crate) mod angles;
pub(crate) mod effects;
pub(crate) mod field;
pub(crate) mod force;
pub(crate) mod pulse;
pub(crate) mod rotation;
pub(crate) mod square;
pub(crate) mod turn;
