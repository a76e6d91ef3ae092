//! From events to the tones that a control system plays.

pub(crate) mod modulation;
mod phases;
pub(crate) mod routing;
pub(crate) mod samples;
pub(crate) mod stage;
pub(crate) mod tones;
pub(crate) mod words;

pub use stage::Waveforms;
pub use tones::{Channel, Tone};
