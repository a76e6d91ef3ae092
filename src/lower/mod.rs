//! From a plan and its steps to timed events.

mod block;
mod echo;
pub(crate) mod events;
pub(crate) mod exposure;
pub(crate) mod flip;
pub(crate) mod hardware;
pub(crate) mod program;
pub(crate) mod pulse;
pub(crate) mod refit;
pub(crate) mod schedule;
pub(crate) mod setup;
