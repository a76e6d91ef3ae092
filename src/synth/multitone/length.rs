//! The search for the shortest pulses whose envelope stays within full scale.
//!
//! From stage to stage the envelope's moment rises towards its peak, and the length follows it.

use nalgebra::DVector;

use super::patterns::Choice;
use super::polish::{polish, solve};
use super::request::Request;
use super::shape::{Shaper, Stage};
use super::trap::Trap;
use crate::support::error::Result;
use crate::support::portable;

/// The highest envelope. The rest is room for a checker's coarser bound, and for a later trim.
pub(super) const CEILING: f64 = 0.995;
/// A stage's squarings and rounds, and the final peak power over the one that it returns.
type Step = (u32, usize, f64);
/// The stages that every candidate takes, those that only the best one does, and the one that follows
/// each further change of length.
const FIRST: [Step; 3] = [(1, 3, 1.45), (2, 2, 1.3), (2, 2, 1.25)];
const LATER: [Step; 3] = [(3, 3, 1.18), (4, 3, 1.13), (5, 4, 1.1)];
const LAST: Step = (6, 4, 1.0);
/// The most changes of length after the stages, and the most fresh starts with longer pulses.
const MOST_CHANGES: usize = 16;
const MOST_RESTARTS: usize = 10;
/// The power falls with the square of the length, and faster while the modes are not resolved.
const EXPONENT: f64 = 0.3;

pub(super) struct Fitting<'a> {
    request: &'a Request<'a>,
    shaper: Shaper<'a>,
    /// The length for the next stage, and the least that may still serve.
    next_s: f64,
    least_s: f64,
    restarts: usize,
}

impl<'a> Fitting<'a> {
    /// Runs the first stages, on pulses no shorter than `least_s`.
    pub fn start(
        request: &'a Request<'a>,
        trap: &'a Trap<'a>,
        choice: &'a Choice,
        least_s: f64,
    ) -> Result<Self> {
        let next_s = choice.duration_s.max(least_s);
        let shaper = Shaper::new(trap, choice, next_s, request.seed)?;
        let mut fitting = Self { request, shaper, next_s, least_s, restarts: 0 };
        FIRST.into_iter().try_for_each(|step| fitting.advance(step))?;
        Ok(fitting)
    }

    /// With longer pulses while they save more in heating than they cost. They tell the centre-of-mass
    /// mode from its neighbour, and can then leave it alone.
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

    /// The time in which dephasing does as much harm as heating does to the pulses.
    fn heating_s(&self) -> f64 {
        self.request.plays() * self.shaper.heating_loss / self.shaper.trap.dephasing_rate()
    }

    /// The cost in time of all pulses, flips, heating and drift, as it stands.
    pub fn total_s(&self) -> f64 {
        let Choice { walk, flips_s, .. } = self.shaper.choice;
        let plays = self.request.plays();
        let drift_s =
            plays * plays * self.shaper.drift_loss / self.shaper.trap.dephasing_rate().max(1.0);
        plays * walk.len() as f64 * self.next_s + flips_s + self.heating_s() + drift_s
    }

    fn drifts(&self) -> bool {
        self.shaper.drift_excess > 1.1
    }

    /// Sets the next length so that pulses of this peak power would just fit, and hold under drift.
    fn aim(&mut self, power: f64) {
        let power =
            if self.drifts() { power.max(self.shaper.drift_excess.min(1.5)) } else { power };
        let factor = portable::powf(power, EXPONENT).clamp(0.85, 1.6);
        self.next_s = (factor * self.shaper.duration_s()).max(self.least_s);
    }

    fn advance(&mut self, (squarings, rounds, excess): Step) -> Result<()> {
        self.request.monitor.step("shaping tones", squarings as usize, LAST.0 as usize + 1)?;
        let stage = Stage { squarings, rounds };
        self.shaper.resize(self.next_s, stage)?;
        let power = self.shaper.run(stage);
        if power.is_some() || self.restarts == MOST_RESTARTS {
            self.aim(power.map_or(1.0, |power| excess * power));
            return Ok(());
        }
        let Shaper { trap, choice, .. } = self.shaper;
        let failed_s = self.shaper.duration_s();
        (self.least_s, self.next_s) = (1.1 * failed_s, 1.25 * failed_s);
        self.restarts += 1;
        let seed = self.request.seed.wrapping_add(self.restarts as u64);
        self.shaper = Shaper::new(trap, choice, self.next_s, seed)?;
        let mut earlier = FIRST.into_iter().chain(LATER).filter(|step| step.0 < squarings);
        earlier.try_for_each(|step| self.advance(step))?;
        self.advance((squarings, rounds, excess))
    }

    /// The finished pulses, with their true angles unless they stay above full scale.
    pub fn finish(mut self) -> Result<(Shaper<'a>, Option<DVector<f64>>)> {
        LATER.into_iter().try_for_each(|step| self.advance(step))?;
        // Rounded phases add to the envelope like noise.
        let ceiling = (CEILING - self.shaper.trap.controls.phase_step_rad.unwrap_or(0.0)).max(0.5);
        let mut kept = None;
        for change in 0..MOST_CHANGES {
            self.advance(LAST)?;
            let is_worse = self.drifts() && kept.is_some();
            let (angles, shaper) = (self.shaper.angles, &mut self.shaper);
            let left = (solve(shaper, angles)? - angles).norm() / angles.norm();
            let mut peak = shaper.model.comb.peak(&shaper.pulses);
            if left > 1e-4 || peak.is_nan() {
                peak = 1.2;
            } else if peak <= ceiling && !is_worse {
                let polished = polish(shaper)?;
                peak = shaper.model.comb.peak(&shaper.pulses);
                if peak <= ceiling {
                    kept = Some((shaper.model.comb.clone(), shaper.pulses.clone(), polished));
                }
            }
            if peak > ceiling {
                self.least_s = 1.005 * shaper.duration_s();
            }
            self.aim((1.01 * peak / ceiling).clamp(0.88, 1.5).powi(2));
            // A pulse that fits is tried shorter only for a gain of 2%.
            if kept.as_ref().is_some_and(|it| self.next_s > 0.98 * it.0.duration_s || change >= 3) {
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
