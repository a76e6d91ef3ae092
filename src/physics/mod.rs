//! Every pulse formula of the compiler and the simulator, once.

pub(crate) mod square;
