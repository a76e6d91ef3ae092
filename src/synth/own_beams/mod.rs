//! Pulses for a device with a beam on each ion. They need no flip, and an ion with no edge stays dark.
//!
//! With many tones, a whole graph is one pulse. `shaper` finds its tones at one length, `length` finds the shortest at
//! which the envelopes stay within full scale, and `bound` says how short any such pulse could be. With one tone pair,
//! `one_tone` finds a real amplitude for each ion in each of several pulses.

mod amplitudes;
mod bound;
mod couplings;
mod design;
mod envelope;
mod factors;
mod harmonics;
mod length;
mod one_tone;
mod pulse;
mod request;
mod shaper;
pub(super) mod tones;

pub(crate) use design::design;
pub(crate) use pulse::{Design, OwnPulse};
pub(crate) use tones::retune;
