//! More pulses for the couplings that a sequence still misses.

use super::{Prices, Pursuit};
use crate::support::error::Result;
use crate::support::monitor::Monitor;
use crate::synth::setting::Preconditioned;
use crate::synth::{Goal, Matrix, Pulse, Setting};

/// One correction has at most this many pulses for each ion. The error usually falls by a factor e with each n pulses.
const MAX_PULSES_PER_ION: usize = 24;

pub(crate) struct Correction {
    /// The share of the missing couplings that may be left.
    pub share: f64,
    pub max_pulses: usize,
    /// Whether each pair's error counts relative to its coupling. The weakly coupled pairs are then as quick to converge
    /// as the others.
    pub evens_out: bool,
    pub seed: u64,
}

/// The norm of the couplings, with each divided by that of the setting.
pub(crate) fn evened_norm(couplings: &Matrix, setting: &Setting) -> f64 {
    Preconditioned::new(couplings, std::slice::from_ref(setting)).couplings.norm()
}

impl Correction {
    pub fn pulses(
        &self,
        missing: &Matrix,
        settings: &[Setting],
        monitor: &Monitor,
    ) -> Result<Vec<Pulse>> {
        let evened = self.evens_out.then(|| Preconditioned::new(missing, settings));
        let (missing, settings) =
            evened.as_ref().map_or((missing, settings), |it| (&it.couplings, &it.settings));
        let scale = missing.amax();
        let scaled = missing / scale;
        let mut pursuit = Pursuit::new(&scaled, settings, Prices::default(), self.seed);
        let max_pulses = self.max_pulses.min(MAX_PULSES_PER_ION * missing.nrows());
        pursuit.run(Goal { tolerance: self.share, max_pulses }, monitor)?;
        Ok(pursuit.sequence().scaled(scale).pulses)
    }
}
