//! Fitting a plan to its real pulses on many ions, where a direct solve for all weights would take too long.
//!
//! Each pulse gets its timing, and with it its real couplings. What the pulses then miss is synthesised again, from
//! pulses whose timing is fixed beforehand. Their real couplings are known, so they leave no error of their own.

use super::refit::Refit;
use crate::support::error::{Error, Result};
use crate::support::sorting::Sorting;
use crate::synth::pursuit::{self, Correction};
use crate::synth::{EXACT, Matrix, Pulse, Sequence};

/// Each round lowers the error by at most this factor, so that the next can use shorter pulses.
const GAIN_OF_A_ROUND: f64 = 30.0;
/// The rounds that may lead to the goal. An exact fit takes about six.
const MAX_ROUNDS: usize = 24;
/// The heaviest correcting pulse has at most about this many times the weight `‖R‖/n^1.5`.
const HEAVIEST: f64 = 3.0;
/// A pulse that the steps of the amplitude change by more than this share is too weak for later rounds to correct.
const MAX_ROUNDING: f64 = 2e-3;
/// Pulses are dropped if together they give less than this share of the error, since the corrections replace them.
const DROPPED_SHARE: f64 = 0.3;

impl Refit<'_, '_> {
    /// Gives these pulses a timing that suffices for their weights.
    fn time(&mut self, pulses: &mut [Pulse]) -> Result<()> {
        let count = pulses.len();
        for (index, pulse) in pulses.iter_mut().enumerate() {
            self.monitor.step("timing the pulses", index, count)?;
            pulse.setting =
                self.beam.setting_for_angle(pulse.setting, self.angle_of(pulse.weight))?;
            self.set_amplitude(pulse)?;
        }
        Ok(())
    }

    /// Gives a timed pulse the weight and the couplings that it has at its amplitude, so that later rounds correct them.
    fn set_amplitude(&mut self, pulse: &mut Pulse) -> Result<()> {
        let angle = self.angle_of(pulse.weight);
        let played = self.beam.controls(pulse.setting, angle)?.angle / angle;
        if (played - 1.0).abs() < MAX_ROUNDING {
            pulse.weight *= played;
        }
        if self.beam.carrier_differs_by_ion() {
            pulse.setting =
                self.beam.setting_at_amplitude(pulse.setting, self.angle_of(pulse.weight))?;
        }
        Ok(())
    }

    fn missing(&self, sequence: &Sequence) -> Matrix {
        &self.target - sequence.couplings(&self.settings())
    }

    /// Drops the pulses that only make up for less than the real couplings have put wrong.
    fn without_tail(&self, mut sequence: Sequence) -> Sequence {
        let (settings, ions) = (self.settings(), sequence.ions);
        let sizes = Vec::from_iter(settings.iter().map(|it| 2.0 * it.norm_squared(ions)));
        let square = |pulse: &Pulse| pulse.weight.powi(2) * sizes[pulse.setting];
        let mut left = (DROPPED_SHARE * self.missing(&sequence).norm()).powi(2);
        sequence.pulses.order_by(|a, b| square(b).total_cmp(&square(a)));
        while let Some(pulse) = sequence.pulses.pop_if(|pulse| square(pulse) < left) {
            left -= square(&pulse);
        }
        sequence
    }

    /// The pulses with their timings, and with as many more as the goal needs and allows.
    pub(super) fn corrected(&mut self, mut sequence: Sequence) -> Result<Sequence> {
        let (goal, ions) = (self.rules.goal, sequence.ions);
        let allowed = goal.tolerance.max(EXACT) * self.target.norm();
        self.time(&mut sequence.pulses)?;
        let missing = self.missing(&sequence);
        if missing.norm() <= allowed {
            return Ok(sequence);
        } else if goal.is_exact() {
            sequence = self.without_tail(sequence);
        } else {
            pursuit::refit(&mut sequence, &self.settings(), &missing, 0.0);
            sequence.pulses.retain(|pulse| pulse.weight > 0.0);
            self.time(&mut sequence.pulses)?;
        }
        let sides = self.rules.open_settings.clone();
        for round in 0..MAX_ROUNDS {
            let missing = self.missing(&sequence);
            let room = goal.max_pulses.saturating_sub(sequence.pulses.len());
            if missing.norm() <= allowed
                || room == 0
                || (goal.tolerance == 0.0 && !goal.is_exact() && round > 0)
            {
                return Ok(sequence);
            }
            let correction = Correction {
                share: (0.98 * allowed / missing.norm()).max(GAIN_OF_A_ROUND.recip()),
                max_pulses: room,
                evens_out: self.beam.modes_are_crowded && goal.is_exact(),
                seed: self.seed.wrapping_add(round as u64),
            };
            let size = match correction.evens_out {
                true => pursuit::evened_norm(&missing, &self.settings()[sides[0]]),
                false => missing.norm(),
            };
            let angle =
                self.angle_of(HEAVIEST * size / (ions * ions) as f64 * (ions as f64).sqrt());
            let timed = sides.iter().map(|&side| self.beam.setting_for_angle(side, angle));
            let timed: Vec<usize> = timed.collect::<Result<_>>()?;
            let settings = Vec::from_iter(timed.iter().map(|&it| self.setting(it)));
            let mut added = correction.pulses(&missing, &settings, self.monitor)?;
            for pulse in &mut added {
                pulse.setting = timed[pulse.setting];
                self.set_amplitude(pulse)?;
            }
            sequence.pulses.extend(added);
        }
        Err(Error::limit(format!(
            "the corrections for the other modes of {ions} ions stalled at a coupling error of {:.1e}",
            self.missing(&sequence).norm() / self.target.norm()
        ))
        .with_help("allow an error with option `tolerance`, or a number of pulses with option `max_pulses`"))
    }
}
