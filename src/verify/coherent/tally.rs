//! What is counted on the way through the events, apart from the errors that the probe follows.

use super::wide_loops::WideLoops;

/// Errors are left to a bound if they cannot add up to this amplitude, even if every event had one.
const NEGLIGIBLE_AMPLITUDE: f64 = 3e-4;

#[derive(Default)]
pub(super) struct Tally {
    /// The size up to which an error is not followed, and the sum of the squares of such errors' sizes.
    least_size: f64,
    pub unfollowed: f64,
    /// The infidelity from sidebands that are too weak or too many to follow. Their phases are taken as unrelated.
    pub weak_sidebands: f64,
    /// The infidelity from loops that a field keeps from closing.
    pub field_on_loops: f64,
    /// The terms of third order in η, of the pulses in which the ions have their own tones.
    pub wide_loops: WideLoops,
    /// A bound on the infidelity of second order from the coupling during rotations.
    pub second_order: f64,
    /// The sum of the sizes of the phases between open loops, if the ions are too many to follow those.
    pub between_loops: f64,
    /// `Σ|α|²` over the modes and ions at the ends of the blocks.
    pub displacement: f64,
    pub unverified: Vec<(usize, &'static str)>,
    /// About how many passes over a state vector the same events take.
    pub passes: f64,
}

impl Tally {
    pub fn new(events: usize) -> Self {
        Self { least_size: NEGLIGIBLE_AMPLITUDE / events.max(1) as f64, ..Self::default() }
    }

    /// Whether an error whose generator has this size is worth following.
    pub fn matters(&mut self, size: f64) -> bool {
        let is_negligible = size <= self.least_size;
        if is_negligible {
            self.unfollowed += size * size;
        }
        !is_negligible
    }
}
