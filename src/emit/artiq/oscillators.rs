//! The number of a Phaser's oscillators, and the time that it takes to program them.

/// The oscillators of an output.
pub(super) const MAX_TONES: usize = 26;
/// The time between two writes, which DMA is assumed to keep up. It must match `phaser.py`.
pub(super) const WRITE_NS: u64 = 256;
/// A restart stops the phase, writes three words, and lets the phase run.
pub(super) const RESTART_NS: u64 = 5 * WRITE_NS;
/// The assumed time from a write to a settled output.
pub(super) const SETTLE_NS: u64 = 1000;
