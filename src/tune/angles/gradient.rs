//! The best angles of several layers without noise, by L-BFGS on the adjoint gradient.

use nalgebra::DMatrix;

use super::estimate::{Tuning, mean, tidy};
use super::search;
use crate::program::Angles;
use crate::sim::IdealQaoa;
use crate::support::error::Result;
use crate::support::lbfgs::Lbfgs;
use crate::support::monitor::Monitor;
use crate::synth::plan::Plan;
use crate::tune::job::Job;

/// The most steps at one depth, for each angle.
const STEPS_PER_ANGLE: usize = 8;
/// The search at one depth ends when four steps gain less than this share.
const SETTLED: f64 = 1e-5;
/// About the nanoseconds that a gradient takes for each amplitude and layer.
const AMPLITUDE_WORK: f64 = 40.0;

/// Whether a search over all angles, one depth after the other, fits in `work` nanoseconds.
pub(super) fn is_affordable(job: &Job<'_>, work: f64) -> bool {
    let gradients: f64 =
        (1..=job.request.depth).map(|depth| ((8 + 4 * depth) * depth) as f64).sum();
    AMPLITUDE_WORK * (job.ions() as f64).exp2().max(256.0) * gradients <= work
}

/// Each depth starts from the interpolated angles of the one before.
pub(super) fn climb(
    job: &Job<'_>,
    plan: &Plan,
    tuning: Tuning,
    monitor: &Monitor,
) -> Result<Tuning> {
    let (placed, depth) = (job.placed, job.request.depth);
    let model = IdealQaoa::new(job.ions(), &placed.problem, &plan.couplings, &placed.fields, &[])?;
    let first = |angles: &[f64]| Vec::from_iter(mean(angles));
    let mut angles = Angles::qaoa(first(&tuning.angles.gamma), first(&tuning.angles.beta));
    for layers in 2..=depth {
        let start =
            Angles::qaoa(search::interpolated(&angles.gamma), search::interpolated(&angles.beta));
        angles =
            ascend(&model, placed.chance_cut(), &start, || monitor.step("angles", layers, depth))?;
    }
    let [gamma, beta] =
        [angles.gamma, angles.beta].map(|it| it.into_iter().map(tidy).collect::<Vec<_>>());
    let gain = model.value_and_gradient(&gamma, &beta)?.0 - placed.chance_cut();
    Ok(Tuning { angles: Angles::qaoa(gamma, beta), gain, is_simulated: true, ..tuning })
}

fn ascend(
    model: &IdealQaoa,
    chance: f64,
    start: &Angles,
    go_on: impl Fn() -> Result<()>,
) -> Result<Angles> {
    // In units of its own size, each γ counts as much as a β.
    let depth = start.gamma.len();
    let scale = mean(&start.gamma).unwrap_or(1.0) / 0.4;
    let angles_at = |point: &DMatrix<f64>| {
        let (gamma, beta) = point.as_slice().split_at(depth);
        Angles::qaoa(gamma.iter().map(|it| it.abs() * scale).collect::<Vec<_>>(), beta)
    };
    let values = start.gamma.iter().map(|it| it / scale).chain(start.beta.iter().copied());
    let mut point = DMatrix::from_iterator(2 * depth, 1, values);
    let (mut failure, mut best, mut optimiser) = (None, f64::MIN, Lbfgs::default());
    for _ in 0..STEPS_PER_ANGLE * depth / 2 {
        go_on()?;
        let before = best;
        optimiser.descend(&mut point, 4, |point| {
            let Angles { gamma, beta } = angles_at(point);
            let (value, mut slopes) =
                model.value_and_gradient(&gamma, &beta).unwrap_or_else(|error| {
                    failure = Some(error);
                    (f64::MIN, vec![0.0; 2 * depth])
                });
            best = best.max(value - chance);
            slopes[..depth]
                .iter_mut()
                .zip(point)
                .for_each(|(slope, at)| *slope *= scale * at.signum());
            (-value, -DMatrix::from_vec(2 * depth, 1, slopes))
        });
        if failure.is_some() || best - before <= SETTLED * best.abs() {
            break;
        }
    }
    failure.map_or_else(|| Ok(angles_at(&point)), Err)
}
