//! Every pulse formula of the compiler and the simulator, once.

pub(crate) mod force;
pub(crate) mod pulse;
pub(crate) mod rotation;
pub(crate) mod square;
