//! From events to the tones that a control system plays.

pub(crate) mod tones;
