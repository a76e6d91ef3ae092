//! Reaching a tolerance on many ions whose couplings differ by orders of magnitude.
//!
//! Plain pursuit stalls there, since each pulse for a weak pair upsets the strong ones. So the error that is allowed is
//! first spent on the weakest pairs, which take the most time. The rest is synthesised as an exact problem would be, with
//! each pair relative to its coupling, until the true error is within the tolerance.

use super::{Prices, Pursuit};
use crate::support::error::Result;
use crate::support::monitor::Monitor;
use crate::synth::setting::Preconditioned;
use crate::synth::{Goal, Matrix, Sequence, Setting};

/// The share of the tolerance that is spent on the weakest pairs.
const SPENT: f64 = 0.9;
/// The true error is looked at each time that the evened one has fallen by this factor.
const STEP: f64 = 0.75;

/// The couplings of least evened norm that are within `tolerance` of the wanted ones.
fn shrunk(wanted: &Matrix, setting: &Matrix, tolerance: f64) -> Matrix {
    let with_ridge = |ridge: f64| wanted.zip_map(setting, |a, j| a * j * j / (j * j + ridge));
    let (mut low, mut high) = (1e-30_f64, 1e10_f64);
    for _ in 0..40 {
        let ridge = (low * high).sqrt();
        let is_within = (wanted - with_ridge(ridge)).norm() <= tolerance * wanted.norm();
        *(if is_within { &mut low } else { &mut high }) = ridge;
    }
    with_ridge(low)
}

/// None if the goal is not reached.
pub(super) fn synthesize(
    wanted: &Matrix,
    settings: &[Setting],
    goal: Goal,
    seed: u64,
    monitor: &Monitor,
) -> Result<Option<Sequence>> {
    let aimed = shrunk(wanted, &settings[0].matrix(wanted.nrows()), SPENT * goal.tolerance);
    let evened = Preconditioned::new(&aimed, settings);
    let scale = evened.couplings.amax();
    let scaled = &evened.couplings / scale;
    let mut pursuit = Pursuit::new(&scaled, &evened.settings, Prices::default(), seed);
    let mut tolerance = STEP;
    loop {
        pursuit.run(Goal { tolerance, ..goal }, monitor)?;
        let sequence = pursuit.sequence().scaled(scale);
        if (wanted - sequence.couplings(settings)).norm() <= goal.tolerance * wanted.norm() {
            return Ok(Some(sequence));
        } else if pursuit.error() > tolerance || tolerance < 1e-14 {
            return Ok(None);
        }
        tolerance = STEP * pursuit.error();
    }
}
