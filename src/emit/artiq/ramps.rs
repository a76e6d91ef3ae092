//! The edges of ramped tones, as tables in the RAM of an AD9910.
//!
//! A table holds absolute amplitudes, so each amplitude needs its own. It reads the same from either end: a zero, the
//! steps of the rising edge, the peak, those of the falling edge, and a zero. The RAM is reloaded in the gaps between pulses.

/// The steps of one edge.
pub(super) const EDGE_STEPS: u64 = 16;
pub(super) const TABLE_WORDS: u64 = 2 * EDGE_STEPS + 3;
/// The tables that fit into the 1,024 words of the RAM.
pub(super) const SLOTS: usize = 1024 / TABLE_WORDS as usize;
/// The period of the clock that steps through the RAM and accepts an update.
pub(super) const SYNC_NS: u64 = 4;
/// The longest step, in periods of that clock.
const MAX_STEP: u64 = 65_535;

/// The times of a ramped tone's two edges.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Edges {
    /// When the updates start the rising edge and the falling one.
    pub rise_ns: u64,
    pub fall_ns: u64,
    /// The length of one step, in periods of [`SYNC_NS`].
    pub step: u64,
}

impl Edges {
    /// The nearest edges of whole steps, with the same middles. None if the steps would be too short or too long.
    pub fn new(on_ns: u64, off_ns: u64, ramp_ns: u64) -> Option<Self> {
        let step = (ramp_ns + EDGE_STEPS * SYNC_NS / 2) / (EDGE_STEPS * SYNC_NS);
        let start = |ideal_ns: u64| {
            let twice = 2 * ideal_ns + ramp_ns - step * EDGE_STEPS * SYNC_NS;
            (twice + SYNC_NS) / (2 * SYNC_NS) * SYNC_NS
        };
        (1..=MAX_STEP).contains(&step).then(|| Self {
            rise_ns: start(on_ns),
            fall_ns: start(off_ns - ramp_ns),
            step,
        })
    }
}

/// What the RAM of one output holds.
#[derive(Default)]
pub(super) struct Ram {
    /// For each slot in use: the amplitude word of its table, and the end of the last tone that plays it.
    slots: Vec<(u32, u64)>,
}

impl Ram {
    /// The slot for a tone that ends at `off_ns`. If its table has to be loaded, also the time from which it may be.
    pub fn slot_for(&mut self, amplitude: u32, off_ns: u64) -> (usize, Option<u64>) {
        if let Some(slot) = self.slots.iter().position(|it| it.0 == amplitude) {
            self.slots[slot].1 = off_ns;
            return (slot, None);
        } else if self.slots.len() < SLOTS {
            self.slots.push((0, 0));
        }
        let slot = (0..self.slots.len()).min_by_key(|&slot| self.slots[slot].1).unwrap_or(0);
        (slot, Some(std::mem::replace(&mut self.slots[slot], (amplitude, off_ns)).1))
    }
}
