//! The cost of the flips that lead from the unflipped pattern through all the others and back.

use super::fit::Spins;
use super::trap::Trap;
use crate::synth::{Pattern, pairs, tour};

/// A flip's error is converted to a cost in time, which is capped at this share of the flip's
/// duration. Without the cap, a target that states little dephasing would get very long schedules.
const MAX_ERROR_COST: f64 = 0.15;

/// The cost of flips, in seconds.
pub(super) struct FlipCost {
    ions: usize,
    at_once: usize,
    round_s: f64,
    each_s: f64,
}

impl FlipCost {
    pub fn new(trap: &Trap<'_>) -> Self {
        let errors = (0..trap.ions).map(|ion| trap.device.noise.on(ion).addressed_error);
        let error = errors.sum::<f64>() / trap.ions as f64;
        let round_s = trap.controls.addressed_pi_s + trap.controls.dead_time_s.unwrap_or(0.0);
        let same_loss_s = error / trap.dephasing_rate();
        Self {
            ions: trap.ions,
            at_once: trap.controls.addressed_at_once.unwrap_or(usize::MAX),
            round_s,
            each_s: same_loss_s.min(MAX_ERROR_COST * round_s),
        }
    }

    /// The cost of going from one pattern to another, or to its complement if that is cheaper.
    /// `None` is the unflipped pattern.
    pub fn step(&self, from: Option<&Spins>, to: Option<&Spins>) -> f64 {
        let spin = |spins: Option<&Spins>, ion: usize| spins.map_or(1.0, |it| it[ion]);
        let differing = (0..self.ions).filter(|&ion| spin(from, ion) != spin(to, ion)).count();
        let flips = differing.min(self.ions - differing);
        flips.div_ceil(self.at_once) as f64 * self.round_s + flips as f64 * self.each_s
    }

    pub fn total(&self, patterns: &[Spins]) -> f64 {
        (0..=patterns.len()).map(|at| self.step(before(patterns, at), patterns.get(at))).sum()
    }

    /// Reverses parts of the list as long as that saves flips (2-opt).
    pub fn shorten(&self, patterns: &mut [Spins]) {
        let mut improved = true;
        while std::mem::take(&mut improved) {
            for (first, last) in pairs(patterns.len()) {
                let ends = |a: usize, b: usize| {
                    self.step(before(patterns, first), patterns.get(a))
                        + self.step(patterns.get(b), patterns.get(last + 1))
                };
                if ends(last, first) < ends(first, last) * (1.0 - 1e-9) {
                    patterns[first..=last].reverse();
                    improved = true;
                }
            }
        }
    }

    /// Returns each pattern or its complement, whichever needs fewer flips.
    pub fn patterns(&self, patterns: &[Spins]) -> Vec<Pattern> {
        let pattern = |spins: &Spins| Pattern::new((0..self.ions).filter(|&ion| spins[ion] < 0.0));
        let mut oriented: Vec<Pattern> = patterns.iter().map(pattern).collect();
        tour::choose_signs(self.ions, oriented.iter_mut().collect());
        oriented
    }
}

/// The pattern before the one at `at`.
pub(super) fn before(patterns: &[Spins], at: usize) -> Option<&Spins> {
    patterns.get(at.wrapping_sub(1))
}
