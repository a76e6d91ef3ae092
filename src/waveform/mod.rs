//! From events to the tones that a control system plays.

pub(crate) mod stage;
pub(crate) mod tones;

pub use stage::Waveforms;
pub use tones::{Channel, Tone};
