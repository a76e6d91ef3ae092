//! What the writer needs of a kind of card.

use super::refusals::Refusals;
use super::steps::Step;
use super::wired::Wired;
use crate::support::error::Result;

/// A step, with its words of frequency, phase and amplitude.
pub(super) type Row = (Step, [u64; 3]);

/// One kind of card.
pub(super) trait Cards {
    /// The Python module that defines `Outputs`.
    fn template(&self) -> &'static str;
    /// The schedule's time 0, from the start of playback.
    fn start_ns(&self) -> u64;
    /// The steps of one point, among them those of the `counters`.
    fn rows(&mut self, tones: &[Wired], counters: &[Step], refusals: &Refusals)
    -> Result<Vec<Row>>;
    /// The constants of its template. `names` writes a list of devices, given their usual names.
    fn constants(
        &self,
        outputs: &[u32],
        names: &dyn Fn(Vec<String>) -> String,
    ) -> Vec<(&'static str, String)>;
    /// How it differs from the schedule, besides the rounding to words.
    fn note(&self) -> Option<String>;
}
