//! The best angles of several layers, by L-BFGS on the adjoint gradient of the noiseless state.
//! Noise counts as a factor on the gain, which falls smoothly with each γ.

use nalgebra::DMatrix;

use super::estimate::{mean, tidy};
use crate::estimate::Forecast;
use crate::program::Angles;
use crate::sim::IdealQaoa;
use crate::support::error::Result;
use crate::support::lbfgs::Lbfgs;
use crate::support::monitor::Monitor;
use crate::support::portable;
use crate::synth::plan::Plan;
use crate::tune::job::Job;

/// The most steps at one depth, for each angle.
const STEPS_PER_ANGLE: usize = 8;
/// A search ends when a step promises less than this share: at a shallower depth, and at the last.
const SETTLED: (f64, f64) = (1e-4, 2e-7);
/// About the nanoseconds that a gradient takes for each amplitude and layer.
const AMPLITUDE_WORK: f64 = 12.0;
/// The search at depth p takes about this many gradients, and the second number more for each layer.
const GRADIENTS: (usize, usize) = (8, 4);
/// A smaller state takes as long as one of this many amplitudes.
const MIN_AMPLITUDES: f64 = 256.0;
/// The noise grows as a power of γ between ½ and 2. These are 2 to those powers.
const DOUBLING_RANGE: (f64, f64) = (1.4, 4.0);
/// About π/8, which is the best |β| of one layer on a graph without triangles.
const USUAL_BETA: f64 = 0.4;

/// Whether a search over all angles, one depth after the other, fits in `work` nanoseconds.
pub(super) fn is_affordable(job: &Job<'_>, work: f64) -> bool {
    let gradients: f64 = (1..=job.request.depth)
        .map(|depth| ((GRADIENTS.0 + GRADIENTS.1 * depth) * depth) as f64)
        .sum();
    AMPLITUDE_WORK * (job.ions() as f64).exp2().max(MIN_AMPLITUDES) * gradients <= work
}

/// The exponent by which a block lowers the gain: `fixed + size·(γ/unit)^power`.
struct Damping {
    fixed: f64,
    size: f64,
    unit: f64,
    power: f64,
}

impl Damping {
    /// Fits the curve to the forecast at half of `gamma`, at `gamma` and at twice that.
    fn new(forecast: &Forecast<'_>, gamma: f64) -> Result<Self> {
        let loss = |gammas: &[f64]| forecast.losses(gammas).map(|it| -it.signal().max(1e-300).ln());
        let (low, middle) = (loss(&[gamma / 2.0])?, loss(&[gamma])?);
        // The device may be unable to play twice the angle.
        let high = loss(&[2.0 * gamma]).unwrap_or(3.0 * middle - 2.0 * low);
        let growth = (high - middle) / (middle - low).max(1e-12);
        let power = portable::log2(growth.clamp(DOUBLING_RANGE.0, DOUBLING_RANGE.1));
        let size =
            (high - low).max(0.0) / (portable::powf(2.0, power) - portable::powf(0.5, power));
        Ok(Self { fixed: (middle - size - loss(&[])?).max(0.0), size, unit: gamma, power })
    }

    /// Its value, and its slope.
    fn at(&self, gamma: f64) -> (f64, f64) {
        let ratio = (gamma / self.unit).max(1e-6);
        let part = self.size * portable::powf(ratio, self.power);
        (self.fixed + part, self.power * part / (ratio * self.unit))
    }
}

pub(super) struct Ascent<'a> {
    model: IdealQaoa,
    /// The cut of a random guess.
    chance: f64,
    damping: Damping,
    depth: usize,
    monitor: &'a Monitor,
}

impl<'a> Ascent<'a> {
    /// `gamma` is about the best for one layer.
    pub fn new(job: &Job<'_>, plan: &Plan, gamma: f64, monitor: &'a Monitor) -> Result<Self> {
        let placed = job.placed;
        Ok(Self {
            model: IdealQaoa::new(
                job.ions(),
                &placed.original_edges,
                &plan.couplings,
                &placed.fields,
            )?,
            chance: placed.chance_cut(),
            damping: Damping::new(&job.forecast(plan), gamma)?,
            depth: job.request.depth,
            monitor,
        })
    }

    /// The gain under `strength` times the damping, and its slope by each γ and then each β.
    fn gain(&self, Angles { gamma, beta, .. }: &Angles, strength: f64) -> Result<(f64, Vec<f64>)> {
        let (cut, mut slopes) = self.model.value_and_gradient(gamma, beta)?;
        let (gain, mut loss) = (cut - self.chance, 0.0);
        for (slope, &gamma) in slopes.iter_mut().zip(gamma) {
            let (own, rate) = self.damping.at(gamma);
            (loss, *slope) = (loss + strength * own, *slope - gain * strength * rate);
        }
        let kept = portable::exp(-loss);
        Ok((gain * kept, slopes.into_iter().map(|slope| slope * kept).collect()))
    }

    /// The best angles near `start` under `strength` times the damping, and their gain.
    pub fn climb(&self, start: &Angles, strength: f64) -> Result<(Angles, f64)> {
        // γ is scaled to the size of β, so that the search treats both alike.
        let depth = start.gamma.len();
        let scale = mean(&start.gamma).unwrap_or(1.0) / USUAL_BETA;
        let angles_at = |point: &DMatrix<f64>| {
            let (gamma, beta) = point.as_slice().split_at(depth);
            Angles::qaoa(gamma.iter().map(|it| it.abs() * scale).collect::<Vec<_>>(), beta)
        };
        let values = start.gamma.iter().map(|it| it / scale).chain(start.beta.iter().copied());
        let mut point = DMatrix::from_iterator(2 * depth, 1, values);
        let (mut outcome, mut best) = (Ok(()), f64::MIN);
        let cost = |point: &DMatrix<f64>| {
            let found = self.monitor.step("angles", depth - 1, self.depth);
            let (gain, mut slopes) = found
                .and_then(|()| self.gain(&angles_at(point), strength))
                .unwrap_or_else(|error| {
                    outcome = Err(error);
                    (f64::MIN, vec![0.0; 2 * depth])
                });
            best = best.max(gain);
            for (slope, at) in slopes[..depth].iter_mut().zip(point) {
                *slope *= scale * at.signum();
            }
            (-gain, -DMatrix::from_vec(2 * depth, 1, slopes))
        };
        // The shallower depths only give the next one its start.
        let settled = if depth == self.depth { SETTLED.1 } else { SETTLED.0 };
        Lbfgs::settling_at(settled).descend(&mut point, STEPS_PER_ANGLE * 2 * depth, cost);
        let Angles { gamma, beta, .. } = angles_at(&point);
        let [gamma, beta] = [gamma, beta].map(|it| it.into_iter().map(tidy).collect::<Vec<_>>());
        outcome.map(|()| (Angles::qaoa(gamma, beta), best))
    }
}
