//! Shortening a sequence by letting its error rise to the tolerance.
//!
//! The least T at a given error minimises `½‖R‖² + λT` for some λ. So λ is held while pulses are
//! added and all are fitted again, and is then moved towards the value that gives the tolerance.

use super::Pursuit;
use crate::support::error::Result;
use crate::support::monitor::Monitor;
use crate::synth::Goal;
use crate::synth::sequence::Sequence;

/// λ aims at this share of the tolerance, so that most rounds end within it.
const AIM: f64 = 0.97;

impl Pursuit<'_> {
    /// Returns the shortest sequence found that meets the goal. The search takes
    /// `price/(1 − price)` rounds, which is nine at a price of 0.9.
    pub(super) fn shortened(
        mut self,
        goal: Goal,
        price: f64,
        monitor: &Monitor,
    ) -> Result<Sequence> {
        let mut best = self.sequence();
        let mut lambda = price * self.new_overlap * goal.tolerance * self.squared_norm.sqrt();
        for _ in 0..(price / (1.0 - price)).round() as usize {
            self.fixed_lambda = Some(lambda);
            let room = goal.max_pulses.saturating_sub(self.terms.len());
            (0..room.min(self.ions() / 2)).for_each(|_| self.add_pulse());
            self.search_again(goal, monitor)?;
            self.refit();
            let found = self.sequence();
            if self.error() <= goal.tolerance && found.time() < best.time() {
                best = found;
            }
            lambda *= (AIM * goal.tolerance / self.error()).clamp(0.5, 2.0);
        }
        Ok(best)
    }
}
