//! Every pulse formula of the compiler and the simulator, once.

pub(crate) mod angles;
pub(crate) mod effects;
pub(crate) mod force;
pub(crate) mod pulse;
pub(crate) mod rotation;
pub(crate) mod square;
pub(crate) mod turn;
