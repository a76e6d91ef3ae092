//! The search for the shortest pulses whose envelope stays within full scale.
//!
//! Each stage minimises a higher moment of the envelope, which is closer to its peak. After each
//! stage the length is adjusted so that the peak would just reach full scale.

use nalgebra::DVector;

use super::patterns::PatternChoice;
use super::polish::{polish, solve};
use super::request::Request;
use super::shape::Shaper;
use super::trap::Trap;
use crate::support::error::Result;
use crate::support::portable;

/// The highest allowed envelope. The margin allows for the checker's coarser bound on the peak, and
/// for a later trim of the amplitude.
pub(super) const MAX_ENVELOPE: f64 = 0.995;
/// A stage's `squarings` and `rounds`, and the expected ratio of the final peak power to the power
/// that the stage returns.
type Stage = (u32, usize, f64);
/// Every candidate goes through `FIRST`, and only the best through `LATER`. `LAST` is repeated
/// after each further change of length.
const FIRST: [Stage; 3] = [(1, 3, 1.45), (2, 2, 1.3), (2, 2, 1.25)];
const LATER: [Stage; 3] = [(3, 3, 1.18), (4, 3, 1.13), (5, 4, 1.1)];
const LAST: Stage = (6, 4, 1.0);
/// The stage with which stored tones start on a new calibration.
const RESUMED: Stage = (5, 3, 1.14);
/// Limits on the changes of length after the stages, and on restarts with longer pulses.
const MAX_LENGTH_CHANGES: usize = 16;
const MAX_RESTARTS: usize = 10;
/// The length is scaled by the power to this exponent. It is below ½ because the power falls faster
/// than 1/length² while the modes are not resolved.
const LENGTH_EXPONENT: f64 = 0.3;

pub(super) struct LengthSearch<'a> {
    request: &'a Request<'a>,
    shaper: Shaper<'a>,
    /// The length for the next stage, and the shortest length that has not yet failed.
    next_s: f64,
    least_s: f64,
    restarts: usize,
}

impl<'a> LengthSearch<'a> {
    /// Runs the first stages, on pulses no shorter than `least_s`.
    pub fn start(
        request: &'a Request<'a>,
        trap: &'a Trap<'a>,
        choice: &'a PatternChoice,
        least_s: f64,
    ) -> Result<Self> {
        let next_s = choice.duration_s.max(least_s);
        let shaper = Shaper::new(trap, choice, next_s, request.seed)?;
        let mut search = Self { request, shaper, next_s, least_s, restarts: 0 };
        FIRST.into_iter().try_for_each(|stage| search.advance(stage))?;
        Ok(search)
    }

    /// Lengthens the pulses as long as that saves more heating error than it adds dephasing. A
    /// longer pulse resolves the centre-of-mass mode from its neighbour, and can avoid exciting it.
    pub fn stretched(mut self) -> Result<Self> {
        for _ in 0..3 {
            if self.heating_s() < 0.2 * self.total_s() {
                break;
            }
            let Shaper { trap, choice, .. } = self.shaper;
            match Self::start(self.request, trap, choice, 1.4 * self.shaper.duration_s())? {
                longer if longer.total_s() < 0.9 * self.total_s() => self = longer,
                _ => break,
            }
        }
        Ok(self)
    }

    /// The heating error, expressed as the time in which dephasing would cause the same error.
    fn heating_s(&self) -> f64 {
        self.request.plays() * self.shaper.heating_loss / self.shaper.trap.dephasing_rate()
    }

    /// The current cost of the pulses, flips, heating and drift, all expressed as time.
    pub fn total_s(&self) -> f64 {
        let PatternChoice { patterns, flips_s, .. } = self.shaper.choice;
        let plays = self.request.plays();
        let drift_s =
            plays * plays * self.shaper.drift_loss / self.shaper.trap.dephasing_rate().max(1.0);
        plays * patterns.len() as f64 * self.next_s + flips_s + self.heating_s() + drift_s
    }

    fn drifts(&self) -> bool {
        self.shaper.drift_excess > 1.1
    }

