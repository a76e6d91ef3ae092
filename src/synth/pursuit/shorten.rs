//! Spending what is left of a tolerance on time.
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
    /// The shortest sequence within the goal that some rounds find. A price of 0.9 buys nine.
    pub(super) fn shortened(
        mut self,
        goal: Goal,
        price: f64,
        monitor: &Monitor,
    ) -> Result<Sequence> {
        let mut best = self.sequence();
        let mut lambda = price * self.fresh_overlap * goal.tolerance * self.total.sqrt();
        for _ in 0..(price / (1.0 - price)).round() as usize {
            self.held_lambda = Some(lambda);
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
