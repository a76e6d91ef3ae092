//! The parts from which a drive builds an Ising block: the clock, the beam, the flips and the echo.
//! Nothing here knows which kind of drive it serves.

pub(crate) mod beam;
pub(crate) mod controls;
mod corrections;
pub(crate) mod detuning;
pub(crate) mod drift;
mod echo;
pub(crate) mod events;
pub(crate) mod flip;
pub(crate) mod hardware;
pub(crate) mod loops;
pub(crate) mod player;
pub(crate) mod refit;
pub(crate) mod stored;
pub(crate) mod workload;