    /// Chooses the next length so that pulses of this peak power would just reach full scale, and
    /// would tolerate the modes' drift.
    fn choose_length(&mut self, power: f64) {
        let power =
            if self.drifts() { power.max(self.shaper.drift_excess.min(1.5)) } else { power };
        let factor = portable::powf(power, LENGTH_EXPONENT).clamp(0.85, 1.6);
        self.next_s = (factor * self.shaper.duration_s()).max(self.least_s);
    }

    fn advance(&mut self, (squarings, rounds, excess): Stage) -> Result<()> {
        self.request.monitor.step("shaping tones", squarings as usize, LAST.0 as usize + 1)?;
        self.shaper.resize(self.next_s, squarings)?;
        let power = self.shaper.run(squarings, rounds);
        if power.is_some() || self.restarts == MAX_RESTARTS {
            self.choose_length(power.map_or(1.0, |power| excess * power));
            return Ok(());
        }
        let Shaper { trap, choice, .. } = self.shaper;
        let failed_s = self.shaper.duration_s();
        (self.least_s, self.next_s) = (1.1 * failed_s, 1.25 * failed_s);
        self.restarts += 1;
        let seed = self.request.seed.wrapping_add(self.restarts as u64);
        self.shaper = Shaper::new(trap, choice, self.next_s, seed)?;
        let mut earlier = FIRST.into_iter().chain(LATER).filter(|stage| stage.0 < squarings);
        earlier.try_for_each(|stage| self.advance(stage))?;
        self.advance((squarings, rounds, excess))
    }

    /// Returns the finished pulses and their exact angles. The angles are `None` if the envelope
    /// could not be brought within full scale.
    pub fn finish(mut self) -> Result<(Shaper<'a>, Option<DVector<f64>>)> {
        let (effort, mut stages) = (self.shaper.trap.effort, LATER);
        stages[LATER.len() - 1].2 *= effort.underestimate;
        stages.into_iter().try_for_each(|stage| self.advance(stage))?;
        self.within_full_scale(effort.shorter_trials)
    }

    /// As [`Self::finish`], from tones that are nearly right. It keeps the first length that will do.
    pub fn resume(
        request: &'a Request<'a>,
        shaper: Shaper<'a>,
    ) -> Result<(Shaper<'a>, Option<DVector<f64>>)> {
        let least_s = shaper.duration_s();
        let mut search = Self { request, shaper, next_s: least_s, least_s, restarts: 0 };
        search.advance(RESUMED)?;
        search.within_full_scale(0)
    }

    /// Repeats the last stage until the envelope fits. Shorter pulses are tried until so many lengths have been.
    fn within_full_scale(
        mut self,
        shorter_trials: usize,
    ) -> Result<(Shaper<'a>, Option<DVector<f64>>)> {
        // Rounded phases add to the envelope like noise.
        let ceiling =
            (MAX_ENVELOPE - self.shaper.trap.controls.phase_step_rad.unwrap_or(0.0)).max(0.5);
        let mut kept = None;
        for change in 0..MAX_LENGTH_CHANGES {
            self.advance(LAST)?;
            let is_worse = self.drifts() && kept.is_some();
            let (angles, shaper) = (self.shaper.angles, &mut self.shaper);
            let left = (solve(shaper, angles)? - angles).norm() / angles.norm();
            let mut peak = shaper.model.comb.peak(&shaper.pulses);
            if left > 1e-4 || peak.is_nan() {
                peak = 1.2;
            } else if peak <= ceiling && !is_worse {
                let polished = polish(shaper, shaper.trap)?;
                peak = shaper.model.comb.peak(&shaper.pulses);
                if peak <= ceiling {
                    kept = Some((shaper.model.comb.clone(), shaper.pulses.clone(), polished));
                }
            }
            if peak > ceiling {
                self.least_s = 1.005 * shaper.duration_s();
            }
            self.choose_length((1.01 * peak / ceiling).clamp(0.88, 1.5).powi(2));
            // Once the pulses fit, shorter ones are tried only if they would save at least 2%.
            if kept
                .as_ref()
                .is_some_and(|it| self.next_s > 0.98 * it.0.duration_s || change >= shorter_trials)
            {
                break;
            }
        }
        let polished = kept.map(|(comb, pulses, polished)| {
            self.shaper.restore(comb, pulses);
            polished
        });
        Ok((self.shaper, polished))
    }
}
